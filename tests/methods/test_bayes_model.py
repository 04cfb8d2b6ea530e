"""The parts of the Bayesian model, against autodiff, scipy and direct sums."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from devices import assert_lowers_for_cuda
from numpy.testing import assert_allclose
from numpyro.infer.util import log_density
from scipy import special, stats

from jaxest import InputError, bayes
from jaxest.methods.bayes import _nuts
from jaxest.methods.bayes import model as _model
from jaxest.methods.power_series import weights

pytestmark = pytest.mark.usefixtures("x64")
TRAFFIC = np.array([1317.0, 239, 42, 14, 4, 4, 1])


def padded(f):
    arrays = (np.pad(a, (0, 10 - len(f))) for a in (f, 1 / weights(None, len(f))))
    return _model.PaddedCounts(*map(jnp.asarray, arrays), jnp.asarray(len(f) / 2))


@pytest.mark.parametrize(("terms", "occasions"), [(2, None), (5, 6), (10, None)])
def test_the_jacobian_equals_autodiffs(terms, occasions):
    h = 1 / weights(occasions, terms)

    def both(log_z):
        matrix = jax.jacfwd(lambda x: jnp.exp(_model.log_probabilities(x, h)[0][1:]))(log_z)
        return matrix, _model.log_jacobian(log_z, _model.log_probabilities(log_z, h)[1], terms)

    points = np.random.default_rng(0).normal(0, 0.5, (20, terms - 1))
    matrices, ours = jax.jit(jax.vmap(both))(points)
    assert_allclose(ours + np.log(h).sum(), np.linalg.slogdet(matrices)[1], atol=1e-7)


def test_the_samplers_coordinates_have_a_constant_jacobian():
    table, points = padded(TRAFFIC), np.random.default_rng(0).normal(size=(10, 9))

    def potential(log_z):
        return -log_density(_model.padded_model, (table, "unbounded"), {}, {"log_z": log_z})[0]

    @jax.jit
    def jacobians(points):
        unwhiten = _nuts._straightening(table, *_nuts._laplace(potential, table, False))
        return jax.vmap(jax.jacfwd(unwhiten))(points)

    matrices = np.asarray(jacobians(points))
    assert np.ptp(matrices, axis=0).max() > 1e-3, "the map is linear here, so this shows nothing"
    assert np.ptp(np.linalg.slogdet(matrices)[1]) < 1e-9


def test_the_mass_of_the_zero_cell_equals_the_incomplete_beta_function():
    odds, b = (a.ravel() for a in np.meshgrid(np.logspace(-6, 12, 37), np.arange(1, 21) / 2))
    exact = np.log(special.betainc(b, 0.5, 1 / (1 + odds)) * special.beta(b, 0.5))
    assert_allclose(jax.jit(jax.vmap(_model.log_mass_above))(odds, b), exact, atol=1e-6)


@pytest.mark.parametrize("size", [1, 2, 9, 19])
def test_the_least_end_of_the_support_is_the_largest_eigenvalue(size):
    z = np.random.default_rng(0).lognormal(0, 1, (200, size))
    exact = [np.linalg.eigvalsh(np.diag(row**0.5, -1))[-1] ** 2 for row in z]
    assert_allclose(jax.jit(jax.vmap(_model._least_end))(z), exact, rtol=1e-9)


@pytest.mark.parametrize("prior", ["inverse", "uniform"])
def test_drawn_sizes_follow_the_joint_density(prior):
    n, terms, odds, count = 12, 6, 0.5, 50_000
    sizes = np.arange(n, 200_000)
    # The Jeffreys prior times the binomial chance of seeing n of N, integrated over g > τ.
    a, b = sizes - n + 0.5, n + terms / 2
    logs = special.gammaln(sizes + 1) - special.gammaln(sizes - n + 1) + special.betaln(a, b)
    mass = np.exp(logs) * special.betainc(b, a, 1 / (1 + odds)) / sizes ** (prior == "inverse")
    below = np.cumsum(mass / mass.sum())
    drawn, _ = bayes.draw_sizes(np.full(count, odds), n, terms, prior)
    found = np.searchsorted(np.sort(drawn), sizes, "right") / count
    assert np.abs(found - below).max() < stats.kstwobign.isf(1e-6) / count**0.5


@pytest.mark.parametrize("support", _model.SUPPORTS)
def test_the_sampler_lowers_for_cuda(support):
    # On an accelerator the chains run in lockstep.
    chains = jax.vmap(partial(_nuts._one_chain, _nuts.Chain(support, 10, 30)), (None, 0))
    assert_lowers_for_cuda(chains, padded(TRAFFIC), np.array([[0, 0], [0, 1]]))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bayes.model([5]), "T of 2"),
        (lambda: bayes.model([5, -1]), "not negative"),
        (lambda: bayes.model([5, np.nan]), "finite"),
        (lambda: bayes.model([5, 2], occasions=0), "occasions"),
        (lambda: bayes.model([5, 2, 1], occasions=2), "occasions"),
        (lambda: bayes.model([5, 2], prior="uniform"), "improper"),
        (lambda: bayes.model([5, 2], prior="flat"), "prior"),
        (lambda: bayes.model([5, 2], support="finite"), "support"),
        (lambda: bayes.draw_sizes([-0.5], 10, 4), "lower_odds"),
        (lambda: bayes.draw_sizes([np.nan], 10, 4), "lower_odds"),
        (lambda: bayes.draw_sizes(0.5, 10, 4), "lower_odds"),
        (lambda: bayes.draw_sizes([0.5], 0, 4), "observed"),
        (lambda: bayes.draw_sizes([0.5], 10, 4, seed=-1), "seed"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
