import numpy as np
import pytest
from devices import assert_launches_lower_for_cuda
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import jaxest
from jaxest import Frequencies, InputError
from jaxest.runtime._compile import record_launches

EST, RABBITS = jaxest.datasets.load("est"), jaxest.datasets.load("rabbits")
frequencies = st.integers(1, 30) | st.integers(1, 10**10)
tables = st.dictionaries(st.integers(2, 12) | st.integers(2, 10**5), frequencies, max_size=12)


def numbers(result):
    return [result.columns[name] for name in ("effort", "value", "lower", "upper", "coverage")]


@given(tables, frequencies)
def test_it_is_continuous_rising_and_concave_on_any_table(table, singletons):
    data = Frequencies({**table, 1: singletons + 1})
    times = np.concatenate([np.arange(11) / 10, [1 + 1e-9], np.geomspace(1.01, 1e4, 28)])
    result = jaxest.curve(data, times=times)
    _, value, lower, upper, coverage = numbers(result)
    assert set(result.columns["status"]) == {"ok"}
    assert_allclose(value[10:12], data.observed, rtol=1e-8)
    slack = 1e-9 * value[-1]
    slopes = np.diff(np.delete(value, 11)) / np.diff(np.delete(times, 11))
    assert (slopes >= -slack).all()
    assert (np.diff(slopes) <= slack).all()
    assert ((lower <= value + slack) & (value <= upper + slack)).all()
    assert (np.diff([lower[10:], upper[10:]]) >= -slack).all()
    assert (np.diff(coverage) >= -1e-9).all()


def communities(kind, rng):
    if kind == "power law":
        return 3000 / np.arange(1, 400_000) ** 1.15
    return rng.lognormal(-1, 2, 3000)


@pytest.mark.parametrize("kind", ["power law", "log-normal"])
@pytest.mark.parametrize("least", [1, 3])
def test_it_predicts_a_larger_sample_and_its_band_holds_the_count(kind, least):
    rng = np.random.default_rng(0)
    rates = communities(kind, rng)
    first = rng.poisson(rates, (20, len(rates)))
    truths = (first + rng.poisson(9 * rates, first.shape) >= least).sum(axis=1)
    _, value, lower, upper, _ = numbers(
        jaxest.curve(jaxest.Samples.from_matrix(first), times=10, at_least=least)
    )
    assert np.abs(np.log(value / truths)).mean() < 0.07
    assert np.mean((lower <= truths) & (truths <= upper)) >= 0.85


def test_incidence_counts_occasions():
    rng = np.random.default_rng(0)
    shares = stats.beta(0.4, 6).rvs(2000, random_state=rng)
    first = rng.binomial(10, shares)
    truth = np.count_nonzero(first + rng.binomial(30, shares))
    (row,) = jaxest.curve(Frequencies.from_counts(first, 10), efforts=40)
    assert row.times == 4
    assert row.lower < truth < row.upper < 1.3 * truth


@pytest.mark.parametrize("method", [None, "chao"])
def test_effort_inverts_the_curve(method):
    for row in jaxest.effort(EST, coverage=[0.3, 0.7], method=method):
        (point,) = jaxest.curve(EST, efforts=row.effort, method=method)
        assert point.coverage == pytest.approx(row.coverage, abs=1e-9)
        assert row.lower < row.effort < row.upper
    near, far = jaxest.effort(EST, more=[500, 10**6], method=method)
    (point,) = jaxest.curve(EST, efforts=near.effort, method=method)
    assert point.value == pytest.approx(EST.observed + 500)
    assert near.lower < near.effort < near.upper
    assert (far.status, far.effort) == ("out-of-reach", np.inf)
    assert "not within reach of these data" in far.notes[0]


@pytest.mark.parametrize("method", [None, "chao"])
def test_data_without_a_curve_get_a_status_and_a_remedy(method):
    samples = {
        "empty": Frequencies([]),
        "insufficient": Frequencies({1: 9, 2: 4, "3+": 5}),
        "no-singletons": Frequencies([0, 5, 3]),
        "not-applicable": jaxest.datasets.load("ants"),
        "ok": EST,
    }
    for rows in (
        jaxest.curve(samples, times=2, method=method),
        jaxest.effort(samples, more=3, method=method),
    ):
        assert [row.status for row in rows] == list(samples)
        assert all(row.notes[0].remedy and np.isnan(row.upper) for row in rows[:-1])
    assert jaxest.curve(samples["no-singletons"], times=0.5, method=method)[0].status == "ok"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"times": 2, "efforts": 9}, "only one"),
        ({"times": [2, -1]}, "-1"),
        ({"coverages": 95}, "between 0 and 1"),
        ({"efforts": np.nan}, "nan"),
        ({"times": []}, "empty"),
        ({"q": -1}, "q"),
        ({"method": "chao1"}, "Did you mean 'chao'"),
        ({"at_least": 2, "q": 1}, "at_least"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(InputError, match=words):
        jaxest.curve(EST, **options)


@pytest.mark.slow
def test_neither_neighbours_nor_the_plan_change_a_row(monkeypatch):
    wide = Frequencies(dict.fromkeys(range(1, 70), 3))
    samples = [EST, RABBITS, wide, EST]
    options = {"times": [0.5, 1, 3], "q": [0, 1]}
    alone = np.hstack([numbers(jaxest.curve(data, **options)) for data in samples[:3]])
    monkeypatch.setenv("JAXEST_PLAN", "accelerator")
    with record_launches() as launches:
        together = np.array(numbers(jaxest.curve(samples, **options)))
    assert_allclose(together[:, :18], alone, rtol=1e-8)
    assert len(launches) == 8  # Two for the community and two for the curves, by kind of sampling.
    assert_launches_lower_for_cuda(launches)


def test_a_small_sample_has_each_effort_once_and_converts():
    result = jaxest.curve(Frequencies([3, 2, 1], occasions=3))
    assert [row.effort for row in result[:5]] == [1, 2, 3, 4, 5]
    assert result.to_pandas().shape == (len(result), len(result[0].to_dict()))
    assert result.to_dict()["status"][0] == "ok"
