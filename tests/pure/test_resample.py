import jax
import jax.numpy as jnp
import numpy as np
import pytest
from devices import assert_lowers_for_cuda
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxest
from jaxest import InputError, pure

pytestmark = pytest.mark.usefixtures("x64")
KEY, COUNTS, Z = jax.random.key(0), np.arange(1.0, 6), stats.norm.isf(1e-6)
TABLE = pure.Histogram(COUNTS, np.array([32.0, 16, 6, 1, 0]))
traced = jax.jit(pure.resample, static_argnums=2)


@pytest.mark.parametrize(
    "cells",
    [
        [30, 12, 5, 2, 1],
        [63, 64, 65, 0, 900],
        [3063, 3064, 500, 1, 13_000],
        [3e6, 1e7, 2e5, 4000, 3],
        [1e10, 7e9, 4e9, 3e9, 1],
    ],
)
def test_traced_replicates_have_the_multinomials_moments_and_marginals(cells):
    cells, count = np.array(cells, float), 100_000
    drawn = np.asarray(traced(KEY, pure.Histogram(COUNTS, cells), count).frequencies)
    assert_array_equal(drawn.sum(axis=1), cells.sum())
    assert_array_equal(drawn, drawn.round())
    covariance = np.diag(cells) - np.outer(cells, cells) / cells.sum()
    centred = drawn - cells
    assert (np.abs(centred.mean(axis=0)) <= Z * np.sqrt(np.diag(covariance) / count)).all()
    products = centred[:, :, None] * centred[:, None, :]
    assert (
        np.abs(products.mean(axis=0) - covariance) <= Z * products.std(axis=0) / count**0.5
    ).all()
    for cell in np.flatnonzero(cells):
        law = stats.binom(int(cells.sum()), cells[cell] / cells.sum())
        edges = law.ppf([0.001, 0.1, 0.5, 0.9, 0.999])
        below = (drawn[:, cell, None] <= edges).sum(axis=0)
        assert (stats.binom.cdf(below, count, law.cdf(edges)) > 1e-7).all()
        assert (stats.binom.sf(below - 1, count, law.cdf(edges)) > 1e-7).all()


@pytest.mark.parametrize("frequency", [2.0, 1e6])
def test_many_cells_by_either_sampler(frequency):
    table = pure.Histogram(np.arange(1.0, 401), np.full(400, frequency))
    drawn = traced(KEY, table, 100).frequencies
    assert_array_equal(drawn.sum(axis=1), 400 * frequency)
    assert drawn.var() == pytest.approx(frequency * 399 / 400, rel=0.05)


def test_bootstrap_maps_the_same_tables_whatever_its_blocks():
    def statistic(table):
        return {"f1": table.frequency(1), "all": table.frequencies}

    found = pure.bootstrap(KEY, statistic, TABLE, 100_000)
    assert_array_equal(found["all"][:70], pure.resample(KEY, TABLE, 70).frequencies)
    assert_array_equal(found["all"], traced(KEY, TABLE, 100_000).frequencies)
    assert_array_equal(found["f1"], found["all"][:, 0])


def test_memory_does_not_grow_with_the_tables():
    table = pure.Histogram(np.arange(1.0, 101), np.full(100, 20.0))
    program = jax.jit(lambda table: pure.bootstrap(KEY, pure.coverage, table, 4_000_000))
    assert program.lower(table).compile().memory_analysis().temp_size_in_bytes < 1e8
    assert_lowers_for_cuda(program, table)


def test_a_histogram_in_a_batch_gets_what_it_gets_alone():
    samples = [
        jaxest.Frequencies([32, 16, 6, 1]),
        jaxest.Frequencies([500, 90]),
        jaxest.Frequencies([]),
    ]
    drawn = pure.resample(KEY, pure.histogram(samples), 70).frequencies
    assert drawn.shape == (70, 3, 4)
    assert_array_equal(drawn[:, 0], pure.resample(KEY, TABLE, 70).frequencies[:, :4])
    assert not drawn[:, 2].any()


def test_with_the_unseen_it_is_the_bootstrap_of_estimate():
    data = jaxest.Frequencies([32, 16])
    expected = jaxest.estimate(data, "chao1", replicates=500, seed=KEY).replicates
    sizes = pure.bootstrap(
        KEY, lambda h: pure.size(h, "chao1").size, pure.histogram(data), 500, unseen=32
    )
    assert stats.ks_2samp(sizes, expected).pvalue > 1e-4


def test_derivatives_pass_through_the_statistic_but_not_the_draws():
    def mean(scale, frequencies):
        table = TABLE._replace(frequencies=frequencies)
        return pure.bootstrap(KEY, lambda h: scale * h.observed, table, 70).mean()

    assert jax.grad(mean)(2.0, TABLE.frequencies) == pytest.approx(55)
    with pytest.raises(InputError, match="no derivative"):
        jax.grad(mean, 1)(2.0, TABLE.frequencies)


