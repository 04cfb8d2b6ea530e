"""Recurrence coefficients of the monic orthogonal polynomials of a measure.

With P_(k+1) = (x - a_k) P_k - b_k P_(k-1) (Thesis 2.22), the coefficients are kept in one vector
(a_0, b_1, a_1, b_2, ...), whose k-th entry is the first to depend on the moment s_k.
"""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxest.common import loops
from jaxest.moments._qd import pairs
from jaxest.moments._vectors import TOLERANCE, add, advance, as_vector, delay, divide, interleave


def chebyshev(
    moments: jax.Array, known: jax.Array, tolerance: float
) -> tuple[jax.Array, jax.Array]:
    """n recurrence coefficients from the `known` entries of s_0..s_n, and which are defined."""
    n = moments.size - 1
    count = jnp.cumprod(known).sum()

    # row[j] is the integral of x^(k+j) P_k divided by that of x^k P_k, so nothing overflows.
    def step(state: tuple[jax.Array, ...], k: jax.Array) -> tuple[tuple, tuple]:
        row, previous, regular = state
        a = row[1] - previous[1]
        following = add(
            advance(advance(row)), -a * advance(row), -advance(advance(previous)), tolerance
        )
        b = following[0]
        a_defined, b_defined = regular & (2 * k + 1 < count), regular & (2 * k + 2 < count)
        regular = b_defined & (b != 0)
        needed = regular & (2 * k + 2 + jnp.arange(n + 1) < count)
        return (divide(following, b, needed), row, regular), (a, b, a_defined, b_defined)

    regular = moments[0] != 0
    start = (divide(moments, moments[0], regular & known), jnp.zeros(n + 1), regular)
    _, (a, b, a_defined, b_defined) = loops.scan(step, start, jnp.arange((n + 1) // 2))
    return interleave(a, b)[:n], interleave(a_defined, b_defined)[:n]


def moments_to_recurrence(moments: ArrayLike) -> jax.Array:
    """The n coefficients (a_0, b_1, a_1, ...) of s_0..s_n, by the Chebyshev algorithm.

    The measure may lie anywhere on the real line. A b_k within 1e-10 of the terms subtracted
    is zero, and the entries after it are NaN.

    >>> with jax.enable_x64(True):
    ...     moments_to_recurrence([1, 0, 1, 0, 3]).tolist()
    [0.0, 1.0, 0.0, 2.0]
    """
    s = as_vector(moments, "moments", 2)
    recurrence, defined = chebyshev(s, jnp.isfinite(s), TOLERANCE)
    return jnp.where(defined, recurrence, jnp.nan)


def recurrence_to_moments(recurrence: ArrayLike) -> jax.Array:
    """Moments (1, s_1, ..., s_n) from (a_0, b_1, a_1, ...): the inverse Chebyshev algorithm.

    s_k is the coefficient of P_0 when x^k is written in the orthogonal polynomials.
    """
    coefficients = as_vector(recurrence, "recurrence")
    a, b = pairs(coefficients)

    def times_x(power: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        power = delay(power) + a * power + b * advance(power)
        return power, power[0]

    _, moments = loops.scan(times_x, jnp.eye(1, a.size)[0], length=coefficients.size)
    return jnp.pad(moments, (1, 0), constant_values=1.0)


def pseudo_to_recurrence(pseudo: ArrayLike) -> jax.Array:
    """(a_0, b_1, a_1, ...) from z: a_k = z_2k + z_(2k+1), b_k = z_(2k-1) z_2k, with z_0 = 0."""
    z = as_vector(pseudo, "pseudo")
    return jnp.where(jnp.arange(z.size) % 2 == 0, delay(z) + z, delay(z) * z)


def recurrence_to_pseudo(recurrence: ArrayLike) -> jax.Array:
    """The inverse of `pseudo_to_recurrence`; NaN after a zero z_(2k-1).

    Positive a and b do not put a measure on [0, ∞). Positive z do.
    """
    coefficients = as_vector(recurrence, "recurrence")

    def step(state: tuple[jax.Array, ...], pair: tuple[jax.Array, ...]) -> tuple[tuple, tuple]:
        (even, defined), (a, b) = state, pair
        odd = add(a, -even, jnp.zeros(()), TOLERANCE)
        regular = defined & (odd != 0) & jnp.isfinite(odd) & jnp.isfinite(b)
        even = divide(b, odd, regular)
        return (even, regular), (
            jnp.where(defined, odd, jnp.nan),
            jnp.where(regular, even, jnp.nan),
        )

    _, (odd, even) = loops.scan(step, (jnp.zeros(()), jnp.array(True)), pairs(coefficients))
    return interleave(odd, even)[: coefficients.size]
