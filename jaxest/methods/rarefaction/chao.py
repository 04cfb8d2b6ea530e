"""Hill numbers and coverage at any effort, by the formulas of Chao et al. (2014).

A sample has an effort T, of individuals or occasions, and U sightings in all; for individuals the
two are equal. Every formula reads the sample through a few sums over its classes. `terms` gives
what one class of each count adds to them, so that a replicate costs one matrix product.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import digamma

from jaxest.common import InputError
from jaxest.data import is_number, namespace
from jaxest.methods.rarefaction.hypergeometric import log_missed, mean_log_successor
from jaxest.methods.rarefaction.powers import falling_powers, mean_powers, unseen_power
from jaxest.numerics import at_least, at_most

if TYPE_CHECKING:
    from jaxtyping import Float

# The trapezoid rule in log s for the unseen part of the entropy. It is exact to 1e-13.
_ENTROPY_STEP = 1 / 3
_ENTROPY_NODES = np.exp(np.arange(-50, 4, _ENTROPY_STEP))
CLASSIC_ORDERS, _HIGHEST_ORDER = (0, 1, 2), 100
# An order this near a classic one is that one, as after adding 0.1 ten times.
_SAME_ORDER = 1e-7


def checked_order(q: Any) -> float:
    """An int if it is whole."""
    q = q.item() if np.ndim(q) == 0 and hasattr(q, "item") else q
    if not (is_number(q) and 0 <= float(q) <= _HIGHEST_ORDER):
        raise InputError(f"q must be a number from 0 to {_HIGHEST_ORDER}, not {q!r}.")
    whole = round(float(q))
    return whole if abs(float(q) - whole) < _SAME_ORDER else round(float(q), 12)


class Powers(NamedTuple):
    """For the other orders, with a row for each. The counts j are over the largest."""

    own: Float[jax.Array, " orders *counts"]  # j^q
    last_step: Float[jax.Array, " orders *counts"]  # j (j^q - (j - 1)^q)/T
    # T^q times the estimate of the class's share to the power q
    unbiased: Float[jax.Array, " orders *counts"]
    # E (its count in the subsample)^q, by whole effort and point
    kept: Float[jax.Array, "orders 2 points *counts"]


class Sums(NamedTuple):
    """Sums over the classes of a function of the count j."""

    classes: Float[jax.Array, "*counts"]
    sightings: Float[jax.Array, "*counts"]
    singletons: Float[jax.Array, "*counts"]
    doubletons: Float[jax.Array, "*counts"]
    pairs: Float[jax.Array, "*counts"]  # j (j - 1)
    j_log_j: Float[jax.Array, "*counts"]
    j_digamma: Float[jax.Array, "*counts"]  # j (ψ(T) - ψ(j))
    last_step: Float[jax.Array, "*counts"]  # j (j - 1) log(j/(j - 1))
    # By point: j times the probability that a subsample of the other T - 1 units misses it.
    uncovered: Float[jax.Array, " points *counts"]
    # The rest have a row for the whole effort m at or below each point, and one for m + 1.
    seen: Float[jax.Array, "2 points *counts"]  # The probability that it is in the subsample.
    # j E log(its count in the subsample, given that a certain one is kept)
    j_log_kept: Float[jax.Array, "2 points *counts"]
    powers: Powers | None = None


class Scale(NamedTuple):
    """Powers are taken of counts over the largest, so that none overflows."""

    total: Float[jax.Array, ""]
    largest: Float[jax.Array, ""]

    def unit(self, efforts: jax.Array) -> jax.Array:
        return jax.lax.stop_gradient(jnp.maximum(efforts * self.largest / self.total, 1.0))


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
        j_log_kept=each * kept,
    )


def power_terms(
    orders: tuple[float, ...],
    counts: jax.Array,
    scale: Scale,
    efforts: jax.Array,
    smooth: bool = False,
) -> Powers:
    """Like `terms`, for orders other than 0, 1 and 2."""
    total, largest = scale
    q, j = np.array(orders)[:, None], jnp.minimum(counts, total)[None]
    m, each = jnp.broadcast_arrays(bracket(efforts, total, smooth)[0][:, :, None], j[None])
    own = (j > 0) * (jnp.maximum(j, 1) / largest) ** q
    fall = jnp.where(j > 1, -jnp.expm1(q * jnp.log1p(-1 / jnp.maximum(j, 2))), 1.0)
    unbiased = falling_powers(q, j, largest) / falling_powers(q, total[None, None], total)
    kept = mean_powers(orders, jnp.full_like(m, total), each, m, scale.unit(m))
    return Powers(own, own * fall * j / total, unbiased, kept)


def summed(each: Sums, frequencies: jax.Array) -> Sums:
    return jax.tree.map(lambda term: term @ frequencies, each)


def unseen(sums: Sums, total: jax.Array) -> jax.Array:
    return unseen_of(sums.singletons, sums.doubletons, total)


def unseen_of(f1: Any, f2: Any, total: Any) -> Any:
    """Chao's (1984, 1987) bound, in its bias-corrected form if there are no doubletons."""
    xp = namespace(f1)
    ratio = xp.where(f2 > 0, f1 / xp.where(f2 > 0, f2, 1.0), xp.where(f1 < 1, 0.0, f1 - 1))
    return (total - 1) / total * f1 * ratio / 2


