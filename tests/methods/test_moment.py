"""The moment methods against fractions."""

import math
from statistics import NormalDist

import jax
import jax.numpy as jnp
import numpy as np
import oracles
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from jaxest import Frequencies, datasets, estimate
from jaxest.methods import Moment

POISSON = ["est", "traffic", "cholera", "scrapie", "polyps_low", "polyps_high", "tomato_pooled"]
# Exactly one Poisson, exactly two, and a QD breakdown (z_2 = 0) with a regular A of order 2.
ONE_POINT, TWO_POINTS = [24, 24, 16, 8], [2160, 1800, 1080, 510, 198, 65]
BREAKDOWN = [6, 3, 1, 1, 1, 1]

small = st.lists(st.integers(1, 6), min_size=2, max_size=8)
gappy = st.lists(st.integers(0, 4), min_size=0, max_size=6).map(lambda f: [4, 2, *f])
# A falling geometric sequence is admissible to a high order, until noise is added.
smooth = st.builds(
    lambda top, ratio, noise: [int(top * ratio**j) + e for j, e in enumerate(noise)],
    st.integers(10, 10**6),
    st.floats(0.3, 0.8),
    st.lists(st.integers(1, 3), min_size=4, max_size=10),
)
tables = small | gappy | smooth
occasions = st.sampled_from([None, 10, 18])


def fit_of(f, m, method):
    return estimate(Frequencies(f, m), method, replicates=0)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("min_count", [1, 5])
@pytest.mark.parametrize("rule", ["admissible", "increasing"])
@given(f=tables, m=occasions)
@example(f=ONE_POINT, m=None)
@example(f=TWO_POINTS, m=None)
@example(f=BREAKDOWN, m=None)
@example(f=[math.comb(10, j) for j in range(1, 11)], m=10)
def test_rules_equal_fractions(rule, min_count, exact, f, m):
    o, reach = oracles.moments(f, m), oracles.reach(f, min_count)
    if rule == "admissible":
        order = min(oracles.admissible_order(o), reach)
    else:
        order = oracles.increasing_order(o, reach)
    fit = fit_of(f, m, Moment(rule, min_count, exact=exact))
    size = sum(f) + oracles.bound(o, order)
    assert (fit.status, fit.details["order"]) == ("ok", order)
    assert fit.size == pytest.approx(float(size), rel=1e-15 if exact else 1e-8)
    assert fit.se == pytest.approx(math.sqrt(oracles.variance(f, order, m)), rel=1e-6)
    assert fit.details.get("exact_size") == (size if exact else None)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3])
@settings(max_examples=60)
@given(
    f=tables | st.lists(st.integers(0, 3), min_size=5, max_size=5).map(lambda f: [2, *f]),
    m=occasions,
)
@example(f=ONE_POINT, m=None)
@example(f=BREAKDOWN, m=None)
@example(f=[5, 3, 2, 1, 1, 1], m=None)  # Singular at order 2 only.
@example(f=[5, 0, 2, 1, 0, 1], m=None)
def test_fixed_orders_equal_fractions(order, exact, f, m):
    fit = fit_of(f, m, Moment(order, exact=exact))
    unseen = oracles.bound(oracles.moments(f, m), order)
    if len(f) < 2 * order or not f[2 * order - 1]:
        assert fit.status == ("insufficient" if order > 1 else "no-doubletons")
    elif unseen is None:
        assert (fit.status, fit.size) == ("singular", sum(f))
    else:
        assert fit.status == ("negative" if unseen < 0 else "ok")
        assert fit.unseen == pytest.approx(float(unseen), rel=1e-8, abs=1e-9)
        if unseen > 0:
            assert fit.se == pytest.approx(math.sqrt(oracles.variance(f, order, m)), rel=1e-6)
    assert fit.observed <= fit.lower <= fit.upper


@pytest.mark.parametrize("method", ["quadrature", "quadrature:algorithm=qd", "sequential"])
@given(f=tables, m=occasions)
@example(f=ONE_POINT, m=None)
@example(f=TWO_POINTS, m=None)
@example(f=BREAKDOWN, m=None)
def test_other_routes_equal_moment(method, f, m):
    fit, expected = fit_of(f, m, method), fit_of(f, m, "moment")
    assert fit.details["order"] == expected.details["order"]
    assert fit.size == pytest.approx(expected.size, rel=1e-8)
    assert fit.se == pytest.approx(expected.se, rel=1e-6)


@pytest.mark.parametrize("method", ["quadrature", "sequential"])
def test_other_routes_have_the_replicates_of_moment(method):
    data = datasets.load("est")
    expected = estimate(data, "moment", replicates=500).replicates
    assert_allclose(estimate(data, method, replicates=500).replicates, expected, rtol=1e-7)


