"""Moments to pseudo-canonical moments by the quotient-difference algorithm, and back."""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxest.common import loops
from jaxest.moments._vectors import TOLERANCE, add, advance, as_vector, delay, divide, interleave


def qd(moments: jax.Array, known: jax.Array, tolerance: float) -> tuple[jax.Array, jax.Array]:
    """z_1..z_n from the `known` entries of s_0..s_n, and which of them are defined."""
    n = moments.size - 1

    def rhombus(columns: tuple[jax.Array, ...], _: None) -> tuple[tuple, tuple]:
        q, e, q_defined = columns
        e_defined = q_defined & advance(q_defined)
        e = add(advance(q), -q, advance(e), tolerance)
        defined = e_defined & advance(e_defined) & (e != 0)
        following = divide(advance(q) * advance(e), e, defined)
        return (following, e, defined), (q[0], e[0], q_defined[0], e_defined[0])

    defined = known[:-1] & known[1:] & (moments[:-1] != 0)
    start = (divide(moments[1:], moments[:-1], defined), jnp.zeros(n), defined)
    _, (q, e, q_defined, e_defined) = loops.scan(rhombus, start, length=(n + 1) // 2)
    return interleave(q, e)[:n], interleave(q_defined, e_defined)[:n]


def moments_to_pseudo(moments: ArrayLike) -> jax.Array:
    """Pseudo-canonical moments z_1..z_n of s_0..s_n, by the QD algorithm.

    z_k = (s_k - s_k⁻) / (s_(k-1) - s_(k-1)⁻), where s_k⁻ is the least k-th moment that the
    earlier ones allow on [0, ∞) (Thesis 2.12). The mass s_0 need not be 1.

    A difference within 1e-10 of the terms subtracted counts as zero. Entries that would
    need a division by zero are NaN; they do not reach the gradients of the others.

    >>> with jax.enable_x64(True):
    ...     moments_to_pseudo([1, 1, 2, 6, 24]).tolist()
    [1.0, 1.0, 2.0, 2.0]
    """
    s = as_vector(moments, "moments", 2)
    z, defined = qd(s, jnp.isfinite(s), TOLERANCE)
    return jnp.where(defined, z, jnp.nan)


def pseudo_to_moments(pseudo: ArrayLike) -> jax.Array:
    """Moments (1, s_1, ..., s_n) from z_1..z_n: the inverse of `moments_to_pseudo`.

    s_k sums, over the paths of k steps up and k down that stay at or above height 0, the
    product of z_h for each step down from height h. Nothing is subtracted or divided, so
    every moment has full relative precision, on the boundary (some z = 0) as well.

    >>> with jax.enable_x64(True):
    ...     pseudo_to_moments([2, 0, 5]).tolist()
    [1.0, 2.0, 4.0, 8.0]
    """
    z = as_vector(pseudo, "pseudo")
    odd, even = pairs(z)

    def two_steps(paths: jax.Array) -> jax.Array:
        between = paths + even * advance(paths)
        return delay(between) + odd * between

    def extend(paths: jax.Array, _: jax.Array) -> tuple[jax.Array, jax.Array]:
        paths = two_steps(paths) if matrix is None else paths @ matrix
        return paths, paths[0]

    # For a card, shifts that are written out fuse into vast kernels, which are slow to compile.
    matrix = jax.vmap(two_steps)(jnp.eye(odd.size)) if loops.for_accelerator() else None
    _, moments = loops.short_scan(extend, jnp.eye(1, odd.size)[0], z)
    return jnp.pad(moments, (1, 0), constant_values=1.0)


def pairs(values: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The first, third, ... and the second, fourth, ... entries, zero-padded to n // 2 + 1."""
    padded = jnp.pad(values, (0, 2 - values.size % 2))
    return padded[0::2], padded[1::2]
