"""Hill numbers and coverage at any effort, by the formulas of Chao et al. (2014).

A sample has an effort T, of individuals or occasions, and U sightings in all; for individuals the
two are equal. Every formula reads the sample through a few sums over its classes. `terms` gives
what one class of each count adds to them, so that a replicate costs one matrix product.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import digamma

from jaxest.methods.rarefaction.hypergeometric import log_missed, mean_log_successor
from jaxest.numerics import at_least, at_most

# The trapezoid rule in log s for the unseen part of the entropy. It is exact to 1e-13.
_ENTROPY_STEP = 1 / 3
_ENTROPY_NODES = np.exp(np.arange(-50, 4, _ENTROPY_STEP))


class Sums(NamedTuple):
    """Sums over the classes of a function of the count j."""

    classes: Any
    sightings: Any
    singletons: Any
    doubletons: Any
    pairs: Any  # j (j - 1)
    j_log_j: Any
    j_digamma: Any  # j (ψ(T) - ψ(j))
    last_step: Any  # j (j - 1) log(j/(j - 1))
    # By point: j times the probability that a subsample of the other T - 1 units misses it.
    uncovered: Any
    # The rest have a row for the whole effort m at or below each point, and one for m + 1.
    seen: Any  # The probability that the class is in the subsample.
    uncovered_around: Any
    j_log_kept: Any  # j E log(its count in the subsample, given that a certain one is kept)


def bracket(
    efforts: jax.Array, total: jax.Array, smooth: bool = False
) -> tuple[jax.Array, jax.Array]:
    """The two whole efforts around each, within the sample, and the weight of the upper one.

    If `smooth`, each effort stands alone, and the factorials become gamma functions.
    """
    if smooth:
        return at_most(efforts, total)[None], jnp.zeros_like(efforts)
    below = jnp.clip(jnp.floor(efforts), 0, total - 1)
    return jnp.stack([below, below + 1]), jnp.minimum(efforts, total) - below


def terms(
    counts: jax.Array,
    total: jax.Array,
    efforts: jax.Array,
    entropy: bool,
    fractional: bool = True,
    smooth: bool = False,
) -> Sums:
    """What a class of each of `counts` adds, along the last axis. A count of 0 adds nothing."""
    j = jnp.where(counts > total, total, counts)
    safe = jnp.maximum(j, 1)
    m, each = jnp.broadcast_arrays(bracket(efforts, total, smooth)[0][:, :, None], j[None, None, :])
    totals = jnp.full_like(m, total)
    missed = log_missed(totals, each, m, smooth)
    exact = jnp.broadcast_to(at_most(efforts, total - 1)[:, None], m.shape[1:])
    exactly_missed = log_missed(totals[0], each[0], exact, fractional)
    kept = jnp.zeros_like(m)
    if entropy:
        kept = mean_log_successor(totals - 1, jnp.maximum(each - 1, 0), at_least(m - 1, 0))
    return Sums(
        classes=1.0 * (j > 0),
        sightings=j,
        singletons=1.0 * (j == 1),
        doubletons=1.0 * (j == 2),
        pairs=j * (j - 1),
        j_log_j=j * jnp.log(safe),
        j_digamma=j * (digamma(total) - digamma(safe)) if entropy else 0 * j,
        last_step=j * (j - 1) * jnp.log1p(1 / jnp.maximum(j - 1, 1)),
        seen=-jnp.expm1(missed),
        uncovered=each[0] * jnp.exp(exactly_missed) * total / (total - exact),
        uncovered_around=each * jnp.exp(missed) * total / jnp.maximum(total - m, 1),
        j_log_kept=each * kept,
    )


def summed(each: Sums, frequencies: jax.Array) -> Sums:
    return jax.tree.map(lambda term: term @ frequencies, each)


def unseen(sums: Sums, total: jax.Array) -> jax.Array:
    """Chao's (1984, 1987) bound, in its bias-corrected form if there are no doubletons."""
    f1, f2 = sums.singletons, sums.doubletons
    ratio = jnp.where(f2 > 0, f1 / jnp.where(f2 > 0, f2, 1.0), at_least(f1 - 1, 0))
    return (total - 1) / total * f1 * ratio / 2


