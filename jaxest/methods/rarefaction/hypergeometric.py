"""A class's count in a subsample, exactly, for totals up to 2⁵³.

The class has `count` of the `total` individuals or occasions, and `drawn` of them are kept. All
arguments are whole numbers in floats, of one shape. Differences of log-gamma functions would keep
only five digits at ten billion reads, so none is taken.
"""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import digamma, gammaln

from jaxest.common import loops
from jaxest.data import AnyArray
from jaxest.numerics import at_least, at_most

# Stirling's series has all its digits from here on.
_STIRLING_FROM = 16
_STIRLING_ERRORS = np.array(
    [
        math.lgamma(x) - (x - 0.5) * math.log(x) + x - math.log(2 * math.pi) / 2
        for x in range(1, _STIRLING_FROM + 1)
    ]
)
# Up to this mean the probabilities are summed, over so many counts.
_LARGEST_SUMMED_MEAN, _SUMMED_COUNTS = 25, 76
# |G_k| (k - 1)! for Gregory's coefficients G_k.
_GREGORY = (
    1 / 2,
    1 / 12,
    1 / 12,
    19 / 120,
    9 / 20,
    863 / 504,
    1375 / 168,
    33953 / 720,
    57281 / 180,
)


def log_missed(
    total: jax.Array, count: jax.Array, drawn: jax.Array, fractional: bool = False
) -> jax.Array:
    """log C(total - count, drawn)/C(total, drawn): that the class is missed (Hurlbert 1971).

    Stirling's formula is arranged so that its large terms cancel on paper. If `fractional`,
    `drawn` need not be whole, and the factorials are gamma functions.
    """
    whole, left = total + 1, total + 1 - count - drawn
    possible = left > 0
    left = jnp.where(possible, left, 1.0)
    logs = (left - 0.5) * jnp.log1p(drawn * count / (whole * left))
    logs += count * _log_share_left(drawn, whole) + drawn * _log_share_left(count, whole)
    error = _stirling_error_of_real if fractional else _stirling_error
    errors = error(whole - drawn) - error(whole) + (error(whole - count) - error(left))
    return jnp.where(possible, logs + errors, -jnp.inf)


def log_rising(x: jax.Array, steps: AnyArray) -> jax.Array:
    """log Γ(x + steps) - log Γ(x), for positive reals x and x + steps."""
    logs = steps * (jnp.log(x) - 1) + (x + steps - 0.5) * jnp.log1p(steps / x)
    return logs + _stirling_error_of_real(x + steps) - _stirling_error_of_real(x)


def _log_share_left(taken: jax.Array, whole: jax.Array) -> jax.Array:
    return -jnp.log1p(taken / at_least(whole - taken, 1.0))


def _stirling_error(x: jax.Array) -> jax.Array:
    """log Γ(x) less Stirling's formula."""
    r = 1 / at_least(x, _STIRLING_FROM)
    s = r * r
    series = r * (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188))))
    tabled = jnp.asarray(_STIRLING_ERRORS)[jnp.clip(x, 1, _STIRLING_FROM).astype(int) - 1]
    return jnp.where(x < _STIRLING_FROM, tabled, series)


def _stirling_error_of_real(x: jax.Array) -> jax.Array:
    small = at_most(at_least(x, 1e-300), _STIRLING_FROM)
    direct = gammaln(small) - (small - 0.5) * jnp.log(small) + small - math.log(2 * math.pi) / 2
    return jnp.where(x < _STIRLING_FROM, direct, _stirling_error(x))


def seen_at_least(total: jax.Array, count: jax.Array, drawn: jax.Array, least: int) -> jax.Array:
    """The probability that `least` or more of the class are drawn."""
    if least == 1:
        return -jnp.expm1(log_missed(total, count, drawn))
    fewer = sum_below(total, count, drawn, least, lambda y: 1.0)
    return jnp.where(jnp.minimum(count, drawn) < least, 0.0, jnp.maximum(1 - fewer, 0.0))


def sum_below(
    total: jax.Array,
    count: jax.Array,
    drawn: jax.Array,
    least: int,
    weight: Callable[[jax.Array], jax.Array | float],
) -> jax.Array:
    """Σ weight(y) P(y of the class are drawn), over y below `least`."""

    # P(y) = C(count, y) drawn^(y)/total^(y), in falling powers, times P(0) among the rest.
    def add(y: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        so_far, log_factor = state
        rest = [jnp.maximum(each - y, 0.0) for each in (total, count, drawn)]
        probability = jnp.exp(log_factor + log_missed(rest[0], rest[1], rest[2]))
        ratio = jnp.maximum(count - y, 0) * jnp.maximum(drawn - y, 0)
        ratio /= (y + 1) * jnp.maximum(total - y, 1)
        return so_far + weight(1.0 * y) * probability, log_factor + jnp.log(ratio)

    return loops.fori_loop(0, least, add, (jnp.zeros_like(count), jnp.zeros_like(count)))[0]


def mean_log_successor(total: jax.Array, count: jax.Array, drawn: jax.Array) -> jax.Array:
    """E log(1 + Y), where Y of the class are drawn."""
    summed = count * drawn <= _LARGEST_SUMMED_MEAN * total
    return jnp.where(summed, _by_sum(total, count, drawn), _by_series(total, count, drawn))


def _by_sum(total: jax.Array, count: jax.Array, drawn: jax.Array) -> jax.Array:
    """A running mean, with each probability as a share of those so far, so that none overflows."""
    others = total - count - drawn

    def add(y: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        share, mean = state
        up = share * jnp.maximum(count - y + 1, 0) * at_least(drawn - y + 1, 0)
        down = y * (others + y)
        # Until y is possible, all the weight moves on.
        share = jnp.where(down > 0, up / (up + down), 1.0)
        # Subnormal numbers are slow. An exact 0 can still have a slope.
        share = jnp.where((share > 1e-30) | (share == 0), share, 0.0)
        return share, mean + share * (jnp.log1p(1.0 * y) - mean)

    start = jnp.ones_like(others), jnp.zeros_like(others)
    return loops.fori_loop(1, _SUMMED_COUNTS, add, start)[1]


def _by_series(total: jax.Array, count: jax.Array, drawn: jax.Array) -> jax.Array:
    """Binet's series log x = ψ(x) + Σ c_k/(x (x + 1) .. (x + k - 1)), term by term.

    The mean of each term has a closed form, but for an error of about P(Y = 0).
    """
    value = digamma(count + 1) + digamma(drawn + 1) - digamma(total + 1)
    factor = jnp.ones_like(value)
    for k, coefficient in enumerate(_GREGORY, start=1):
        factor *= (total + k) / ((count + k) * (drawn + k))
        value += coefficient * factor
    return value