def test_what_cannot_be_drawn_is_refused_or_nan():
    for frequencies in (TABLE.frequencies + 0.5, TABLE.frequencies * np.nan):
        assert np.isnan(traced(KEY, TABLE._replace(frequencies=frequencies), 70).frequencies).all()
    with pytest.raises(InputError, match="whole"):
        pure.resample(KEY, TABLE._replace(frequencies=TABLE.frequencies + 0.5), 70)
    with pytest.raises(InputError, match="Expected a key"):
        pure.resample(0, TABLE, 70)
    with pytest.raises(InputError, match="cannot trace the statistic"):
        pure.bootstrap(KEY, lambda h: float(h.observed), TABLE, 70)


def test_the_host_call_is_the_pure_one_with_its_percentiles():
    def statistic(table):
        return {
            "minus": -pure.coverage(table),
            "hill": jnp.stack([pure.hill(table, q) for q in (1, 2)]),
        }

    data = jaxest.datasets.load("cholera")
    found = jaxest.bootstrap(data, statistic, replicates=1000, seed=KEY)
    expected = pure.bootstrap(KEY, statistic, pure.histogram(data), 1000)
    assert_allclose(found.replicates["hill"], expected["hill"])
    assert found.value["minus"] == pytest.approx(-jaxest.coverage(data))
    assert_allclose(found.se["hill"], np.std(expected["hill"], axis=0, ddof=1))
    limits = np.quantile(expected["minus"], [0.025, 0.975], method="inverted_cdf")
    assert_allclose([found.lower["minus"], found.upper["minus"]], limits)
    assert [row.statistic for row in found] == ["['hill'][0]", "['hill'][1]", "['minus']"]
    many = jaxest.bootstrap([jaxest.datasets.load("est"), data], statistic, replicates=1000)
    assert many.replicates["hill"].shape == (2, 1000, 2)
    assert_allclose(many.upper["hill"][1], found.upper["hill"])
    assert list(many.to_pandas()["sample"]) == ["1"] * 3 + ["2"] * 3


def test_the_host_call_sees_a_changed_variable_and_says_what_went_wrong():
    data, scale = jaxest.Frequencies([9, 1]), [1.0]

    def ratio(table):
        return scale[0] * table.frequency(1) / table.frequency(2)

    first = jaxest.bootstrap(data, ratio, replicates=200)
    scale[0] = 2.0
    assert (first.value, jaxest.bootstrap(data, ratio, replicates=200).value) == (9, 18)
    assert (first.upper, first.notes[0].code) == (np.inf, "degenerate-replicates")
    assert jaxest.bootstrap(jaxest.Frequencies([9]), ratio, replicates=200).status == "undefined"
    with pytest.raises(InputError, match="cannot trace the statistic"):
        jaxest.bootstrap(data, lambda h: np.sum(np.asarray(h.frequencies)))


def test_custom_says_when_it_is_given_a_share():
    def codes(function):
        fit = jaxest.estimate(
            jaxest.Frequencies([32, 16]), jaxest.methods.custom(function, 2), replicates=0
        )
        return [note.code for note in fit.notes]

    assert "not-a-count" in codes(lambda f, seen: 1 - f[0] / (f[0] + 2 * f[1]))
    assert "not-a-count" not in codes(lambda f, seen: f[0] ** 2 / f[1])


@pytest.mark.parametrize("wrap", [lambda f: f, jax.jit], ids=["plain", "jitted"])
def test_functions_that_differ_only_in_a_large_constant_get_their_own_answers(wrap):
    data = jaxest.Frequencies([32, 16])
    for value in (1.0, 2.0):
        table = np.full(5000, value)
        look_up = wrap(lambda f, table=table: jnp.asarray(table)[f.astype(int)])
        found = jaxest.bootstrap(data, lambda h, f=look_up: f(h.observed), replicates=9)
        method = jaxest.methods.custom(lambda _, seen, f=look_up: f(seen), 2)
        assert found.value == jaxest.estimate(data, method, replicates=0).unseen == value


def test_the_host_call_warns_of_a_tail_and_of_the_host_coverage():
    data = jaxest.Frequencies({1: 9, 2: 4, "3+": 5})
    assert jaxest.bootstrap(data, pure.coverage, replicates=9).notes[0].code == "pooled-tail"
    with pytest.raises(InputError, match=r"pure\.coverage"):
        jaxest.bootstrap(data, jaxest.coverage)


def test_a_histogram_sums_narrow_integers_and_refuses_mapped_counts():
    assert pure.Histogram([1, 2, 300], np.array([100, 100, 3], np.uint8)).individuals == 1200
    with pytest.raises(InputError, match="in_axes"):
        jax.vmap(lambda h: h.frequency(1))(TABLE._replace(frequencies=np.ones((5, 5))))
