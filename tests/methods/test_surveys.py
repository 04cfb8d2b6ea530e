"""The generalised moment bounds, against fractions and Mao (2007)."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import oracles
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal
from pytest import approx  # noqa: PT013

from jaxest import Frequencies, InputError, Profiles, datasets, estimate, methods

ANTS = datasets.load("ants")
NEAR = [x for x in product(range(5), repeat=2) if 0 < sum(x) <= 4]
tables = st.lists(st.integers(1, 200), min_size=len(NEAR), max_size=len(NEAR)).map(
    lambda f: {**dict(zip(NEAR, f, strict=True)), (5, 3): 2}
)
sampling = st.sampled_from([None, (5, 9), (6, 6)])
weighting = st.tuples(st.integers(1, 9), st.integers(1, 9))


def fit_of(data, method):
    return estimate(data, method, replicates=0)


def moments(table, occasions, weights, count):
    """Mao and Lindsay (2001b), section 5.6: multinomial coefficient · Π w^x · n_x/h(x)."""
    o = [Fraction(0)] * count
    for x, f in table.items():
        if sum(x) <= count:
            term = Fraction(f * math.factorial(sum(x)))
            for j, m, w in zip(x, occasions or [None] * len(x), weights, strict=True):
                term *= Fraction(w) ** j * oracles.weight(j, m) / math.factorial(j)
            o[sum(x) - 1] += term
    return o


def test_ants():
    fit = fit_of(ANTS, "moment")
    assert (fit.observed, fit.details["order"]) == (157, 1)
    assert (fit.size, fit.se) == approx((242.856, 31.304), abs=5e-4)
    assert fit.lower_limit == approx(196.46, abs=5e-3)
    assert fit_of(ANTS, "chao1").size == approx(fit.size)
    assert fit_of(ANTS, "moment:order=increasing").details["order"] == 1
    second = fit_of(ANTS, "moment:order=2")
    assert (second.status, second.size) == ("negative", approx(-26.082, abs=5e-4))


@pytest.mark.parametrize(("method", "unseen"), [("chao1", 85), ("bagged-moment:max_order=1", 0)])
def test_resampled_ants_equal_those_drawn_by_numpy(method, unseen):
    terms = np.array([moments({x: 1}, ANTS.occasions, (1, 1), 2) for x in ANTS.to_dict()], float)
    cells = np.append(ANTS.frequencies, unseen)
    draws = np.random.default_rng(0).multinomial(cells.sum(), cells / cells.sum(), 100_000)[:, :-1]
    first, second = (draws @ terms).T
    expected = np.quantile(draws.sum(axis=1) + first**2 / second, [0.05, 0.5])
    fit = estimate(ANTS, method)
    assert (fit.lower_limit, np.median(fit.replicates)) == approx(expected, rel=0.006)


def test_birds():
    counts = np.loadtxt(reference.path("data/spader_shared_abu.csv"), delimiter=",", skiprows=1)
    fit = fit_of(Profiles.from_matrix(counts), "moment")
    assert (fit.observed, fit.details["order"]) == (184, 2)
    sizes = [202.615, 209.422, 203.407, 212.070, 216.155]
    assert_allclose(fit.details["sequence"][:5], sizes, atol=5e-4, rtol=0)


@pytest.mark.parametrize(
    ("pairs", "occasions", "bounds"),
    [
        (False, 10, (0.786, 0.900)),
        (False, 20, (0.277, 0.316)),
        (True, 10, (0.274, 0.307)),
        (True, 20, (0.068, 0.073)),
    ],
)
def test_the_bounds_on_the_odds_of_mao_section_4_2(pairs, occasions, bounds):
    p = np.vstack([0.1 * np.eye(3), 0.1 * (1 - np.eye(3)) if pairs else 0.05 * np.eye(3)])

    def share(x):
        ways = math.prod(math.comb(occasions, j) for j in x)
        return ways * (p**x * (1 - p) ** (occasions - np.array(x))).prod(axis=1).mean()

    table = {x: round(1e12 * share(x)) for x in product(range(5), repeat=3) if 0 < sum(x) <= 4}
    unseen = 1e12 * share((0, 0, 0))
    table[5, 0, 0] = round(1e12 - unseen - sum(table.values()))
    fits = [fit_of(Profiles(table, occasions), f"moment:order={order}") for order in (1, 2)]
    assert [fit.unseen / fit.observed for fit in fits] == approx(bounds, abs=5e-4)
    assert fits[1].unseen == approx(unseen, rel=1e-6)


@given(tables, st.sampled_from([(5, 9), (6, 6), (40, 62)]))
def test_the_standard_error_is_maos_equation_20(table, occasions):
    m1, m2 = occasions
    twice = {(2, 0): m1 * (m1 - 1) / 2, (0, 2): m2 * (m2 - 1) / 2, (1, 1): m1 * m2 / 2}
    a11, a12 = (table[1, 0] / m1**t + table[0, 1] / m2**t for t in (1, 2))
    a21, a22 = (sum(table[x] / ways**t for x, ways in twice.items()) for t in (1, 2))
    fit = fit_of(Profiles(table, occasions), "moment:order=1")
    assert fit.unseen == approx(a11**2 / a21)
    assert fit.se**2 == approx(a11**2 / a21 + 4 * a11**2 * a12 / a21**2 + a22 * a11**4 / a21**4)
    assert fit.lower_limit == approx(
        max(fit.size * math.exp(-1.6448536 * fit.se / fit.size), fit.observed)
    )


@given(tables, sampling, weighting, st.sampled_from([1e-30, 0.3, 1e30]))
def test_weighted_bounds_equal_fractions_at_any_scale_and_order(table, occasions, weights, scale):
    data, o = Profiles(table, occasions), moments(table, occasions, weights, 4)
    expected = float(oracles.bound(o, 2))
    for profiles, w in [
        (data, weights),
        (data, np.multiply(weights, scale)),
        (data.select(1, 0), weights[::-1]),
    ]:
        assert fit_of(profiles, methods.Moment(2, weights=w)).unseen == approx(expected, rel=1e-7)


@given(tables, sampling)
def test_effort_is_one_over_the_individuals_or_occasions(table, occasions):
    efforts = occasions or [sum(x[k] * f for x, f in table.items()) for k in (0, 1)]
    o = moments(table, occasions, [Fraction(1, effort) for effort in efforts], 2)
    fit = fit_of(Profiles(table, occasions), "chao1:weights=effort")
    assert fit.unseen == approx(float(oracles.bound(o, 1)))


@pytest.mark.parametrize("method", ["moment", "chao1", "bagged-moment"])
def test_poisson_profiles_equal_their_pool_and_one_subsample_its_table(method):
    pool = Frequencies.from_counts(np.repeat(ANTS.patterns.sum(axis=1), ANTS.frequencies))
    cases = [(Profiles(ANTS.to_dict()), pool)]
    for m in (None, 18):
        table = datasets.load("rabbits").to_dict()
        cases += [
            (Profiles({(j,): f for j, f in table.items()}, m), Frequencies(table, occasions=m))
        ]
    for pair in cases:
        assert_equal(*(estimate(data, method, replicates=40).to_dict() for data in pair))


def test_nearly_equal_weights_nearly_equal_the_pool():
    """Equal weights take a short cut through the pool; these take the general route."""
    data = Profiles(ANTS.to_dict())
    fit, pooled = fit_of(data, "moment:weights=[1,1.000000001]"), fit_of(data.pool(), "moment")
    assert (fit.size, fit.se) == approx((pooled.size, pooled.se), rel=1e-6)


def test_monotone_is_the_running_maximum():
    o = moments(ANTS.to_dict(), ANTS.occasions, (1, 1), 14)
    running = np.maximum.accumulate([157 + float(oracles.bound(o, p)) for p in range(1, 8)])
    fit = fit_of(ANTS, "moment:order=monotone")
    assert_allclose(fit.details["monotone"], running, rtol=1e-9)
    assert fit.size == approx(running[-1])
    second = fit_of(ANTS, "moment:order=monotone,max_order=2")
    assert (second.size, second.se) == approx((242.856, 31.304), abs=5e-4)


def test_no_moment_passes_the_fewest_occasions():
    data = Profiles({"10": 30, "01": 20, "11": 9, "20": 5, "12": 4, "13": 2, "04": 3}, (3, 9))
    assert fit_of(data, "moment:order=2").status == "insufficient"
    assert fit_of(data, "moment").details["order"] == 1
    lists = fit_of(datasets.load("hepatitis"), "moment")  # They count as three occasions.
    assert lists.size == pytest.approx(271 + 2 / 3 * 187**2 / (2 * 56))


@pytest.mark.parametrize("weights", ["[1,2,3]", "[1,1,1]", "[1,0]", "[1,-2]", "[1,inf]", "2"])
def test_bad_weights_are_refused(weights):
    with pytest.raises(InputError, match="weights"):
        fit_of(ANTS, f"moment:weights={weights}")
