"""Linear algebra for matrices too small for batched LAPACK to pay."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.common import loops

_SMALLEST_PIVOT = 1e-15


class Factors(NamedTuple):
    """A positive definite inverse in the form S Wᵀ D⁻¹ W S."""

    scale: jax.Array
    whitening: jax.Array
    pivots: jax.Array

    def solve(self, vector: jax.Array) -> jax.Array:
        white = self.whitening @ (self.scale * vector) / self.pivots
        return self.scale * (white @ self.whitening)

    def root(self) -> jax.Array:
        """The upper triangular R for which R Rᵀ is the inverse."""
        return self.scale[:, None] * self.whitening.T * lax.rsqrt(self.pivots)[None, :]


def factorise(
    matrix: jax.Array, diagonal: jax.Array, free: jax.Array, bounded: bool = True
) -> Factors:
    """Gill and Murray's modified Cholesky factors of the `free` rows and columns.

    A positive definite matrix is left as it is. Any other has its diagonal raised, so that a
    solution is always a descent direction. `diagonal` gives the scale of each row.

    Unless `bounded`, a negative pivot only changes its sign. That saves a card half of the
    kernels, but the factors may overflow, so the caller must be able to damp and try again.
    """
    size = len(matrix)
    index, identity = np.arange(size), np.eye(size)
    free &= diagonal > 0
    scale = jnp.where(free, lax.rsqrt(jnp.where(free, diagonal, 1.0)), 0.0)
    scaled = matrix * scale[:, None] * scale[None, :] + jnp.diag(jnp.where(free, 0.0, 1.0))

    def eliminate(both: jax.Array, k: jax.Array) -> tuple[jax.Array, jax.Array]:
        row = both[k]
        below = jnp.where(index > k, row[:size], 0.0)
        pivot = jnp.maximum(jnp.abs(row[k]), _SMALLEST_PIVOT)
        if bounded:
            pivot = jnp.max(jnp.maximum(pivot, below**2))
        return both - (below / pivot)[:, None] * row[None, :], pivot

    # With the bound, steps that are written out hardly fuse, and are slow to compile.
    scan = loops.scan if bounded else loops.short_scan
    both, pivots = scan(eliminate, jnp.hstack([scaled, identity]), index)
    return Factors(scale, both[:, size:], pivots)


def solve_upper(matrix: jax.Array, vector: jax.Array) -> jax.Array:
    """Back substitution. An unknown whose diagonal entry is 0 is set to 0."""
    index = np.arange(len(vector))

    def step(solution: jax.Array, k: jax.Array) -> tuple[jax.Array, None]:
        pivot = matrix[k, k]
        value = (vector[k] - jnp.sum(matrix[k] * solution)) / jnp.where(pivot != 0, pivot, 1.0)
        return jnp.where((index == k) & (pivot != 0), value, solution), None

    return loops.scan(step, jnp.zeros_like(vector), index, reverse=True)[0]


def invert(matrix: jax.Array, least_pivot: float) -> tuple[jax.Array, jax.Array]:
    """A symmetric matrix's inverse and log determinant, by sweeping (Goodnight 1979).

    A pivot below `least_pivot` is raised to it, so a singular matrix gets a vast inverse.
    """

    @jax.custom_batching.custom_vmap
    def swept(matrix: jax.Array) -> tuple[jax.Array, jax.Array]:
        return invert_each(matrix, least_pivot)

    @swept.def_vmap
    def together(_: int, __: list[bool], matrices: jax.Array) -> tuple[Any, Any]:
        # With the matrices along the last axis, a CPU sweeps several in one instruction.
        inverses, determinants = invert_each(jnp.moveaxis(matrices, 0, -1), least_pivot)
        return (jnp.moveaxis(inverses, -1, 0), determinants), (True, True)

    inverse, determinant = swept(matrix)
    return inverse, jnp.log(determinant)


def invert_each(matrices: jax.Array, least_pivot: float) -> tuple[jax.Array, jax.Array]:
    """The inverses and determinants of matrices that lie along the first two axes."""
    index = jnp.arange(len(matrices)).reshape(-1, *[1] * (matrices.ndim - 2))

    def step(state: tuple[jax.Array, jax.Array], k: jax.Array) -> tuple[Any, None]:
        matrices, determinants = state
        pivot = jnp.maximum(matrices[k, k], least_pivot)
        line = jnp.where(index == k, -1.0, matrices[k])
        kept = jnp.where((index == k)[:, None] | (index == k)[None, :], 0.0, matrices)
        return (kept - (line / pivot[None])[:, None] * line[None, :], determinants * pivot), None

    first = matrices, jnp.ones(matrices.shape[2:])
    (swept, determinants), _ = loops.short_scan(step, first, np.arange(len(matrices)))
    return -swept, determinants
