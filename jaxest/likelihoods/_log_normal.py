"""A Poisson count whose log rate is u = μ + σz, for a standard normal z (Bulmer 1974).

The chances are integrals over z, by the trapezoid rule. Each count has its own nodes, which span
its integrand and crowd where the Poisson factor falls steeply. They carry no derivative.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import log_ndtr

from jaxest.likelihoods._multinomial import stirling
from jaxest.likelihoods._tails import log_integral

_NODES = 48
# The nodes end where the log of the integrand has fallen by this.
_FALL = 34.0
# They are evenly spaced within about this of the steep fall, in u, and spread out beyond it.
_CROWDED = 3.0
_STEPS_TO_THE_MODE = 4


def log_normal_chance(counts: jax.Array, loc: jax.Array, scale: jax.Array) -> jax.Array:
    """log P(X = j), for j from 0."""
    unit = jnp.maximum(counts, 1.0)

    def log_poisson(u: jax.Array) -> jax.Array:
        gap = u - jnp.log(unit)
        return counts * gap - unit * jnp.expm1(gap)

    ends = _span(*lax.stop_gradient((counts, loc, scale)))
    return (
        _averaged(log_poisson, loc, scale, ends, jnp.log(unit)) - stirling(counts) + counts - unit
    )


def log_normal_seen(loc: jax.Array, scale: jax.Array) -> jax.Array:
    """log P(X > 0), with all its digits where that is tiny."""

    def log_poisson(u: jax.Array) -> jax.Array:
        within = jnp.clip(u, -2 * _FALL, 5.0)
        return jnp.log(-jnp.expm1(-jnp.exp(within))) + jnp.minimum(u - within, 0.0)

    # The span is that of min(u, 0) - z²/2, which is within 1/2 of the integrand's log.
    m, s = lax.stop_gradient((loc, scale))
    mode = jnp.clip(-m / s, 0.0, s)
    depth = _FALL - jnp.minimum(m + s * mode, 0.0) + mode**2 / 2
    about_zero, about_scale = jnp.sqrt(2 * depth), jnp.sqrt(2 * (depth + m) + s**2)
    ends = jnp.maximum(-about_zero, s - about_scale), jnp.minimum(about_zero, s + about_scale)
    return _averaged(log_poisson, loc, scale, ends, 0.0)


def _span(counts: jax.Array, loc: jax.Array, scale: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The values of z at which the log of a count's integrand has fallen by `_FALL` or more."""
    # At the mode, y = log(σ² rate) solves y + exp(y) = target.
    target = 2 * jnp.log(scale) + loc + scale**2 * counts
    y = jnp.minimum(target, jnp.log(jnp.maximum(target, 1.0)))
    for _ in range(_STEPS_TO_THE_MODE):
        y -= (y + jnp.exp(y) - target) / (1 + jnp.exp(y))
    u = y - 2 * jnp.log(scale)
    rate = jnp.maximum(jnp.exp(u), 1e-300)
    mode = jnp.where(y > 0, (u - loc) / scale, scale * (counts - rate))
    # Each of the two factors alone gives a bound, which a step of Newton's method then tightens.
    alone = _FALL / rate + jnp.sqrt(2 * _FALL / rate)

    def end(bound: jax.Array) -> jax.Array:
        far = jnp.clip(bound / scale, -np.sqrt(2 * _FALL), np.sqrt(2 * _FALL))
        rise = rate * jnp.expm1(scale * far)
        excess = rise - rate * scale * far + far**2 / 2 - _FALL
        return mode + far - excess / (scale * rise + far)

    return end(-alone), end(jnp.log1p(alone))


def _averaged(
    log_poisson: Callable[[jax.Array], jax.Array],
    loc: jax.Array,
    scale: jax.Array,
    ends: tuple[jax.Array, jax.Array],
    steep: Any,
) -> jax.Array:
    """The log of the mean over z. The nodes are z = centre + width sinh(s), for even s."""
    centre, width = lax.stop_gradient((jnp.clip((steep - loc) / scale, *ends), _CROWDED / scale))
    width = jnp.minimum(width, 10 * (ends[1] - ends[0]))
    first, last = (jnp.arcsinh((end - centre) / width) for end in ends)
    step = (last - first) / (_NODES - 1)
    grown = jnp.exp(first + step * np.arange(_NODES).reshape(-1, *[1] * step.ndim))
    z = centre + width / 2 * (grown - 1 / grown)
    logs = log_poisson(loc + scale * z) - z**2 / 2
    top = lax.stop_gradient(logs.max(axis=0))
    total = jnp.sum(jnp.exp(logs - top) * (grown + 1 / grown), axis=0)
    return top + jnp.log(total * step * width / np.sqrt(8 * np.pi))


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def log_normal_tail(count: jax.Array, loc: jax.Array, scale: jax.Array, above: bool) -> jax.Array:
    """log P(X ≥ t), or else log P(X < t). X ≥ t if the rate exceeds a gamma of shape t."""
    gap, sign = loc - jnp.log(count), 1 if above else -1

    def log_f(x: jax.Array) -> jax.Array:
        return count * (x - jnp.expm1(x)) + log_ndtr(sign * (gap - x) / scale)

    bends = [gap + deviations * scale for deviations in (-8, -3, 0, 3, 8)]
    return log_integral(log_f, (-np.inf, np.inf), bends) + jnp.log(count) - stirling(count)


@log_normal_tail.defjvp
def _moved(above: bool, primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    """The slope of P(X ≥ t) in μ is t P(t), and that in σ is σ times its curvature in μ."""
    count, loc, scale = primals
    value = log_normal_tail(count, loc, scale, above)
    here, next_ = (
        t * jnp.exp(log_normal_chance(t, loc, scale) - value) for t in (count, count + 1)
    )
    change = here * tangents[1] + scale * count * (here - next_) * tangents[2]
    return value, change if above else -change