def log_decay(sums: Sums, total: jax.Array) -> jax.Array:
    return log_decay_of(sums.singletons, sums.doubletons, total)


def log_decay_of(f1: Any, f2: Any, total: Any) -> Any:
    """Minus the log of the share of the unseen that one more unit of effort leaves unseen."""
    xp, f0 = namespace(f1), unseen_of(f1, f2, total)
    return xp.where(f0 > 0, xp.log1p(f1 / (total * xp.where(f0 > 0, f0, 1.0))), 1e3)


def missed_share(f1: Any, sightings: Any, decay: Any = 0.0) -> Any:
    """One minus the coverage: f1/s (Good 1953), which falls by `log_decay` for each further unit.

    Chao and Jost (2012, equations 4a and 9a) count the sample's own last unit as the first of them.
    """
    return f1 * namespace(decay).exp(-decay) / sightings


def coverage_deficit(sums: Sums, total: jax.Array, efforts: jax.Array) -> jax.Array:
    """One minus the sample coverage (Chao and Jost 2012, equations 4b and 9a)."""
    decay = log_decay(sums, total) * (1 + at_least(efforts - total, 0))
    beyond = missed_share(sums.singletons, sums.sightings, decay)
    last_step = at_most(at_least(efforts - (total - 1), 0), 1)
    return (1 - last_step) * sums.uncovered / sums.sightings + last_step * beyond


def hill(
    sums: Sums, total: jax.Array, efforts: jax.Array, order: float, smooth: bool = False
) -> jax.Array:
    """The Hill number of order 0, 1 or 2. An infinite effort gives its asymptote."""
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


def other_hills(
    sums: Sums, scale: Scale, efforts: jax.Array, orders: tuple[float, ...], smooth: bool = False
) -> jax.Array:
    """The Hill numbers of the orders in `power_terms`, with a row for each.

    Their asymptote is that of Chao and Jost (2015). Where it has no value, nor has a prediction.
    """
    assert sums.powers is not None
    (total, largest), (own, last_step, unbiased, kept) = scale, sums.powers
    q, (whole, weight) = np.array(orders), bracket(efforts, scale.total, smooth)

    def number(q: np.ndarray, powers: jax.Array, sightings: jax.Array) -> jax.Array:
        return jnp.exp((jnp.log(powers) - q * jnp.log(sightings)) / (1 - q))

    drawn = (whole > 0)[None]
    sightings = jnp.where(drawn, (whole * sums.sightings / total / scale.unit(whole))[None], 1.0)
    within = drawn * number(q[:, None, None], jnp.where(drawn, kept, 1.0), sightings)
    unseen_part = unseen_power(q[:, None], total, log_decay(sums, total), largest)
    estimate = unbiased + sums.singletons * unseen_part
    exists = (estimate > 0) & (q < total + 1)
    observed, end = (
        number(q, each, sums.sightings / largest)
        for each in (own, jnp.where(exists, estimate, own))
    )
    rise = (q * jnp.log1p(-1 / total) - jnp.log1p(-last_step / own)) / (1 - q)
    beyond = jax.vmap(_closing, (0, 0, 0, None))(observed, rise, end, at_least(efforts - total, 0))
    beyond = jnp.where(exists[:, None] | (efforts <= total)[None], beyond, jnp.nan)
    is_beyond = efforts >= total if smooth else efforts > total
    return jnp.where(is_beyond[None], beyond, jax.vmap(_between, (0, None))(within, weight))


def _between(at_whole_efforts: jax.Array, weight: jax.Array) -> jax.Array:
    return (1 - weight) * at_whole_efforts[0] + weight * at_whole_efforts[-1]


def _simpson(sums: Sums, total: jax.Array, efforts: jax.Array) -> jax.Array:
    m = at_least(efforts, 1)
    alike = sums.pairs / sums.sightings**2 * total / jnp.maximum(total - 1, 1)
    return jnp.where(efforts > 0, 1 / (total / (sums.sightings * m) + (1 - 1 / m) * alike), 0.0)


def _shannon_beyond(sums: Sums, total: jax.Array, further: jax.Array) -> jax.Array:
    observed = sums.sightings * jnp.exp(-sums.j_log_j / sums.sightings)
    rise = -jnp.log1p(-1 / total) - sums.last_step / (sums.sightings * (total - 1))
    return _closing(observed, rise, jnp.exp(_entropy(sums, total)), further)


def _closing(observed: jax.Array, rise: jax.Array, end: jax.Array, further: jax.Array) -> jax.Array:
    """Each step closes the same share of the gap as the last, which raised the log by `rise`."""
    step, gap = -observed * jnp.expm1(-rise), end - observed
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
