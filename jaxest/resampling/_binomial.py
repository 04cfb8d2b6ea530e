"""Exact binomial draws from our own random bits.

`jax.random.binomial` cannot run under `shard_map`, and takes several times as long.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import loops
from jaxest.resampling._bits import uniform

# Up to this mean a draw is by inversion. It then has no chance of reaching the limit.
_MOST_INVERTED, _INVERSION_LIMIT, _STEPS_A_TURN = 30.0, 128.0, 8
# Stirling's series is exact to 1e-12 from here on.
_TABULATED = 10
_STIRLING_ERRORS = np.array(
    [
        math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + (k + 1) - math.log(2 * math.pi) / 2
        for k in range(_TABULATED)
    ]
)


def binomial(streams: jax.Array, trials: jax.Array, chance: jax.Array) -> jax.Array:
    """One draw for each of `streams`, which are random uint64. NaN parameters give NaN."""
    streams, n, chance = jnp.broadcast_arrays(streams, trials, chance)
    p = jnp.minimum(chance, 1 - chance)
    mean = n * p
    is_small, is_large = mean <= _MOST_INVERTED, (mean > _MOST_INVERTED) & jnp.isfinite(mean)
    small = _inverted(streams, jnp.where(is_small, n, 0.0), p)
    drawn = jnp.where(is_small, small, _rejected(streams, n, p, is_large))
    return jnp.where(chance > 0.5, n - drawn, drawn)


def _inverted(streams: jax.Array, n: jax.Array, p: jax.Array) -> jax.Array:
    odds, limit = p / (1 - p), jnp.minimum(n, _INVERSION_LIMIT)

    def turn(state: tuple[Any, ...]) -> tuple[Any, ...]:
        k, drawn, left, mass = state
        for _ in range(_STEPS_A_TURN):
            left -= mass
            drawn += (left >= 0) & (k < limit)
            mass *= (n - k) * odds * (1 / (k + 1))
            k += 1
        return k, drawn, left, mass

    def going_on(state: tuple[Any, ...]) -> jax.Array:
        return jnp.any((state[1] == state[0]) & (state[0] < limit))

    first = jnp.zeros(()), jnp.zeros_like(n), uniform(streams, np.uint64(0))
    return loops.while_loop(going_on, turn, (*first, jnp.exp(n * jnp.log1p(-p))))[1]


def _rejected(streams: jax.Array, n: jax.Array, p: jax.Array, wanted: jax.Array) -> jax.Array:
    """Transformed rejection: the algorithm BTRS of Hörmann (1993)."""

    def attempt(state: tuple[Any, ...]) -> tuple[Any, ...]:
        number, drawn, waiting = state
        spread, mode = jnp.sqrt(n * p * (1 - p)), jnp.floor((n + 1) * p)
        b = 1.15 + 2.53 * spread
        a = -0.0873 + 0.0248 * b + 0.01 * p
        u, v = uniform(streams, number) - 0.5, uniform(streams, number + np.uint64(1))
        edge = 0.5 - jnp.abs(u)
        proposed = jnp.floor((2 * a / edge + b) * u + n * p + 0.5)
        height = v * (2.83 + 5.1 / b) * spread / (a / edge**2 + b)
        k = jnp.clip(proposed, 0, n)
        passed = (k == proposed) & (jnp.log(height) <= _log_ratio(n, p, k, mode))
        return number + np.uint64(2), jnp.where(waiting & passed, k, drawn), waiting & ~passed

    first = jnp.uint64(1), jnp.full_like(n, jnp.nan), wanted
    return loops.while_loop(lambda state: state[2].any(), attempt, first)[1]


def _log_ratio(n: jax.Array, p: jax.Array, k: jax.Array, mode: jax.Array) -> jax.Array:
    """log P(k)/P(mode). Differences of log-gamma would lose five digits at 1e10 trials."""
    step = k - mode
    return (
        (n - mode + 0.5) * jnp.log1p(step / (n - k + 1))
        - (mode + 0.5) * jnp.log1p(step / (mode + 1))
        + step * jnp.log((n - k + 1) * p / ((k + 1) * (1 - p)))
        + (_stirling_error(mode) + _stirling_error(n - mode))
        - (_stirling_error(k) + _stirling_error(n - k))
    )


def _stirling_error(k: jax.Array) -> jax.Array:
    """log k! less (k + 1/2) log(k + 1) - (k + 1) + log(2π)/2."""
    x = 1 / (k + 1)
    error = x * (1 / 12 - x**2 * (1 / 360 - x**2 * (1 / 1260 - x**2 * (1 / 1680))))
    for small, exact in enumerate(_STIRLING_ERRORS):
        error = jnp.where(k == small, exact, error)
    return error
