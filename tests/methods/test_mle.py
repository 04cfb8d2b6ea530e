"""The unconditional MLE, the public log-likelihoods, and the one-rate estimators."""

import math
from functools import partial

import jax
import numpy as np
import optax
import pytest
import reference
from scipy import optimize, stats

from jaxest import Frequencies, InputError, datasets, estimate, likelihoods, moments
from jaxest.data._stack import Stack
from jaxest.methods import Mle, parse
from jaxest.methods.mle import _method
from jaxest.runtime._evaluate import evaluate
from jaxest.runtime._kernel import select

MAXIMA = {
    "cholera": (85.7, -7.37284),
    "dolphins": (172.5, -5.82806),
    "traffic": (5647, -17.91849),
    "scrapie": (571.6, -14.10033),
    "polyps_low": (620.9, -21.66026),
    "est": (7471, -23.61252),
}


def fit(data, method="mle", **options):
    data = datasets.load(data) if isinstance(data, str) else data
    return estimate(data, method, replicates=0, **options)


def as_dict(data):
    return dict(zip(data.counts.tolist(), data.frequencies.tolist(), strict=True))


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


@pytest.mark.parametrize("parametrization", ["z", *slow("recurrence", "compact")])
def test_known_maxima(parametrization):
    method = f"mle:parametrization={parametrization}"
    for name, (size, log_likelihood) in MAXIMA.items():
        found = fit(name, method)
        assert (found.status, found.size) == ("ok", pytest.approx(size, rel=0.01)), name
        assert found.details["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-4), name
    found = fit("polyps_high", method)
    assert (found.status, found.size) == ("boundary", np.inf)
    assert found.details["log_likelihood"] == pytest.approx(-25.39289, abs=1e-4)


def test_the_likelihood_of_polyps_high_rises_for_ever(convex):
    at = convex.profile(as_dict(datasets.load("polyps_high")), 10)
    values = [at(unseen) for unseen in (1e3, 1e4, 1e5, 1e6, np.inf)]
    assert values == sorted(values)
    assert values[-1] == pytest.approx(-25.39289, abs=1e-5)


@pytest.mark.parametrize("occasions", [None, 6])
def test_mle_reaches_the_convex_maximum(convex, occasions):
    for table in convex.simulate(12, 1, occasions):
        found = fit(Frequencies(table, occasions=occasions), f"mle:terms={occasions or 10}")
        assert found.status in ("ok", "boundary")
        best = convex.mle(table, occasions or 10, occasions)[0]
        assert found.details["log_likelihood"] == pytest.approx(best, abs=1e-3), table


@pytest.mark.slow
def test_all_terms_of_binomial_data(convex):
    data = datasets.load("rabbits")
    found, (best, unseen) = fit(data, "mle:terms=18"), convex.mle(as_dict(data), 18, 18)
    assert found.details["log_likelihood"] == pytest.approx(best, abs=1e-4)
    assert found.unseen == pytest.approx(unseen, rel=0.01)


@pytest.mark.parametrize("name", ["apples", "Shakespeare"])
def test_long_tails(convex, name):
    data = reference.frequencies(name)
    best = convex.mle(as_dict(data), 10)[0]
    assert fit(data).details["log_likelihood"] == pytest.approx(best, abs=1e-3)


def test_a_pooled_tail_is_added_back():
    pooled = fit(Frequencies({1: 1317, 2: 239, 3: 42, 4: 14, "5+": 9}))
    assert pooled.details["terms"] == 4
    assert pooled.size == pytest.approx(fit(Frequencies([1317, 239, 42, 14])).size + 9)


@pytest.mark.parametrize("name", ["cholera", "traffic", "scrapie"])
def test_profile_limits_lie_where_the_likelihood_has_fallen(convex, name):
    data, found = datasets.load(name), fit(name, interval="profile")
    at = convex.profile(as_dict(data), found.details["terms"])
    for limit, level in ((found.lower, 0.95), (found.upper, 0.95), (found.lower_limit, 0.9)):
        fall, allowed = MAXIMA[name][1] - at(limit - data.observed), stats.chi2.ppf(level, 1) / 2
        assert fall < allowed if limit == np.inf else fall == pytest.approx(allowed, abs=1e-3)
    assert found.lower < found.lower_limit < found.size < found.upper


def test_only_mle_has_a_profile_interval():
    with pytest.raises(InputError, match="Only mle"):
        fit("traffic", "npmle", interval="profile")


@pytest.mark.slow
def test_a_fit_that_ran_out_of_steps_is_never_ok(monkeypatch):
    monkeypatch.setattr(_method, "MomentMle", partial(_method.MomentMle, most_rounds=3))
    assert fit("traffic", "mle").status == "not-converged"


@pytest.mark.parametrize("name", ["cholera", "traffic"])
@pytest.mark.parametrize(
    "method",
    ["poisson", "zelterman", "mixture", "npmle", "penalized-npmle", "mle", *slow("compound-gamma")],
)
def test_standard_error_against_finite_differences(name, method):
    data, found = datasets.load(name), fit(name, method)
    problem = parse(method).prepare(Stack.of([data]))
    cells = problem.cells[0]
    used, step = np.flatnonzero(cells), 1e-3
    moves = step * np.eye(len(cells))[used]
    rows = np.zeros(2 * len(used), int)
    tables = cells + np.vstack([moves, -moves])
    unseen = evaluate(problem.kernel, tables, select(problem.constants, rows), rows == 0)[0].unseen
    slopes = 1 + np.subtract(*unseen.reshape(2, -1)) / (2 * step)
    variance = cells[used] @ slopes**2 - (cells[used] @ slopes) ** 2 / found.size
    assert found.se == pytest.approx(math.sqrt(variance), rel=1e-5)


def test_public_likelihoods_equal_scipys(x64):
    f, p = np.array([7, 0, 40]), np.array([0.4, 0.15, 0.05, 0.4])
    assert likelihoods.conditional(f, p) == pytest.approx(
        stats.multinomial.logpmf(f, 47, p[1:] / 0.6)
    )
    for size in (47, 48, 90, 5000):
        assert likelihoods.residual(size, 47, 0.4) == pytest.approx(
            stats.binom.logpmf(47, size, 0.6)
        )
        assert likelihoods.unconditional(size, f, p) == pytest.approx(
            stats.multinomial.logpmf([size - 47, *f], size, p)
        )
    assert likelihoods.residual(46, 47, 0.4) == -np.inf
    exact = stats.multinomial.logpmf([43, *f], 90, stats.binom.pmf(range(4), 3, 0.2))
    assert likelihoods.truncated_moment(90, f, 0.25 ** np.arange(4), 3) == pytest.approx(exact)
    with pytest.raises(InputError, match="one entry more"):
        likelihoods.conditional(f, p[1:])


def test_the_moment_likelihood_has_its_maximum_at_the_mle(x64):
    found, f = fit("traffic"), datasets.load("traffic").frequencies
    s = moments.pseudo_to_moments(found.details["pseudo"])
    value, slope = jax.jit(jax.value_and_grad(likelihoods.truncated_moment))(found.size, f, s)
    assert value == pytest.approx(found.details["log_likelihood"], abs=1e-8)
    assert slope == pytest.approx(0, abs=1e-8)


def test_poisson_equals_spaders_homogeneous_mle():
    call = "SpadeR::ChaoSpecies[Homogeneous (MLE)]"
    peers = reference.peers()
    for name in {"est", "traffic", "cholera", "scrapie", "dolphins", "polyps_low"} | {"ill"} & {
        *peers
    }:
        found = fit(reference.frequencies(name), "poisson")
        assert found.size == pytest.approx(peers[name][call]["estimate"], abs=1e-3), name


def test_poisson_error_is_the_textbook_one_where_the_model_holds():
    found = fit(Frequencies((1e8 * stats.poisson.pmf(np.arange(1, 13), 0.8)).round()), "poisson")
    assert found.se == pytest.approx(math.sqrt(1e8 / (math.expm1(0.8) - 0.8)), rel=1e-4)


@pytest.mark.parametrize("occasions", [None, 9])
@pytest.mark.parametrize("pooled", [0, 11])
def test_poisson_maximises_its_likelihood(occasions, pooled):
    f = np.array([50, 31, 12])
    data = Frequencies([*f, pooled], occasions=occasions, tail=4 if pooled else None)

    def odds(mean):
        law = stats.binom(9, mean / 9) if occasions else stats.poisson(mean)
        p = law.pmf(range(4))
        return p / (p[1:].sum() if pooled else 1 - p[0])

    best = optimize.minimize_scalar(lambda mean: -f @ np.log(odds(mean)[1:]), bounds=(0.1, 5))
    found = fit(data, "poisson")
    assert found.unseen == pytest.approx(f.sum() * odds(best.x)[0], rel=1e-4)
    assert found.details["log_likelihood"] == pytest.approx(-best.fun)


def test_zelterman():
    assert fit("traffic", "zelterman").size == pytest.approx(1621 / -math.expm1(-2 * 239 / 1317))
    # 4,096 classes, each caught with probability 1/4 on three occasions.
    assert fit(Frequencies([1728, 576, 64], occasions=3), "zelterman").size == pytest.approx(4096)


@pytest.mark.parametrize("optimizer", ["lbfgs", *slow("adam")])
def test_every_optimiser_reaches_the_known_maxima(optimizer):
    for name, (size, log_likelihood) in MAXIMA.items():
        found = fit(name, f"mle:optimizer={optimizer}")
        assert (found.status, found.size) == ("ok", pytest.approx(size, rel=0.01)), name
        assert found.details["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-4), name
        assert found.se == pytest.approx(fit(name).se, rel=0.01), name
    assert fit("polyps_high", f"mle:optimizer={optimizer}").status == "boundary"


@pytest.mark.slow
def test_an_optimiser_that_stalls_is_not_converged_and_has_its_own_spelling():
    stalled, other = (Mle(optimizer=optax.sgd(rate)) for rate in (1e-9, 2e-9))
    found = fit("cholera", stalled)
    assert (found.status, found.size) == ("not-converged", 55)
    assert str(stalled) == str(Mle(optimizer=optax.sgd(1e-9))) != str(other)
    with pytest.raises(InputError, match="GradientTransformation"):
        Mle(optimizer=optax.sgd)


def test_a_vast_even_population_is_found_or_refused():
    shares = np.exp(-0.8) * np.cumprod([1, *(0.8 / np.arange(1, 25))])
    billion, trillion = (
        estimate(
            Frequencies(np.random.default_rng(0).multinomial(size, shares)[1:]), "mle", replicates=0
        )
        for size in (10**9, 10**12)
    )
    assert billion.lower_limit < 1e9 == pytest.approx(billion.size, rel=1e-4)
    assert trillion.status == "not-converged"
