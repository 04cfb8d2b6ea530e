import math
from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import jaxest
from jaxest.simulate import Beta, Custom, Discrete, Gamma, LogNormal, Mixed, Setting, settings

J = np.arange(80)
UNLIKELY = 1e-4


def negative_binomial(shape, mean):
    return stats.nbinom(shape, shape / (shape + mean)).pmf(J)


def log_normal(mean, variance):
    def density(z):
        return stats.norm.pdf(z) * stats.poisson.pmf(J, math.exp(mean + variance**0.5 * z))

    return integrate.quad_vec(density, -9, 9, epsabs=1e-12)[0]


def poissons(rates, weights):
    return stats.poisson(rates).pmf(J[:, None] + np.zeros((1, len(rates)))) @ np.array(weights)


CLOSED_FORMS = {
    "gamma": (Gamma(4, 3.25), None, lambda: negative_binomial(4, 3.25)),
    "skewed gamma": (Gamma(0.05, 3), None, lambda: negative_binomial(0.05, 3)),
    "heavy log-normal": (LogNormal(-1, 6), None, lambda: log_normal(-1, 6)),
    "beta": (Beta(0.5, 3), 18, lambda: stats.betabinom(18, 0.5, 3).pmf(J)),
    "u-shaped beta": (Beta(0.3, 0.4), 60, lambda: stats.betabinom(60, 0.3, 0.4).pmf(J)),
    "points": (
        Discrete([0, 1, 30], [0.1, 0.6, 0.3]),
        None,
        lambda: poissons([0, 1, 30], [0.1, 0.6, 0.3]),
    ),
    "nested mixture": (
        Mixed([Gamma(2, 1), Mixed([Discrete([3]), Gamma(1, 5)])], [0.2, 0.8]),
        None,
        lambda: (
            0.2 * negative_binomial(2, 1) + poissons([3], [0.4]) + 0.4 * negative_binomial(1, 5)
        ),
    ),
    "scipy law": (Custom(stats.gamma(2, scale=1.5)), None, lambda: negative_binomial(2, 3)),
    "quantile function": (
        Custom(lambda u: -2 * np.log1p(-u)),
        None,
        lambda: negative_binomial(1, 2),
    ),
    "small jump": (
        Custom(lambda u: np.where(u < 0.3, 1, 1.5)),
        None,
        lambda: poissons([1, 1.5], [0.3, 0.7]),
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_cells_and_a_draw_of_a_billion_follow_the_closed_form(name):
    distribution, occasions, closed_form = CLOSED_FORMS[name]
    setting, expected = Setting(name, distribution, occasions), closed_form()
    np.testing.assert_allclose(setting.probabilities(79), expected, rtol=0, atol=1e-10)
    data = setting.draw(10**9)
    assert data.occasions == occasions
    assert_fits([10**9 - data.observed, *(data[j] for j in range(1, 80))], expected, 10**9)


def assert_fits(counts, shares, size):
    """Pearson's test, two-sided so that too little spread fails too. Small cells are pooled."""
    counts, expected = np.array(counts), size * np.array(shares)
    large = expected > 20
    counts = np.append(counts[large], size - counts[large].sum())
    expected = np.append(expected[large], max(size - expected[large].sum(), 1))
    tail = stats.chi2.sf(((counts - expected) ** 2 / expected).sum(), large.sum())
    assert UNLIKELY < tail < 1 - UNLIKELY


@given(st.floats(0.1, 50), st.floats(0.01, 20))
def test_any_gamma_gives_the_negative_binomial(shape, mean):
    ours = Setting("any", Gamma(shape, mean)).probabilities(79)
    np.testing.assert_allclose(ours, negative_binomial(shape, mean), rtol=0, atol=1e-10)


def test_cells_vary_as_a_multinomial_at_any_size():
    setting = Setting("geometric", Gamma(1, 1))
    for size in (100, 10**12):
        singletons = np.array([setting.draw(size, seed)[1] for seed in range(400)])
        squares = ((singletons - size / 4) ** 2).sum() / (size * 3 / 16)
        assert UNLIKELY < stats.chi2.sf(squares, 400) < 1 - UNLIKELY


N = 200_000
# A setting, and the same population class by class.
BY_CLASS = {
    "log-normal": (Setting("x", LogNormal(1, 12)), lambda r: r.poisson(r.lognormal(1, 12**0.5, N))),
    "no mean": (Setting("x", Custom(stats.lomax(0.7))), lambda r: r.poisson(r.pareto(0.7, N))),
    "all in the tail": (
        Setting("x", Gamma(400, 1e5)),
        lambda r: r.poisson(r.gamma(400, 250, N)),
    ),
    "huge point": (
        Setting("x", Discrete([0.5, 1e7])),
        lambda r: r.poisson(r.choice([0.5, 1e7], N)),
    ),
    "many occasions": (
        Setting("x", Beta(0.2, 2), 50_000),
        lambda r: r.binomial(50_000, r.beta(0.2, 2, N)),
    ),
    "effort": (Setting("x", Gamma(2, 1), efforts=[3]), lambda r: r.poisson(r.gamma(2, 1.5, N))),
}


@pytest.mark.parametrize("name", BY_CLASS)
def test_a_table_is_like_one_drawn_class_by_class(name):
    setting, by_class = BY_CLASS[name]
    data, theirs = setting.draw(N), by_class(np.random.default_rng(1))
    ours = np.append(np.zeros(N - data.observed), np.repeat(data.counts, data.frequencies))
    # The bins narrow towards the top, so that the far tail is tested on its own.
    levels = np.append(np.linspace(0, 0.9, 19), 1 - np.geomspace(0.05, 2e-4, 10))
    edges = np.unique(np.quantile(np.append(ours, theirs), levels, method="lower"))
    table = [np.histogram(counts, [*edges, np.inf])[0] for counts in (ours, theirs)]
    assert stats.chi2_contingency(table).pvalue > UNLIKELY


def test_the_far_tail_of_a_billion_classes():
    data = Setting("x", LogNormal(0, 4)).draw(10**9)
    for limit in (3e3, 5e3, 1e4, 1e5):
        expected = 1e9 * stats.norm.sf(math.log(limit) / 2)
        # Poisson noise moves the expectation by under 0.2% this far out.
        assert abs(data.frequencies[data.counts > limit].sum() - expected) < 4 * expected**0.5


SEVERAL = {
    "poisson": (
        Setting("x", Gamma(1, 1), efforts=[1, 0.3]),
        lambda r: r.poisson(np.outer(r.exponential(1, N), [1, 0.3])),
    ),
    "binomial": (
        Setting("x", Beta(1, 4), (3, 6), [1, 0.5]),
        lambda r: r.binomial([3, 6], np.outer(r.beta(1, 4, N), [1, 0.5])),
    ),
    "vectors": (
        Setting("x", Discrete([(2, 0, 1), (0.2, 1, 0)], [0.3, 0.7])),
        lambda r: r.poisson(r.choice([(2, 0, 1), (0.2, 1, 0)], N, p=[0.3, 0.7])),
    ),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_patterns_are_like_those_drawn_class_by_class(name):
    setting, by_class = SEVERAL[name]
    data, matrix = setting.draw(N), by_class(np.random.default_rng(1))
    assert data.occasions == setting.occasions
    ours = Counter({**data.to_dict(), (0,) * matrix.shape[1]: N - data.observed})
    theirs = Counter(map(tuple, matrix.tolist()))
    common = [pattern for pattern, count in (ours + theirs).items() if count > 20]
    table = [[*(c[p] for p in common), N + 1 - sum(c[p] for p in common)] for c in (ours, theirs)]
    assert stats.chi2_contingency(table).pvalue > UNLIKELY


def test_a_billion_classes_in_two_populations_are_negative_multinomial():
    data = Setting("x", Gamma(1, 1), efforts=[1, 2]).draw(10**9)
    found = {**data.to_dict(), (0, 0): 10**9 - data.observed}
    patterns = list(product(range(30), repeat=2))
    shares = [math.comb(a + b, a) * 0.25**a * 0.5**b / 4 for a, b in patterns]
    assert_fits([found.get(pattern, 0) for pattern in patterns], shares, 10**9)


def test_the_limits_of_chao_over_the_size():
    limits = [0.9181, 0.6, 0.8751, 0.885, 0.7712, 0.7249, 0.7056, 0.8324, 0.995, 0.9801, 0.6349]
    for setting, limit in zip(settings("wang")[1:], limits, strict=True):
        p, f = setting.probabilities(2), setting.draw(10**14)
        assert 1 - p[0] + p[1] ** 2 / (2 * p[2]) == pytest.approx(limit, abs=5.1e-5)
        assert (f.observed + f[1] ** 2 / (2 * f[2])) / 1e14 == pytest.approx(limit, abs=5.1e-5)


def test_maos_settings_give_the_printed_bounds_on_the_odds():
    printed = [(0.786, 0.900), (0.277, 0.316), (0.274, 0.307), (0.068, 0.073)]
    for setting, bounds in zip(settings("mao"), printed, strict=True):
        data = setting.draw(10**14)
        for order, odds in enumerate(bounds, start=1):
            fit = jaxest.estimate(data, f"moment:order={order}", replicates=0)
            assert fit.unseen / fit.observed == pytest.approx(odds, abs=5.1e-4)


def test_the_seed_alone_decides_a_draw():
    (setting,) = settings("kuhnert-3")
    assert setting.distribution == Discrete([1, 3], [0.5, 0.5])
    assert setting.draw(500, 1) == setting.draw(500, 1) != setting.draw(500, 2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Gamma(0, 1), "shape must be a positive"),
        (lambda: LogNormal(math.nan, 1), "log_mean"),
        (lambda: Beta(1, "2"), "b must be"),
        (lambda: Discrete([]), "support"),
        (lambda: Discrete([1, -1]), "none negative"),
        (lambda: Discrete([1, 2], [1, 1]), "sum to 1"),
        (lambda: Mixed([1, 2]), "list of distributions"),
        (lambda: Custom(3), "quantile function"),
        (lambda: Custom(stats.norm()), "negative"),
        (lambda: Custom(lambda u: 1 - u), "rising"),
        (lambda: Setting("x", stats.gamma(1)), "Custom"),
        (lambda: Setting("a\nb", Gamma(1, 1)), "one line"),
        (lambda: Setting("=1", Gamma(1, 1)), "formula"),
        (lambda: Setting("x", Beta(1, 1), []), "occasions"),
        (lambda: Setting("x", Beta(1, 1), [1, [2, 3]]), "occasions"),
        (lambda: Setting("x", Gamma(1, 1), 5).draw(10), "probability"),
        (lambda: Setting("x", Beta(1, 1), (2, 3), [1, 1, 1]).draw(10), "differ in length"),
        (lambda: Setting("x", Gamma(400, 1e5)).draw(10**9), "one by one"),
        (lambda: Setting("x", Gamma(1, 1)).draw(2.5), "size"),
        (lambda: settings("mao")[0].probabilities(3), "several subsamples"),
        (lambda: settings("wong"), "Did you mean 'wang'"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(jaxest.InputError, match=cause):
        make()
