"""Exact draws of the zero cell and of N, given draws of the cell probabilities."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv

from jaxest.common import InputError
from jaxest.data import Floats, Ints, integer
from jaxest.methods.bayes.model import check_prior, exponent
from jaxest.resampling import Seed, as_seed

_LARGEST_POISSON = 1e18


def draw_sizes(
    lower_odds: ArrayLike, observed: int, terms: int, prior: str = "rissanen", seed: Seed = 0
) -> tuple[Floats, Ints]:
    """Draws of N from draws of `lower_odds`, and which of those each belongs to.

    The zero cell g is Beta(1/2, T/2) above τ, and N - n is negative binomial(n, 1 - g); under
    the uniform prior, Beta(1/2, T/2 - 1) and n + 1. Rissanen's prior differs from 1/N by a slowly
    falling factor, by which the draws are resampled along their last axis. So take any other
    site with `np.take_along_axis(site, indices, -1)`.

    Args:
        observed: the number of classes seen at most `terms` times. Add the others to N.
    """
    check_prior(prior, integer(terms, "terms", 2))
    observed = integer(observed, "observed", 1)
    rng = np.random.default_rng(as_seed(seed))
    odds, b = np.asarray(lower_odds, np.float64), exponent(terms, prior)
    if not (odds.ndim and odds.size and (np.isfinite(odds) & (odds >= 0)).all()):
        raise InputError("lower_odds must be an array of draws, all finite and not negative.")
    seen = betaincinv(b, 0.5, (1 - rng.random(odds.shape)) * betainc(b, 0.5, 1 / (1 + odds)))
    rate = rng.gamma(observed + (prior == "uniform"), size=odds.shape) * (1 - seen) / seen
    drawable = rate < _LARGEST_POISSON
    sizes = observed + np.where(drawable, rng.poisson(np.where(drawable, rate, 0.0)), rate)
    if prior != "rissanen":
        return sizes, np.broadcast_to(np.arange(odds.shape[-1]), odds.shape)
    indices = np.apply_along_axis(_systematic, -1, _rissanen_factor(sizes), rng)
    return np.take_along_axis(sizes, indices, -1), indices


def _rissanen_factor(sizes: Floats) -> Floats:
    """N times Rissanen's prior: 1/(log2 N · log2 log2 N ...), over the factors above 1."""
    factor, logs = np.ones_like(sizes), sizes
    for _ in range(5):  # No float has a sixth logarithm above 1.
        logs = np.maximum(np.log2(logs), 1.0)
        factor /= logs
    return factor


def _systematic(weights: Floats, rng: np.random.Generator) -> Ints:
    """Resampling that keeps the order of the chain, and nearly every draw."""
    steps = (np.arange(len(weights)) + rng.random()) / len(weights)
    return np.searchsorted(np.cumsum(weights / weights.sum())[:-1], steps)