def log_decay(sums: Sums, total: jax.Array) -> jax.Array:
    """Minus the log of the share of the unseen that one more unit of effort leaves unseen."""
    f0 = unseen(sums, total)
    return jnp.where(f0 > 0, jnp.log1p(sums.singletons / (total * jnp.where(f0 > 0, f0, 1.0))), 1e3)


def coverage_deficit(sums: Sums, total: jax.Array, efforts: jax.Array) -> jax.Array:
    """One minus the sample coverage (Chao and Jost 2012, equations 4b and 9a)."""
    decay = log_decay(sums, total)
    at_sample = sums.singletons * jnp.exp(-decay)
    last_step = at_most(at_least(efforts - (total - 1), 0), 1)
    within = (1 - last_step) * sums.uncovered + last_step * at_sample
    beyond = at_sample * jnp.exp(-decay * at_least(efforts - total, 0))
    return jnp.where(efforts >= total, beyond, within) / sums.sightings


def straightened(sums: Sums, total: jax.Array, efforts: jax.Array) -> Sums:
    """The sums with coverage taken as straight between whole efforts, to read its slope."""
    weight = jnp.where(efforts < total - 1, bracket(efforts, total)[1], 0.0)
    return sums._replace(uncovered=_between(sums.uncovered_around, weight))


def hill(
    sums: Sums, total: jax.Array, efforts: jax.Array, order: int, smooth: bool = False
) -> jax.Array:
    """The Hill number of one order. An infinite effort gives its asymptote."""
    whole, weight = bracket(efforts, total, smooth)
    further = at_least(efforts - total, 0)
    if order == 0:
        within = sums.seen
        beyond = sums.classes - unseen(sums, total) * jnp.expm1(-log_decay(sums, total) * further)
    elif order == 1:
        within = whole * sums.sightings / total * jnp.exp(-sums.j_log_kept / sums.sightings)
        beyond = _shannon_beyond(sums, total, further)
    else:
        within, beyond = (_simpson(sums, total, m) for m in (whole, efforts))
    is_beyond = efforts >= total if smooth else efforts > total
    return jnp.where(is_beyond, beyond, _between(within, weight))


def _between(at_whole_efforts: jax.Array, weight: jax.Array) -> jax.Array:
    return (1 - weight) * at_whole_efforts[0] + weight * at_whole_efforts[-1]


def _simpson(sums: Sums, total: jax.Array, efforts: jax.Array) -> jax.Array:
    m = at_least(efforts, 1)
    alike = sums.pairs / sums.sightings**2 * total / jnp.maximum(total - 1, 1)
    return jnp.where(efforts > 0, 1 / (total / (sums.sightings * m) + (1 - 1 / m) * alike), 0.0)


def _shannon_beyond(sums: Sums, total: jax.Array, further: jax.Array) -> jax.Array:
    """It closes the gap to the asymptote by the same share at every step as at its last."""
    observed = sums.sightings * jnp.exp(-sums.j_log_j / sums.sightings)
    rise = -jnp.log1p(-1 / total) - sums.last_step / (sums.sightings * (total - 1))
    step = -observed * jnp.expm1(-rise)
    gap = jnp.exp(_entropy(sums, total)) - observed
    rising = (gap > 0) & (step > 0)
    decay = jnp.log1p(jnp.where(rising, step / jnp.where(rising, gap, 1.0), 1.0))
    return observed - jnp.where(rising, gap, 0.0) * jnp.expm1(-decay * further)


def _entropy(sums: Sums, total: jax.Array) -> jax.Array:
    """The estimator of Chao, Wang and Jost (2013).

    Its unseen part is f1 Σ A^k/(T - 1 + k) over k ≥ 1, which as published is a difference that
    loses every digit. With A = exp(-λ) it is f1 ∫ exp(-(T - 1)s)/(exp(s + λ) - 1) ds.
    """
    # Capped so that the exponential, and with it the gradient, stays finite.
    s, decay = _ENTROPY_NODES / total, jnp.minimum(log_decay(sums, total), 100.0)
    heights = np.exp(-_ENTROPY_NODES) * s / (jnp.expm1(decay) - jnp.expm1(-s))
    unseen_part = sums.singletons * _ENTROPY_STEP * heights.sum()
    return (sums.j_digamma + unseen_part) / sums.sightings + jnp.log(sums.sightings / total)
