"""The two tails of a count, in logs, with derivatives of every order in its parameters.

JAX's incomplete gamma and beta functions underflow, and have no derivative in a shape. Each tail is
an integral of a log-concave function, so one rule of quadrature serves them all.
"""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.numerics import bisect

# A panel ends where the log of the integrand has fallen by one of these.
_FALLS = np.array([1e-6, 1e-4, 3e-3, 0.05, 0.5, 3, 12, 40])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# The peak is sought within this of 0, and a panel's end at distances from it between these.
_FURTHEST_PEAK, _NEAREST, _FURTHEST = 700.0, 1e-12, 1e18
_HALVINGS_TO_THE_PEAK, _HALVINGS_TO_AN_END = 48, 14


def log_integral(
    log_f: Callable[[jax.Array], jax.Array],
    ends: tuple[float, float],
    bends: Sequence[jax.Array] = (),
) -> jax.Array:
    """log ∫ f between the `ends`, for a batch of log-concave f. Panels also end at the `bends`."""

    def frozen(x: jax.Array) -> jax.Array:
        return lax.stop_gradient(log_f(x))

    def falls(x: jax.Array) -> jax.Array:
        return ~(lax.stop_gradient(jax.jvp(log_f, (x,), (jnp.ones_like(x),))[1]) > 0)

    blank = jnp.zeros(jax.eval_shape(log_f, 0.0).shape)
    low, high = (blank + end for end in np.clip(ends, -_FURTHEST_PEAK, _FURTHEST_PEAK))
    peak = bisect(falls, low, high, _HALVINGS_TO_THE_PEAK)[0]
    top, column = frozen(peak), (-1, *[1] * blank.ndim)
    signed = np.append(-_FALLS, _FALLS).reshape(column)
    distances = bisect(
        lambda far: ~(frozen(peak[None] + np.sign(signed) * far) > top[None] - abs(signed)),
        jnp.full((len(signed), *blank.shape), _NEAREST),
        jnp.full((len(signed), *blank.shape), _FURTHEST),
        _HALVINGS_TO_AN_END,
        in_logs=True,
    )[1]
    edges = peak[None] + np.sign(signed) * distances
    within = [jnp.clip(lax.stop_gradient(each), edges.min(0), edges.max(0))[None] for each in bends]
    edges = jnp.sort(jnp.clip(jnp.concatenate([edges, peak[None], *within]), *ends), axis=0)
    halves = jnp.diff(edges, axis=0)[:, None] / 2
    nodes, weights = (each.reshape(1, *column) for each in (1 + _NODES, _WEIGHTS))
    values = jnp.exp(log_f(edges[:-1, None] + halves * nodes) - top)
    return top + jnp.log(jnp.sum(halves * weights * values, axis=(0, 1)))


def _side(above: bool) -> tuple[float, float]:
    return (-np.inf, 0.0) if above else (0.0, np.inf)


def log_gamma_ratio(count: jax.Array, rate: jax.Array, above: bool) -> jax.Array:
    """The log of P(X ≥ t), or else of P(X < t), over t P(X = t), for a Poisson count X.

    That divisor is the slope of either tail in the log of the rate.
    """
    return log_integral(lambda x: count * x - rate * jnp.expm1(x), _side(above))


def log_beta_ratio(
    count: jax.Array, power: jax.Array, log_odds: jax.Array, above: bool
) -> jax.Array:
    """The same for a tail whose slope in the log of some odds o is a multiple of o^t/(1 + o)^power.

    A binomial count has the power M + 1, and a negative binomial one t + k.
    """

    def log_slope(x: jax.Array) -> jax.Array:
        return count * x - power * (jax.nn.softplus(log_odds + x) - jax.nn.softplus(log_odds))

    return log_integral(log_slope, _side(above))
