import pickle

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpyro import distributions as dist
from scipy import integrate, optimize, special, stats

import jaxest
from jaxest import Frequencies, InputError, datasets, estimate, pure
from jaxest.distributions import (
    FiniteMixture,
    OneInflated,
    ZeroTruncatedNegativeBinomial,
    ZeroTruncatedPoisson,
)
from jaxest.methods import fitted

CHOLERA, TRAFFIC = datasets.load("cholera"), datasets.load("traffic")
GAMMA = Frequencies([1030, 520, 215, 83, 24, 9, 2, 1])
POOLED = Frequencies({1: 1030, 2: 520, 3: 215, "4+": 119})


def poisson(log_rate):
    return ZeroTruncatedPoisson(jnp.exp(log_rate))


def gamma(point):
    return ZeroTruncatedNegativeBinomial(jnp.exp(point["mean"]), jnp.exp(point["k"]))


def gamma_chances(point, counts):
    mean, k = np.exp(point)
    return stats.nbinom.pmf(counts, k, k / (k + mean))


def log_normal_chances(point, counts):
    def each(z):
        return stats.poisson.pmf(counts, np.exp(point[0] + np.exp(point[1]) * z)) * stats.norm.pdf(
            z
        )

    z = np.linspace(-9, 9, 181)
    return integrate.trapezoid(each(z[:, None]), z, axis=0)


def by_scipy(chances, data, unseen=None):
    """The highest log-likelihood, and the size there. With `unseen` it is the full likelihood."""

    def cells(point):
        p = chances(point, np.arange(data.counts[-1] + 1))
        return p[0], np.where(data.counts == data.tail, 1 - p[:-1].sum(), p[data.counts])

    def loss(point):
        p0, p = cells(point)
        rest = -data.observed * np.log1p(-p0) if unseen is None else unseen * np.log(p0)
        return -data.frequencies @ np.log(p) - rest

    best = optimize.minimize(loss, [0, 0], method="Nelder-Mead", tol=1e-8)
    ways = (
        0
        if unseen is None
        else special.gammaln(data.observed + unseen + 1) - special.gammaln(unseen + 1)
    )
    return ways - best.fun, data.observed / (1 - cells(best.x)[0])


@pytest.mark.parametrize(
    "data", [CHOLERA, TRAFFIC, Frequencies([12]), Frequencies([1e9, 5e8, 2e8])]
)
def test_with_the_poisson_law_it_is_poisson(data):
    ours, theirs = (
        estimate(data, each, replicates=200) for each in (fitted(poisson, 0), "poisson")
    )
    assert (ours.status, [x.code for x in ours.notes]) == (
        theirs.status,
        [x.code for x in theirs.notes],
    )
    for name in ("size", "lower", "upper", "lower_limit", "replicates"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-9)
    np.testing.assert_allclose(ours.se, theirs.se, rtol=1e-6)


@pytest.mark.parametrize("data", [GAMMA, POOLED], ids=["whole", "pooled"])
@pytest.mark.parametrize(
    ("method", "chances"),
    [("negative-binomial", gamma_chances), ("poisson-log-normal", log_normal_chances)],
)
def test_the_named_laws_agree_with_an_independent_fit(method, chances, data):
    fit, (height, size) = estimate(data, method, replicates=0), by_scipy(chances, data)
    assert (fit.status, fit.notes) == ("ok", ())
    assert fit.size == pytest.approx(size, rel=1e-6)
    assert fit.details["log_likelihood"] == pytest.approx(height, abs=1e-7)
    assert list(fit.details["fitted"]) == [j for j in data.counts if j != data.tail]


def test_the_error_is_that_of_differences_and_the_limits_those_of_the_full_likelihood():
    fit = estimate(GAMMA, "negative-binomial", interval="profile")
    f, scale = GAMMA.frequencies, 10**6
    moved = [
        Frequencies(scale * f + by * row) for row in np.eye(len(f), dtype=int) for by in (99, -99)
    ]
    sizes = jaxest.table(moved, "negative-binomial", replicates=0).columns["size"]
    slopes = (sizes[::2] - sizes[1::2]) / 198
    assert fit.se == pytest.approx(np.sqrt(f @ slopes**2 - fit.size), rel=1e-5)

    def height(size):
        return by_scipy(gamma_chances, GAMMA, size - fit.observed)[0]

    top = -optimize.minimize_scalar(
        lambda n: -height(n), bounds=(fit.lower, fit.upper), options={"xatol": 0.1}
    ).fun
    falls = [2 * (top - height(limit)) for limit in (fit.lower, fit.upper, fit.lower_limit)]
    assert falls == pytest.approx(stats.chi2.ppf([0.95, 0.95, 0.9], 1), abs=1e-4)


@pytest.mark.parametrize("method", ["negative-binomial", "poisson-log-normal"])
def test_at_either_end_of_a_family_the_status_follows_the_size(method):
    thin = Frequencies([1032, 2])  # On the way to its maximum lies a power law's plateau.
    for data in (CHOLERA, thin):
        expected = estimate(data, "poisson", replicates=0).size
        assert estimate(data, method, replicates=0).size == pytest.approx(expected, rel=1e-5)
    endless = estimate(Frequencies({1: 900, 2: 30, 3: 10, 9: 10, 200: 5}), method)
    assert (endless.status, endless.size) == ("boundary", np.inf)
    assert estimate(datasets.load("rabbits"), method).status == "not-applicable"


