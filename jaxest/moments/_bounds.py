"""Lower bounds on the mass o_0 of a measure on (0, ∞), from its moments o_1, o_2, ...

The bound of order p is b'A⁻¹b, with b = (o_1 .. o_p) and A = (o_{i+j}), i, j = 1 .. p
(Mao and Lindsay 2001a, section 4.2).
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from jaxest.common import InputError, as_float64, loops

# A difference this small beside the terms subtracted is rounding error: small integer
# counts make pivots exactly zero, and dividing by what is left of them gives 1e15.
_POSITIVE = 1e-10
_CANCELLED = 1e-11
# A card gets two kernels. Left to fuse all the steps, XLA takes several times as long to compile.
_STEPS_BEFORE_THE_CUT = 6


def admissible_bound(moments: ArrayLike) -> tuple[jax.Array, jax.Array]:
    """The bound at the largest admissible order, and that order.

    With z the pseudo-canonical moments of o_1, o_2, ..., order p is admissible when
    z_1 .. z_{2p-1} > 0, and its bound is the sum of p terms

        o_1 (1/z_1 + z_2/(z_1 z_3) + z_2 z_4/(z_1 z_3 z_5) + ...).

    If o_1 or o_2 is not positive, no order is admissible and both results are 0.

    >>> with jax.enable_x64(True):
    ...     bound, order = admissible_bound(jnp.array([1.0, 2.0, 6.0, 24.0]))
    >>> round(float(bound), 6), int(order)
    (0.666667, 2)
    """
    o = _vector(moments)
    o = o[: len(o) // 2 * 2]

    # Viskovatov's recursion: each row is the last one's difference from the one before, over z.
    def step(state: tuple[Any, ...], odd: jax.Array) -> tuple[Any, Any]:
        alive, term, previous, current = state
        difference = current - previous
        alive &= difference[0] > _POSITIVE * jnp.abs(current[0])
        z = jnp.where(alive, difference[0], 1.0)
        term = jnp.where(odd, term / z, term * z)
        following = jnp.where(alive, jnp.append(difference[1:], 0.0) / z, 0.0)
        return (alive, term, current, following), (alive & odd, term)

    row = o[1:] / jnp.where(o[0] > 0, o[0], 1.0)
    start = o[0] > 0, o[0], jnp.zeros_like(row), row
    _, (counted, terms) = loops.short_scan(step, start, np.arange(1, len(o)) % 2 == 1)
    return jnp.sum(jnp.where(counted, terms, 0.0)), jnp.sum(counted, dtype=jnp.int32)


def admissible_bound_unrolled(moments: Sequence[jax.Array]) -> tuple[jax.Array, jax.Array]:
    """`admissible_bound` written out over scalars.

    Under `vmap` this fuses into one loop over the replicates, several times as fast as the
    scan. Its gradient takes seconds to compile, so only replicates use it.
    """
    alive = moments[0] > 0
    scale = 1 / jnp.where(alive, moments[0], 1.0)
    current = [moment * scale for moment in moments[1 : len(moments) // 2 * 2]]
    difference = current
    term, bound = moments[0], jnp.zeros_like(scale)
    order = jnp.zeros_like(scale, jnp.int32)
    for k in range(1, len(current) + 1):
        alive &= difference[0] > _POSITIVE * jnp.abs(current[0])
        z = jnp.where(alive, difference[0], 1.0)
        inverse = 1 / z
        if k % 2:
            term = term * inverse
            bound += jnp.where(alive, term, 0.0)
            order += alive.astype(jnp.int32)
        else:
            term = term * z
        following = [entry * inverse for entry in difference[1:]]
        difference = [new - old for new, old in zip(following, current, strict=False)]
        current = following
        if loops.for_accelerator() and k == _STEPS_BEFORE_THE_CUT:
            state = current, difference, alive, term, bound, order
            current, difference, alive, term, bound, order = jax.lax.optimization_barrier(state)
    return bound, order


def bounds(moments: ArrayLike) -> jax.Array:
    """b'A⁻¹b for every order that the moments reach, admissible or not; NaN if A is singular.

    >>> with jax.enable_x64(True):
    ...     print(bounds(jnp.array([1.0, 2.0, 6.0, 24.0])).round(4))
    [0.5    0.6667]
    """
    values, _, regular = solve_orders(_vector(moments))
    return jnp.where(regular, values, jnp.nan)


def solve_orders(moments: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """For each order: b'A⁻¹b, A⁻¹b padded with zeros, and whether A is regular.

    The rows of [A | b] enter one at a time and pivot only against earlier ones, so a
    singular order does not stop the later ones, as it stops the QD algorithm.
    """
    size = len(moments) // 2
    index = jnp.arange(size)
    right = moments[:size]
    rows = jnp.column_stack([moments[index[:, None] + index[None, :] + 1], right])

    def add_row(upper: jax.Array, p: jax.Array) -> tuple[jax.Array, Any]:
        row, upper = loops.scan(
            lambda row, x: _eliminate(row, x[0], x[1], p), rows[p], (upper, index)
        )
        upper = jnp.where((index == p)[:, None], row[None, :], upper)
        solution, regular = _back_substitute(upper, index <= p)
        return upper, (jnp.sum(solution * right), solution, regular)

    _, (values, solutions, regular) = loops.scan(add_row, jnp.zeros_like(rows), index)
    return values, solutions, regular


def _eliminate(
    row: jax.Array, pivot: jax.Array, k: jax.Array, p: jax.Array
) -> tuple[jax.Array, jax.Array]:
    swap = (k < p) & (jnp.abs(row[k]) > jnp.abs(pivot[k]))
    row, pivot = jnp.where(swap, pivot, row), jnp.where(swap, row, pivot)
    usable = (k < p) & (pivot[k] != 0)
    factor = jnp.where(usable, row[k] / jnp.where(usable, pivot[k], 1.0), 0.0)
    reduced = row - factor * pivot
    # Drop the rounding error of a cancelled entry, but keep its derivative.
    noise = jnp.where(jnp.abs(reduced) <= _CANCELLED * jnp.abs(row), reduced, 0.0)
    return reduced - lax.stop_gradient(noise), pivot


def _back_substitute(upper: jax.Array, used: jax.Array) -> tuple[jax.Array, jax.Array]:
    index = jnp.arange(len(used))
    diagonal = upper[index, index]
    usable = used & (diagonal != 0)

    def step(solution: jax.Array, k: jax.Array) -> tuple[jax.Array, None]:
        residual = upper[k, -1] - jnp.sum(upper[k, :-1] * solution)
        value = residual / jnp.where(usable[k], diagonal[k], 1.0)
        return jnp.where((index == k) & usable, value, solution), None

    solution, _ = loops.scan(step, jnp.zeros_like(diagonal), index, reverse=True)
    return solution, jnp.all(usable == used)


def leading_orders(moments: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """`solve_orders` in quadratic time, but only up to the first singular order.

    With π_k the monic orthogonal polynomials of the functional L(x^i) = o_{i+2}, the bound of
    order p is the sum over k < p of L(π_k/x)²/L(π_k²).
    """
    size = len(moments) // 2

    # A row holds L(x^i π_k) for i = k, k + 1, ...; `low` is L(π_k/x). `bulk` is the row
    # with every term added, and so the scale of its rounding error.
    def step(state: tuple[Any, ...], k: jax.Array) -> tuple[Any, Any]:
        regular, value, solution, (row, bulk, low, poly), (row_0, bulk_0, low_0, poly_0) = state
        regular &= row[0] != 0
        norm = jnp.where(regular, row[0], 1.0)
        value, solution = value + low * low / norm, solution + low / norm * poly
        b = jnp.where(k > 0, norm / row_0[0], 0.0)
        a = row[1] / norm - row_0[1] / row_0[0]
        following = _shifted(row, 2) - a * _shifted(row, 1) - b * _shifted(row_0, 2)
        summed = _shifted(bulk, 2) + abs(a) * _shifted(bulk, 1) + abs(b) * _shifted(bulk_0, 2)
        real = jnp.abs(following) > 1e-15 * summed
        new = (
            jnp.where(regular & real, following, 0.0),
            jnp.where(regular, summed, 0.0),
            jnp.where(regular, jnp.where(k > 0, 0.0, norm) - a * low - b * low_0, 0.0),
            jnp.append(0.0, poly[:-1]) - a * poly - b * poly_0,
        )
        old = jnp.append(norm, row[1:]), bulk, low, poly
        return (regular, value, solution, new, old), (value, solution, regular)

    row, zeros = jnp.append(moments[1 : 2 * size], 0.0), jnp.zeros(size)
    first = row, abs(row), moments[0], zeros.at[0].set(1.0)
    before = jnp.zeros_like(row).at[0].set(1.0), 0 * row, 0.0, zeros
    return loops.scan(step, (True, 0.0, zeros, first, before), jnp.arange(size))[1]


def _shifted(row: jax.Array, places: int) -> jax.Array:
    return jnp.pad(row[places:], (0, places))


def _vector(moments: ArrayLike) -> jax.Array:
    array = as_float64(moments, "moments")
    if array.ndim != 1 or len(array) < 2:
        raise InputError(f"Expected a vector o_1, o_2, ..., not an array of shape {array.shape}.")
    return array
