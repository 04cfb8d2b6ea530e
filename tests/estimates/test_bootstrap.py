"""The schemes and the intervals of `bootstrap`, on the host and in `pure`."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxest
from jaxest import Frequencies, InputError, Samples, pure
from jaxest.distributions import ZeroTruncatedPoisson

COUNTS = np.ceil(np.random.default_rng(0).lognormal(1, 1, 120)).astype(int)
DATA = Frequencies.from_counts(COUNTS)
PLOTS = np.random.default_rng(0).poisson(0.2, (12, 80))


def mean(h):
    return h.individuals / h.observed


def diversity(h):
    return pure.hill(h, (0, 1, 2))


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize("interval", ["percentile", "basic", "bca"])
def test_resampled_classes_give_scipys_limits(interval):
    ours = jaxest.bootstrap(DATA, mean, replicates=100_000, resample="classes", interval=interval)
    theirs = stats.bootstrap([COUNTS], np.mean, n_resamples=100_000, method=interval, rng=0)
    assert_allclose([ours.lower, ours.upper], theirs.confidence_interval, atol=0.04 * ours.se)
    assert (ours.resample, ours.interval, ours.notes) == ("classes", interval, ())


def test_the_studentised_limits_of_a_mean_are_the_textbooks():
    drawn = np.random.default_rng(0).choice(COUNTS, (100_000, len(COUNTS)))
    pivots = (drawn.mean(axis=1) - COUNTS.mean()) / drawn.std(axis=1)
    expected = COUNTS.mean() - COUNTS.std() * np.quantile(pivots, [0.975, 0.025])
    ours = jaxest.bootstrap(DATA, mean, replicates=100_000, resample="classes", interval="t")
    assert_allclose([ours.lower, ours.upper], expected, atol=0.05 * ours.se)


def test_a_statistic_without_a_gradient_gets_the_jackknife():
    def both(h):
        return mean(h), jax.lax.stop_gradient(mean(h))

    found = jaxest.bootstrap(DATA, both, replicates=5_000, interval="bca")
    assert_allclose(*zip(found.lower, found.upper, strict=True), atol=0.02 * found.se[0])
    assert (
        found.upper[1] > jaxest.bootstrap(DATA, both, replicates=5_000).upper[1] + 0.1 * found.se[0]
    )


def test_a_call_that_names_no_scheme_says_what_it_drew():
    unnamed, named = (jaxest.bootstrap(DATA, mean, resample=way) for way in (None, "classes"))
    assert (unnamed.replicates == named.replicates).all()
    assert codes(unnamed) == ["classes-resampled"]
    assert pickle.loads(pickle.dumps(unnamed)).resample == "classes"


@pytest.mark.parametrize(
    ("spread", "effort"), [(0, 400), (1, 1_000), pytest.param(0, 30_000, marks=pytest.mark.slow)]
)
def test_resampled_individuals_hold_the_mean_diversity(spread, effort):
    rng = np.random.default_rng(0)
    weights = rng.lognormal(0, spread, 300)
    shares = weights / weights.sum()
    counts = rng.multinomial(effort, shares, 5_000)
    truths = np.exp(stats.entropy(counts, axis=1)), effort**2 / (counts**2).sum(axis=1)
    samples = Samples.from_matrix(counts[:120])
    found = jaxest.bootstrap(samples, diversity, replicates=400, resample="individuals")
    for order, truth in enumerate(truths, 1):
        held = (found.lower[:, order] <= truth.mean()) & (truth.mean() <= found.upper[:, order])
        assert held.mean() >= 0.89  # Three standard errors below 95%.
        assert np.median(found.se[:, order]) == pytest.approx(truth.std(), rel=0.15)


def test_simpsons_index_has_the_variance_that_simpson_gave():
    data = jaxest.datasets.load("est")
    n, j, f = data.individuals, 1.0 * data.counts, data.frequencies
    two, three = f @ (j * (j - 1)) / (n * (n - 1)), f @ (j * (j - 1) * (j - 2)) / n**3
    variance = (4 * (n - 2) * three + 2 * two - 2 * (2 * n - 3) * two**2) / (n * (n - 1))
    found = jaxest.bootstrap(data, lambda h: 1 / pure.hill(h, 2), resample="individuals")
    assert found.se == pytest.approx(variance**0.5, rel=0.1)


@pytest.mark.parametrize("shape", [1e6, 2])
def test_redrawn_units_give_the_error_of_another_survey(shape):
    def chao(h):
        return h.observed, h.observed + h.frequency(1) ** 2 / (2 * h.frequency(2))

    rng = np.random.default_rng(0)
    surveys = rng.poisson(0.08 * rng.gamma(shape, 1 / shape, (1_500, 20, 1)), (1_500, 20, 500))
    tables = [Samples.from_matrix(each).as_occasions() for each in surveys]
    truths = chao(pure.histogram(tables))
    found = jaxest.bootstrap(tables[:100], chao, replicates=400, resample="units")
    for truth, se, lower, upper in zip(truths, found.se, found.lower, found.upper, strict=True):
        assert np.median(se) == pytest.approx(truth.std(), rel=0.3)
        assert np.mean((lower <= truth.mean()) & (truth.mean() <= upper)) >= 0.885


def test_a_table_without_its_units_is_drawn_as_independent_and_says_so():
    table = Samples.from_matrix(PLOTS).as_occasions()
    bare = Frequencies(table.to_dict(), table.occasions)
    found = jaxest.bootstrap(bare, diversity, resample="units")
    assert codes(found) == ["no-units"]
    assert (found.se == jaxest.bootstrap(table, diversity, resample="individuals").se).all()


def test_a_law_draws_its_unseen_classes_too():
    with jax.enable_x64(True):
        law = ZeroTruncatedPoisson(1.0)
    found = jaxest.bootstrap(DATA, lambda h: (h.observed, h.frequency(2)), resample=law)
    chances, size = np.array([1 - np.exp(-1), np.exp(-1) / 2]), round(120 / (1 - np.exp(-1)))
    assert_allclose(np.mean(found.replicates, axis=1), size * chances, rtol=0.01)
    assert_allclose(found.se, np.sqrt(size * chances * (1 - chances)), rtol=0.05)


@pytest.mark.parametrize("resample", ["classes", "individuals"])
def test_joint_samples_are_drawn_independently(resample):
    def statistic(h):
        first, second = pure.hill(h, 1)
        return jnp.stack([first, second, first - second])

    found = jaxest.bootstrap([DATA, DATA], statistic, resample=resample, joint=True)
    assert found.value[2] == 0
    assert found.se[2] == pytest.approx(np.hypot(*found.se[:2]), rel=0.06)
    assert [row.sample for row in found] == ["all"] * 3


@pytest.mark.parametrize(
    ("resample", "interval"),
    [
        ("classes", "bca"),
        ("individuals", "t"),
        pytest.param("units", "percentile", marks=pytest.mark.slow),
    ],
)
def test_a_trace_gives_what_the_host_does(resample, interval):
    options = {"resample": resample, "interval": interval}
    data = Samples.from_matrix(PLOTS) if resample == "units" else DATA
    host = jaxest.bootstrap(data, diversity, replicates=300, seed=7, **options)
    with jax.enable_x64(True):
        run = jax.jit(lambda key, x: pure.bootstrap_interval(key, diversity, x, 300, **options))
        traced = run(jax.random.key(7), PLOTS if resample == "units" else pure.histogram(DATA))
    for name, numbers in traced._asdict().items():
        assert_allclose(numbers, getattr(host, name), rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize(
    ("data", "statistic", "options", "message"),
    [
        (DATA, mean, {"resample": "individual"}, "individuals"),
        (DATA, mean, {"resample": 3}, "a law"),
        (DATA, mean, {"interval": "BCA"}, "bca"),
        (DATA, mean, {"resample": "units"}, "needs the plots"),
        (DATA, lambda h: h.frequencies, {"resample": "individuals"}, "follows the cells"),
        (DATA, lambda h: h.frequencies @ DATA.counts, {"resample": "individuals"}, "other cells"),
        (DATA, lambda h: h.frequencies[1], {"resample": "individuals"}, "order of the cells"),
        (Frequencies({1: 9, "5+": 2}), mean, {"resample": "individuals"}, "pooled"),
        (jaxest.datasets.load("hepatitis"), mean, {"resample": "individuals"}, "On lists"),
    ],
)
def test_what_cannot_be_drawn_is_refused(data, statistic, options, message):
    with pytest.raises(InputError, match=message):
        jaxest.bootstrap(data, statistic, **options)


@pytest.mark.parametrize("interval", ["bca", "t"])
def test_a_size_takes_the_refined_intervals(interval):
    def chao(seen, f1, f2):
        unseen, r = f1**2 / (2 * f2), f1 / f2
        weights = np.array([unseen, f1, f2, seen - f1 - f2])
        slopes = np.array([0 * r, 1 + r, 1 - r**2 / 2, 1 + 0 * r])
        slopes -= (weights * slopes).sum(axis=0) / weights.sum(axis=0)
        return seen + unseen, *((weights * slopes**power).sum(axis=0) for power in (2, 3))

    cells = np.array([100, 100, 50, 30])
    drawn = np.random.default_rng(0).multinomial(280, cells / 280, 200_000).T
    (size, variance, third), (sizes, variances, _) = (
        chao(180, 100, 50),
        chao(280 - drawn[0], *drawn[1:3]),
    )
    if interval == "t":
        expected = size - np.quantile(
            (sizes - size) * (variance / variances) ** 0.5, [0.975, 0.025]
        )
    else:
        bias = stats.norm.ppf(np.mean(sizes < size) + np.mean(sizes == size) / 2)
        z = bias + stats.norm.ppf([0.025, 0.975])
        shares = stats.norm.cdf(bias + z / (1 - third / variance**1.5 / 6 * z))
        expected = np.quantile(sizes, shares)
    data = Frequencies([100, 50, 30])
    fit = jaxest.estimate(data, "chao1", interval=interval, replicates=200_000)
    assert_allclose([fit.lower, fit.upper], expected, rtol=0.003)
    assert fit.details["interval"] == interval
    with jax.enable_x64(True):
        options = {"interval": interval, "replicates": 500}
        traced = pure.estimate(pure.histogram(data), "chao1", key=jax.random.key(0), **options)
    assert float(traced.upper) == pytest.approx(jaxest.estimate(data, "chao1", **options).upper)


@pytest.mark.parametrize("plots", [3, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 5))])
def test_a_few_units_give_one_error_whatever_the_seed(plots):
    survey = Samples.from_matrix(np.random.default_rng(0).poisson(0.5, (plots, 200)))
    found = [
        jaxest.bootstrap(survey, lambda h: h.observed, resample="units", seed=s) for s in range(4)
    ]
    errors, missed = np.array([each.se for each in found]), np.exp(-0.5 * plots)
    assert np.ptp(errors) < 0.1 * errors.mean()
    assert 0.4 < errors.mean() / np.sqrt(200 * missed * (1 - missed)) < 2.5
    margin = (found[0].upper - found[0].lower) / 2
    assert margin / errors[0] == pytest.approx(stats.t.ppf(0.975, plots - 1), rel=0.1)


def test_a_threshold_among_the_common_counts_is_unverified():
    def statistic(h):
        above = [jnp.sum(h.frequencies * (h.counts >= least)) for least in (100, 3)]
        return jnp.append(jnp.stack(above), diversity(h))

    data = Frequencies.from_counts(np.random.default_rng(0).poisson(100, 100))
    found = jaxest.bootstrap(data, statistic, resample="individuals")
    assert [row.status for row in found] == ["unverified", *["ok"] * 4]


def test_a_law_that_does_not_suit_the_data_is_refused():
    with jax.enable_x64(True):
        vast, usual = ZeroTruncatedPoisson(1e5), ZeroTruncatedPoisson(2.0)
    with pytest.raises(InputError, match="too many to draw"):
        jaxest.bootstrap(DATA, mean, resample=vast)
    with pytest.raises(InputError, match="5 occasions"):
        jaxest.bootstrap(Frequencies([9, 4], 5), mean, resample=usual)


@pytest.mark.slow
def test_a_studentised_limit_has_the_derivative_of_its_differences():
    def upper(power):
        def statistic(h):
            return h.frequencies @ h.counts**power / h.observed

        table = pure.histogram(DATA)
        return pure.bootstrap_interval(jax.random.key(0), statistic, table, 99, interval="t").upper

    with jax.enable_x64(True):
        both = jax.jit(jax.value_and_grad(upper))
        (low, slope), (high, _) = both(2.0), both(2.0 + 1e-7)
    assert float(slope) == pytest.approx(float(high - low) / 1e-7, rel=1e-4)
