"""Kernels for the moment bounds. Their constant turns the cells into moments."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import jax
import jax.numpy as jnp

from jaxest.common import Status
from jaxest.moments import (
    admissible_bound,
    admissible_bound_unrolled,
    leading_orders,
    quadrature_bound,
    sequential_bound,
    solve_orders,
)
from jaxest.runtime import Fit, Kernel, as_one_routine, first_status

_Z95 = NormalDist().inv_cdf(0.95)
# Bounds that are equal in fractions must not count as falling.
_TIE = 1 - 1e-11


def weighted(cells: jax.Array, weights: jax.Array) -> list[jax.Array]:
    """The moments: f_j times its weight, or a matrix of weights times the cells."""
    if weights.ndim == 2:
        return list(weights @ cells)
    return [cells[j + 1] * weights[j] for j in range(len(weights))]


def _enough(cells: jax.Array, weights: jax.Array, min_count: int) -> list[jax.Array]:
    """Whether each moment rests on `min_count` classes. The first two need only exist."""
    classes = weighted(cells, jnp.sign(weights))
    return [count > (0 if j < 2 else min_count - 1) for j, count in enumerate(classes)]


def _at_first_order(moments: list[jax.Array], bound: jax.Array, extra: dict) -> Fit:
    """The fit of a rule that can always fall back on order 1."""
    no_singletons, no_doubletons = moments[0] <= 0, moments[1] <= 0
    unseen = jnp.where(no_singletons, 0.0, jnp.where(no_doubletons, jnp.inf, bound))
    status = first_status(
        (no_singletons, Status.NO_SINGLETONS), (no_doubletons, Status.NO_DOUBLETONS)
    )
    return Fit(unseen, status, extra)


@dataclass(frozen=True)
class Admissible(Kernel):
    """The bound of the largest admissible order, by one of four routes to the same number."""

    min_count: int = 1
    route: str = "product"
    unrolled: bool = False

    def for_replicates(self) -> Kernel:
        return replace(self, unrolled=True)

    def on_replicates(self, draws: jax.Array, weights: jax.Array) -> tuple[jax.Array, jax.Array]:
        if self.route != "product" or self.min_count > 1:
            return super().on_replicates(draws, weights)
        if weights.ndim == 1:
            return as_one_routine(super().on_replicates)(draws, weights)
        # A routine cannot multiply matrices, so it gets n and the moments ready made.
        rows = jnp.pad(jnp.vstack([jnp.ones(weights.shape[1]), weights]), ((0, 0), (1, 0)))

        def one(column: jax.Array) -> tuple[jax.Array, jax.Array]:
            fit = self(column, jnp.ones(len(weights)))
            return column[0] + fit.unseen, fit.status

        return as_one_routine(jax.vmap(one, 1))(rows @ draws)

    def __call__(self, cells: jax.Array, weights: jax.Array) -> Fit:
        moments = weighted(cells, weights)
        if self.min_count > 1:  # A moment of 0 ends the admissible orders.
            enough = _enough(cells, weights, self.min_count)
            moments = [jnp.where(kept, o, 0.0) for kept, o in zip(enough, moments, strict=True)]
        if self.unrolled:
            bound, order = admissible_bound_unrolled(moments)
        else:
            bound, order = admissible_bound(jnp.stack(moments))
        if self.route != "product":
            safe = jnp.where(order > 0, jnp.stack(moments), 1.0), jnp.maximum(order, 1)
            if self.route == "sequential":
                bound = sequential_bound(*safe)
            else:
                bound = quadrature_bound(*safe, self.route)
        return _at_first_order(moments, bound, {"order": order})


@dataclass(frozen=True)
class FixedOrder(Kernel):
    """b'A⁻¹b at the highest order that the weights reach."""

    def __call__(self, cells: jax.Array, weights: jax.Array) -> Fit:
        moments = weighted(cells, weights)
        values, _, regular = solve_orders(jnp.stack(moments))
        admissible = admissible_bound(jnp.stack(moments))[1] == len(values)
        extra = {"order": jnp.int32(len(values)), "admissible": admissible}
        if len(values) == 1:
            return _at_first_order(moments, values[0], extra)
        status = first_status((~regular[-1], Status.SINGULAR), (values[-1] < 0, Status.NEGATIVE))
        return Fit(jnp.where(regular[-1], values[-1], jnp.nan), status, extra)


@dataclass(frozen=True)
class Selected(Kernel):
    """A choice from the whole sequence of bounds."""

    rule: str
    min_count: int

    def __call__(self, cells: jax.Array, weights: jax.Array) -> Fit:
        moments = weighted(cells, weights)
        values, solutions, regular = leading_orders(jnp.stack(moments))
        usable = regular & _all_so_far(jnp.stack(_enough(cells, weights, self.min_count)))[1::2]
        if self.rule == "increasing":
            rising = values >= _TIE * jnp.append(0.0, values[:-1])
            choice = jnp.maximum(jnp.sum(_all_so_far(usable & rising)) - 1, 0)
        else:
            score = values
            if self.rule == "lower-limit":
                spread = jnp.stack(weighted(cells, weights**2))
                score = _lower_limits(cells.sum(), values, solutions, spread)
            choice = jnp.argmax(jnp.where(usable & (values > 0), score, -jnp.inf))
        return _at_first_order(moments, values[choice], {"order": choice + 1})


def _all_so_far(flags: jax.Array) -> jax.Array:
    index = jnp.arange(len(flags))
    return index < jnp.min(jnp.where(flags, len(flags), index))


def _lower_limits(
    observed: jax.Array, values: jax.Array, solutions: jax.Array, spread: jax.Array
) -> jax.Array:
    """The log-normal 95% lower limit of each order.

    With x = A⁻¹b, the slope of the bound in o_j is minus the coefficient of t^j in
    (1 - Σ x_i t^i)², and the variance of the size is the bound plus Σ slope² Var(o_j).
    """
    orders = len(values)
    polynomial = jnp.column_stack([-jnp.ones(orders), solutions])
    square = jnp.zeros((orders, 2 * orders + 1))
    for i in range(orders + 1):
        square += jnp.pad(polynomial[:, i, None] * polynomial, ((0, 0), (i, orders - i)))
    size = observed + values
    variance = values + jnp.sum(square[:, 1:] ** 2 * spread[None, :], axis=1)
    return size * jnp.exp(-_Z95 * jnp.sqrt(variance) / size)