def test_a_mixture_leaves_its_saddle_and_says_when_the_size_is_not_determined():
    def two(point):
        return FiniteMixture(jax.nn.softmax(point["shares"]), poisson(point["rates"]))

    method = fitted(two, {"shares": jnp.zeros(2), "rates": jnp.zeros(2)})
    fit = estimate(datasets.load("scrapie"), method, replicates=0)
    assert fit.size == pytest.approx(392, abs=0.5)  # Kuhnert et al. (2008).
    assert np.ptp(fit.details["parameters"]["rates"]) > 1
    alike = estimate(CHOLERA, method, replicates=0)
    assert (alike.status, alike.size) == ("ok", pytest.approx(88.46118))


def test_a_flat_direction_matters_only_if_it_moves_the_size():
    def law(point):
        rate = jnp.exp(point[0] + point[1])
        return jaxest.distributions.MomentModel(jnp.array([jnp.exp(point[2]), rate, rate**2]))

    assert estimate(Frequencies([30, 9]), fitted(law, [0, 0, 0]), replicates=0).status == "singular"
    assert estimate(CHOLERA, fitted(law, [0, 0, 0]), replicates=0).status == "not-applicable"
    doubled = fitted(lambda point: poisson(point.sum()), np.zeros(2))
    assert estimate(CHOLERA, doubled, replicates=0).size == pytest.approx(88.46118)


def test_any_optimiser_reaches_the_maximum_or_says_so():
    start = {"mean": 0, "k": 0}
    fit = estimate(GAMMA, fitted(gamma, start, optax.adam(0.1), "mine"), replicates=0)
    expected = estimate(GAMMA, "negative-binomial", replicates=0)
    assert (fit.method, fit.size) == ("mine", pytest.approx(expected.size, rel=1e-6))
    k = expected.details["parameters"]["concentration"]
    assert np.exp(fit.details["parameters"]["k"]) == pytest.approx(k, rel=1e-5)
    stuck = estimate(CHOLERA, fitted(poisson, 2.0, optax.set_to_zero()), replicates=0)
    assert (stuck.status, np.isnan(stuck.size)) == ("not-converged", True)


def test_a_numpyro_count_is_truncated_and_occasions_are_checked():
    method, rabbits = fitted(lambda x: dist.Binomial(18, logits=x), 0), datasets.load("rabbits")
    fit = estimate(rabbits, method, replicates=0)
    assert fit.size == pytest.approx(estimate(rabbits, "poisson", replicates=0).size)
    other = estimate(Frequencies(rabbits.to_dict(), 20), method, replicates=0)
    assert ["other-occasions" in [x.code for x in each.notes] for each in (fit, other)] == [
        False,
        True,
    ]


@pytest.mark.slow
def test_a_law_that_loses_its_digits_at_the_poisson_limit_still_reaches_it():
    method, data = (
        fitted(lambda x: dist.NegativeBinomial2(*jnp.exp(x)), np.zeros(2)),
        Frequencies([368, 184, 61, 15, 3]),
    )
    ours, named = (
        estimate(data, each, interval="profile") for each in (method, "negative-binomial")
    )
    assert (ours.size, ours.lower, ours.upper) == pytest.approx(
        (named.size, named.lower, named.upper), rel=1e-4
    )


@pytest.mark.slow
def test_it_goes_into_traces_sweeps_and_the_refined_bootstraps(x64):
    method, seen = fitted(poisson, 0.0), pure.histogram(CHOLERA)
    slopes = [
        jax.jit(jax.grad(lambda h, each=each: pure.estimate(h, each).size))(seen).frequencies
        for each in (method, "poisson")
    ]
    np.testing.assert_allclose(*slopes, rtol=1e-6)
    ours, theirs = (estimate(CHOLERA, m, interval="t", replicates=99) for m in (method, "poisson"))
    assert (ours.lower, ours.upper) == pytest.approx((theirs.lower, theirs.upper), rel=1e-5)
    rows = jaxest.simulate.sweep("kuhnert-1", 300, [method, "poisson"], datasets=9, replicates=0)
    assert rows[0]["rmse"] == pytest.approx(rows[1]["rmse"])


def test_it_keeps_the_values_that_its_variables_had_and_survives_pickling():
    shift = np.zeros(1)
    first = fitted(lambda x: poisson(x + shift[0]), 0)
    shift[0] = 1
    assert first != fitted(lambda x: poisson(x + shift[0]), 0)
    assert (
        fitted(poisson, 0) == pickle.loads(pickle.dumps(fitted(poisson, 0))) != fitted(poisson, 1)
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((jnp.exp, 0), "must return a distribution"),
        ((dist.Poisson(1.0), 0), "must be a function"),
        ((lambda x: dist.Normal(x), 0), "count from 0, not Normal"),
        ((poisson, np.zeros(2)), r"a batch of \(2,\)"),
        ((gamma, {"mean": 0, "k": np.inf}), r"init\['k'\] is not finite"),
        ((gamma, {"mean": 0}), "KeyError"),
        ((poisson, "0"), "plain number"),
        ((poisson, {}), "has 0 numbers"),
        ((poisson, 1e3), "init"),
        ((lambda x: ZeroTruncatedPoisson(x), -1), "init"),
        ((lambda x: ZeroTruncatedPoisson(np.exp(x)), 0), "cannot trace"),
        ((lambda x: poisson(jnp.sqrt(x)), 0), "gradient is not finite"),
        ((lambda x: poisson(jnp.clip(x, -1, 1)), 1.003), "does not depend on init"),
        ((lambda x: OneInflated(poisson(x[0]), jax.nn.sigmoid(x[1])), [0, -25]), r"on init\[1\]"),
        ((poisson, 0, "sgd"), "optimizer must be"),
        ((poisson, 0, None, "poisson"), "jaxest's own"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        fitted(*arguments)
