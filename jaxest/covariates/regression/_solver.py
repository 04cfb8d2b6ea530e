"""The fit of any model by Newton's method, once or in each replicate."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.covariates.regression._huggins import Huggins
from jaxest.covariates.regression._models import (
    HIGHEST_SHAPE,
    LOWEST_SHAPE,
    ByUnit,
    Model,
    Solution,
    Units,
)
from jaxest.data import Floats
from jaxest.numerics import Factors, Quadratic, factorise, newton
from jaxest.resampling import key_of
from jaxest.runtime import Program, current_plan

AnyModel = Model | Huggins

_MOST_STEPS, _LONGEST_STEP = 200, 3.0
# The squared Newton decrement at which the fit ends, plus this share of the number of units.
_TOLERANCE, _RELATIVE_TOLERANCE = 1e-10, 1e-16
# A replicate of histories ends with a step that moves no log odds by more than this. The error
# that is left is about its square, far below the bootstrap's own.
_LAST_MOVE = 0.05
# A linear predictor with a larger variance is running off to infinity.
_LARGEST_VARIANCE, _LARGEST_VARIANCE_TIMES_UNITS = 1e5, 1e12


def _factors(curvature: jax.Array, total: jax.Array, free: Any) -> Factors:
    # A coefficient that no unit informs has no curvature, and so a vast variance.
    curvature += 1e-15 * total * jnp.eye(len(curvature))
    return factorise(curvature, jnp.abs(jnp.diag(curvature)), free)


def solve(
    model: AnyModel, units: Units, weights: jax.Array, start: jax.Array, near: float = 0.0
) -> Solution:
    """The curvature is made positive definite by modified Cholesky factors."""
    width, total = len(start) - len(model.shapes), weights.sum()
    is_shape, objective = np.arange(len(start)) >= width, model.objective(units, weights)

    def quadratic(at: jax.Array) -> Quadratic:
        loss, gradient, hessian = objective(at)
        held = ((at < LOWEST_SHAPE) & (gradient > 0)) | ((at > HIGHEST_SHAPE) & (gradient < 0))
        factors = _factors(hessian, total, ~(held & is_shape))
        step, root = -factors.solve(gradient), factors.root()
        reach = model.reach(step, units) / _LONGEST_STEP
        return Quadratic(loss, gradient, step, reach, root @ root.T)

    tolerance = _TOLERANCE + _RELATIVE_TOLERANCE * total
    parameters, last, converged = newton(
        quadratic, start, tolerance, _MOST_STEPS, near / _LONGEST_STEP
    )
    covariance = last.extra
    largest = jnp.minimum(_LARGEST_VARIANCE, _LARGEST_VARIANCE_TIMES_UNITS / total)
    separated = jnp.diag(covariance)[:width].max() > largest
    total_unseen = jnp.sum(
        jnp.where(weights > 0, weights * model.unseen_of(parameters, units), 0.0)
    )
    return Solution(parameters, -last.loss, covariance, converged, separated, total_unseen)


def solved(model: AnyModel, units: Units, weights: Floats) -> tuple[Solution, ByUnit]:
    """The fit, on the host."""
    start = model.start(units, weights)
    return next(current_plan().launch(lambda _: _fit_once(model, units, weights, start), [0]))


@Program
def _fit_once(
    model: AnyModel, units: Units, weights: jax.Array, start: jax.Array
) -> tuple[Solution, ByUnit]:
    solution = solve(model, units, weights, start)
    parameters = jnp.asarray(solution.parameters)
    if isinstance(model, Huggins):
        information = model.information(parameters, units, weights)
        root = _factors(information, weights.sum(), np.ones(len(start), bool)).root()
        covariance = jnp.where(solution.separated, solution.covariance, root @ root.T)
        solution = solution._replace(covariance=covariance)
    return solution, model.by_unit(parameters, units)


@Program
def fit_replicates(model: AnyModel, units: Units, weights: jax.Array, start: jax.Array) -> Solution:
    """`weights` has a row a replicate."""
    near = _LAST_MOVE if isinstance(model, Huggins) else 0.0
    solutions = current_plan().map_tables(
        lambda each: solve(model, units, each, start, near), weights
    )
    return solutions._replace(covariance=jnp.diagonal(solutions.covariance, axis1=1, axis2=2))


@Program
def part_errors(
    model: AnyModel,
    units: Units,
    parameters: jax.Array,
    tables: jax.Array,
    shares: jax.Array,
    seed: jax.Array,
    numbers: jax.Array,
) -> jax.Array:
    """By replicate and part: the unseen that were estimated, less those that were drawn.

    The first cell of a table is the unseen. A part has a row of `shares`: of each cell's units,
    those that it holds.
    """
    unseen = jax.vmap(lambda at: model.unseen_of(at, units))(parameters)
    keys = jax.vmap(lambda number: jax.random.split(key_of(seed, number)))(numbers)

    def held(keys: jax.Array, counts: jax.Array, share: jax.Array) -> jax.Array:
        return jax.lax.cond(
            jnp.any((share > 0) & (share < 1)),
            lambda: jax.vmap(jax.random.binomial, (0, 0, None))(keys, counts, share),
            lambda: counts * share[None, :],
        )

    def error(share: jax.Array) -> jax.Array:
        seen = held(keys[:, 0], tables[:, 1:], share[1:])
        missed = held(keys[:, 1], tables[:, :1], share[:1])
        return jnp.sum(seen * jnp.minimum(unseen, 1e100), axis=1) - missed[:, 0]

    return jax.lax.map(error, shares).T