@given(f=tables, m=occasions)
def test_the_implied_mixture_reproduces_the_frequencies(f, m):
    fit = fit_of(f, m, "moment")
    support, weights = (fit.details["mixing"][key] for key in ("support", "weights"))
    j = np.arange(2 * fit.details["order"] + 1)[:, None]
    assert len(support) == fit.details["order"]
    pmf = stats.poisson.logpmf(j, support) if m is None else stats.binom.logpmf(j, m, support)
    if support.max() < 500:  # Beyond, P(j | x) is too small for a float.
        expected = np.exp(pmf) @ weights
        # The mixture matches f_0 .. f_2p up to one factor: its tail is its own.
        assert_allclose(expected / expected[1] * f[0], [fit.unseen, *f[: len(j) - 1]], rtol=1e-7)
    assert weights.sum() == pytest.approx(1)


def _best_lower_limit(sizes, deviations):
    z = NormalDist().inv_cdf(0.95)
    return 1 + np.argmax([n * math.exp(-z * s / n) for n, s in zip(sizes, deviations, strict=True)])


def test_lower_limit_rule_against_autodiff(x64):
    @jax.jit
    def slopes(f):
        def unseen(f):
            o = f * np.cumprod(np.arange(1.0, 7))
            matrix = o[np.add.outer(np.arange(3), np.arange(3)) + 1]
            return jnp.stack([o[:p] @ jnp.linalg.solve(matrix[:p, :p], o[:p]) for p in (1, 2, 3)])

        return unseen(f), jax.jacfwd(unseen)(f)

    chosen, rng = set(), np.random.default_rng(0)
    for scale in np.geomspace(500, 1e8, 40):
        f = rng.poisson(scale * 0.6 ** np.arange(6)).astype(float)
        unseen, slope = jax.device_get(slopes(f))
        sizes = np.where(unseen > 0, f.sum() + unseen, 1)
        order = _best_lower_limit(sizes, np.sqrt(np.abs(unseen) + slope**2 @ f))
        fit = fit_of(f, None, "moment:order=lower-limit")
        assert (fit.details["order"], fit.size) == (order, pytest.approx(sizes[order - 1]))
        chosen.add(order)
    assert chosen == {1, 2, 3}


@given(f=tables, m=occasions)
def test_lower_limit_rule_equals_fractions(f, m):
    sizes, deviations = [], []
    for order in range(1, oracles.reach(f) + 1):
        if (unseen := oracles.bound(oracles.moments(f, m), order)) is None:
            break
        sizes.append(sum(f) + float(unseen) if unseen > 0 else 1e-9)
        deviations.append(math.sqrt(oracles.variance(f, order, m)) if unseen > 0 else 0)
    fit = fit_of(f, m, "moment:order=lower-limit")
    assert fit.size == pytest.approx(sizes[_best_lower_limit(sizes, deviations) - 1], rel=1e-8)


def test_a_pooled_tail_is_never_read_as_a_frequency():
    f = [1317, 239, 42, 14, 4, 4, 1]
    pooled = Frequencies(f, tail=4)
    assert estimate(pooled, replicates=0).size == pytest.approx(sum(f) + 1317**2 / 478)
    assert estimate(pooled, "moment:order=2", replicates=0).status == "insufficient"
    assert estimate(Frequencies(f, tail=5), replicates=0).size == pytest.approx(5479.982, abs=5e-4)


def test_max_order_caps_a_rule():
    fit = estimate(datasets.load("tomato_pooled"), "moment:max_order=2", replicates=0)
    assert (fit.details["order"], round(fit.size, 3)) == (2, 10538.879)


def test_an_order_beyond_the_data_names_what_it_needs_and_a_remedy():
    fit = fit_of({1: 20, 2: 7, 3: 2, 6: 1}, None, "moment:order=2")
    assert fit.status == "insufficient"
    assert "4 times" in fit.notes[0].message
    assert "moment" in fit.notes[0].remedy


@pytest.mark.parametrize(
    ("options", "size", "variant"),
    [
        ("", 11, "classic"),
        ("bias_corrected=true", 9, "bias"),
        ("small_sample=true", 7 + 48 / 13, "small_sample"),
    ],
)
def test_chao1_names_its_variant_and_interval(options, size, variant):
    fit = estimate(Frequencies.from_counts([1, 1, 1, 1, 2, 2, 5]), f"chao1:{options}", replicates=0)
    assert fit.size == pytest.approx(size)
    assert variant in repr(fit)
    assert "log-unseen" in repr(fit)
