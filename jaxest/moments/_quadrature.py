"""Gauss quadrature without LAPACK, whose batched calls on tiny matrices are slow."""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxest.common import InputError, loops
from jaxest.moments._vectors import advance, as_vector, delay, divide
from jaxest.numerics import bisect

_BISECTIONS = 52
_REFINEMENTS = 3
# Stands in for a zero pivot of a matrix scaled to norm 1.
_TINY = 1e-60


def gauss_quadrature(recurrence: ArrayLike) -> tuple[jax.Array, jax.Array]:
    """Ascending nodes and weights of the p-point rule of (a_0, b_1, ..., a_(p-1)) (Thesis 4.2.3).

    The weights sum to 1, and the rule has the moments 0..2p-1 of the measure. If b_k = 0 the
    measure has k points: later coefficients are ignored, and the other nodes have weight 0.
    If b_k < 0 there is no such measure, and all is NaN.

    >>> with jax.enable_x64(True):
    ...     [part.round(12).tolist() for part in gauss_quadrature([2, 1, 2])]
    [[1.0, 3.0], [0.5, 0.5]]
    """
    coefficients = as_vector(recurrence, "recurrence")
    if coefficients.size % 2 == 0:
        raise InputError(
            f"A p-point rule takes 2p - 1 recurrence coefficients, from 2p moments; "
            f"got {coefficients.size}. Drop the last."
        )
    a, b = coefficients[0::2], jnp.pad(coefficients[1::2], (1, 0), constant_values=1.0)
    used = jnp.cumsum(b == 0) == 0
    valid = jnp.all(~used | ((b > 0) & jnp.isfinite(a) & jnp.isfinite(b)))
    nodes, weights = leading_rule(a, b, used & valid)
    return jnp.where(valid, nodes, jnp.nan), jnp.where(valid, weights, jnp.nan)


def leading_rule(a: jax.Array, b: jax.Array, used: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The rule of the `used` leading rows of a Jacobi matrix, padded with weightless nodes.

    All three have shape (p,), and b[0] is ignored.
    """
    index = jnp.arange(a.size)
    coupled = used & (index > 0)
    a = jnp.where(used, a, 0.0)
    off = jnp.where(coupled, jnp.sqrt(jnp.where(coupled, b, 1.0)), 0.0)
    radius = jax.lax.stop_gradient(jnp.max(abs(a) + off + advance(off)))
    scale = 4 * jnp.where(radius > 0, radius, 1.0)
    # Spare rows get distinct eigenvalues above the true ones.
    diagonal = jnp.where(used, a / scale, 0.5 + 0.4 * index / a.size)
    nodes, vectors = _eigensystem(diagonal, off / scale)
    return nodes * scale, jnp.where(used, vectors[0] ** 2, 0.0)


def _pivots(shifted: jax.Array, squares: jax.Array, reverse: bool = False) -> jax.Array:
    """Pivots of the LDL' (or, reversed, UDU') factors of J - x, with a column for each x."""

    def step(pivot: jax.Array, row: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        pivot = _next_pivot(pivot, *row)
        return pivot, pivot

    return loops.scan(step, jnp.ones_like(shifted[0]), (shifted, squares), reverse=reverse)[1]


def _next_pivot(pivot: jax.Array, entry: jax.Array, square: jax.Array) -> jax.Array:
    pivot = entry - square / pivot
    return jnp.where(abs(pivot) < _TINY, -_TINY, pivot)


def _eigenvalues(diagonal: jax.Array, off: jax.Array) -> jax.Array:
    """All those in (-1, 1) at once: J - x has a negative pivot for each one below x."""
    rank, ones = jnp.arange(diagonal.size), jnp.ones_like(diagonal)

    def is_past(x: jax.Array) -> jax.Array:
        pivot, below = ones, jnp.zeros_like(rank)
        for k in range(diagonal.size):
            pivot = _next_pivot(pivot, diagonal[k] - x, off[k] ** 2)
            below += pivot < 0
        return below > rank

    low, high = bisect(is_past, -ones, ones, _BISECTIONS)
    return (low + high) / 2


@jax.custom_jvp
def _eigensystem(diagonal: jax.Array, off: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Eigenvalues and unit eigenvectors (columns); off[k] joins rows k - 1 and k.

    The squared first components are the Christoffel numbers. The three-term recurrence is
    run from both ends toward a vector's largest component, as it is unstable past that.
    """
    row = jnp.arange(diagonal.size)[:, None]

    def refine(_: int, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        shifted = diagonal[:, None] - state[0][None, :]
        down = _pivots(shifted, off**2)
        up = _pivots(shifted, advance(off) ** 2, reverse=True)
        residuals = down + up - shifted
        peak = jnp.argmin(abs(residuals), axis=0)[None, :]
        before = jnp.where(row < peak, -advance(off)[:, None] / down, 1.0)
        after = jnp.where(row > peak, -off[:, None] / up, 1.0)
        vectors = jax.lax.cumprod(before, reverse=True) * jax.lax.cumprod(after)
        norms = jnp.sum(vectors**2, axis=0)
        # The Rayleigh quotient gives small nodes the digits that bisection cannot.
        nodes = state[0] + jnp.sum(jnp.where(row == peak, residuals, 0.0), axis=0) / norms
        return nodes, vectors / jnp.sqrt(norms)[None, :]

    start = (_eigenvalues(diagonal, off), jnp.zeros((diagonal.size, diagonal.size)))
    return loops.fori_loop(0, _REFINEMENTS, refine, start)


@_eigensystem.defjvp
def _eigensystem_jvp(primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    """First-order perturbation theory, so that no derivative passes through the search."""
    nodes, vectors = _eigensystem(*primals)
    diagonal, off = tangents
    half = jax.vmap(delay, 1, 1)(vectors).T @ (off[:, None] * vectors)
    change = vectors.T @ (diagonal[:, None] * vectors) + half + half.T
    gaps = nodes[None, :] - nodes[:, None]
    mixing = jnp.where(gaps != 0, divide(jnp.ones(()), gaps, gaps != 0), 0.0)
    return (nodes, vectors), (jnp.diagonal(change), vectors @ (mixing * change))
