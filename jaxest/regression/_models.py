"""The models of a unit's count, and their fit by Newton's method.

A unit's linear predictor η is its covariates times the coefficients, plus its offset. The size is
Horvitz and Thompson's sum over the units seen (van der Heijden et al. 2003).
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import Floats
from jaxest.methods.likelihoods import log_unseen, zero_truncated
from jaxest.numerics import Quadratic, factorise, newton
from jaxest.resampling import key_of
from jaxest.runtime import Program, current_plan

FAMILIES = ("poisson", "geometric", "negative-binomial")
MODELS = (*FAMILIES, *(f"one-inflated-{family}" for family in FAMILIES), "chao", "zelterman")

_MOST_STEPS, _LONGEST_STEP = 200, 3.0
# The squared Newton decrement at which the fit ends, plus this share of the number of units.
_TOLERANCE, _RELATIVE_TOLERANCE = 1e-10, 1e-16
# Beyond these, the log dispersion and the log odds of inflation are on their boundaries.
LOWEST_SHAPE, HIGHEST_SHAPE = -13.0, 10.0
# A linear predictor with a larger variance is running off to infinity.
_LARGEST_VARIANCE, _LARGEST_VARIANCE_TIMES_UNITS = 1e5, 1e12


class Units(NamedTuple):
    """A row for each distinct unit. The covariates are orthonormal, for the solver's sake."""

    covariates: Any
    offsets: Any
    counts: Any


@dataclass(frozen=True)
class Model:
    name: str

    @property
    def is_logistic(self) -> bool:
        """Whether it fits just the odds of a count of 2 against 1 (Böhning et al. 2013)."""
        return self.name in ("chao", "zelterman")

    @property
    def shapes(self) -> tuple[str, ...]:
        """Its parameters beside the coefficients."""
        has = {"dispersion": "negative-binomial", "inflation": "one-inflated"}
        return tuple(shape for shape, word in has.items() if word in self.name)

    def dispersion(self, shapes: jax.Array) -> Any:
        if "dispersion" in self.shapes:
            return jnp.exp(shapes[0])
        return 1.0 if self.name.endswith("geometric") else None

    def inflation(self, shapes: jax.Array) -> Any:
        return jax.nn.sigmoid(shapes[-1]) if "inflation" in self.shapes else None

    def rate(self, eta: jax.Array) -> jax.Array:
        return jnp.exp(eta) * (2 if self.is_logistic else 1)

    def log_likelihood(self, eta: jax.Array, shapes: jax.Array, count: jax.Array) -> jax.Array:
        if self.is_logistic:
            return jnp.where(count <= 2, jax.nn.log_sigmoid(jnp.where(count == 2, eta, -eta)), 0.0)
        return zero_truncated(
            count, self.rate(eta), self.dispersion(shapes), self.inflation(shapes)
        )

    def unseen(self, eta: jax.Array, shapes: jax.Array, count: jax.Array) -> jax.Array:
        """The number of unseen units that one seen stands for."""
        rate = self.rate(eta)
        if self.name == "chao":
            return jnp.where(count <= 2, 1 / (rate + rate**2 / 2), 0.0)
        return 1 / jnp.expm1(-log_unseen(rate, self.dispersion(shapes)))

    def chance_variance(self, eta: jax.Array, shapes: jax.Array, count: jax.Array) -> jax.Array:
        """What the chance of this unit's being seen adds to the variance of the size."""
        unseen, rate = self.unseen(eta, shapes, count), self.rate(eta)
        if self.name == "chao":
            once_or_twice = jnp.exp(-rate) * (rate + rate**2 / 2)
            return jnp.where(count <= 2, (1 - once_or_twice) * (1 + unseen) ** 2, 0.0)
        return unseen * (1 + unseen)

    def parts(self, parameters: jax.Array, units: Units) -> tuple[jax.Array, jax.Array]:
        """Each unit's η, and the shapes."""
        width = units.covariates.shape[1]
        return units.covariates @ parameters[:width] + units.offsets, parameters[width:]


class Solution(NamedTuple):
    parameters: Any
    log_likelihood: Any
    covariance: Any  # 0 for a shape on its boundary.
    converged: Any
    separated: Any
    unseen: Any


def solve(model: Model, units: Units, weights: jax.Array, start: jax.Array) -> Solution:
    """The curvature is made positive definite by modified Cholesky factors."""
    width, total = units.covariates.shape[1], weights.sum()
    is_shape = np.arange(len(start)) >= width

    def quadratic(at: jax.Array) -> Quadratic:
        each = model.log_likelihood(*model.parts(at, units), units.counts)
        loss = -jnp.sum(jnp.where(weights > 0, weights * each, 0.0))
        gradient, hessian = _derivatives(model, units, weights, at)
        held = ((at < LOWEST_SHAPE) & (gradient > 0)) | ((at > HIGHEST_SHAPE) & (gradient < 0))
        # A coefficient that no unit informs has no curvature, and so a vast variance.
        hessian += 1e-15 * total * jnp.eye(len(at))
        factors = factorise(hessian, jnp.abs(jnp.diag(hessian)), ~(held & is_shape))
        step, root = -factors.solve(gradient), factors.root()
        moves = jnp.append(jnp.abs(units.covariates @ step[:width]).max(), jnp.abs(step[width:]))
        return Quadratic(loss, gradient, step, moves.max() / _LONGEST_STEP, root @ root.T)

    tolerance = _TOLERANCE + _RELATIVE_TOLERANCE * total
    parameters, last, converged = newton(quadratic, start, tolerance, _MOST_STEPS)
    covariance = last.extra
    largest = jnp.minimum(_LARGEST_VARIANCE, _LARGEST_VARIANCE_TIMES_UNITS / total)
    separated = jnp.diag(covariance)[:width].max() > largest
    unseen = model.unseen(*model.parts(parameters, units), units.counts)
    total_unseen = jnp.sum(jnp.where(weights > 0, weights * unseen, 0.0))
    return Solution(parameters, -last.loss, covariance, converged, separated, total_unseen)


def _derivatives(
    model: Model, units: Units, weights: jax.Array, parameters: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The loss's gradient and Hessian, from each unit's in its own η and the shapes."""
    eta, shapes = model.parts(parameters, units)
    own = jnp.column_stack([eta, jnp.broadcast_to(shapes[None], (len(eta), len(shapes)))])

    def slope(at: jax.Array, count: jax.Array) -> tuple[jax.Array, jax.Array]:
        return (jax.jacfwd(lambda x: -model.log_likelihood(x[0], x[1:], count))(at),) * 2

    second, first = jax.vmap(jax.jacfwd(slope, has_aux=True))(own, units.counts)
    first = jnp.where(weights[:, None] > 0, weights[:, None] * first, 0.0)
    second = jnp.where(weights[:, None, None] > 0, weights[:, None, None] * second, 0.0)
    x = units.covariates
    cross = x.T @ second[:, 0, 1:]
    hessian = jnp.block(
        [[x.T @ (second[:, 0, :1] * x), cross], [cross.T, second[:, 1:, 1:].sum(0)]]
    )
    return jnp.append(first[:, 0] @ x, first[:, 1:].sum(axis=0)), hessian


class ByUnit(NamedTuple):
    rates: Any
    unseen: Any
    slopes: Any  # Of `unseen`, in η and then the shapes.
    chance_variances: Any


def solved(model: Model, units: Units, weights: Floats) -> tuple[Solution, ByUnit]:
    """The fit, on the host. It starts from one rate for all, given by the mean count."""
    excess = (weights @ (units.counts - 1) + 0.5) / weights.sum()
    level = math.log(min(excess, 1.0) if model.is_logistic else excess)
    x = units.covariates
    slopes = np.linalg.solve(x.T @ x, x.T @ (level - units.offsets))
    start = np.append(slopes, np.full(len(model.shapes), -1.0))
    return next(current_plan().launch(lambda _: _fit_once(model, units, weights, start), [0]))


@Program
def _fit_once(
    model: Model, units: Units, weights: jax.Array, start: jax.Array
) -> tuple[Solution, ByUnit]:
    solution = solve(model, units, weights, start)
    eta, shapes = model.parts(solution.parameters, units)
    slopes = jax.vmap(jax.grad(model.unseen, (0, 1)), (0, None, 0))(eta, shapes, units.counts)
    return solution, ByUnit(
        model.rate(eta),
        model.unseen(eta, shapes, units.counts),
        jnp.column_stack(slopes),
        model.chance_variance(eta, shapes, units.counts),
    )


@Program
def fit_replicates(model: Model, units: Units, weights: jax.Array, start: jax.Array) -> Solution:
    """`weights` has a row a replicate."""
    solutions = current_plan().map_tables(lambda each: solve(model, units, each, start), weights)
    return solutions._replace(covariance=jnp.diagonal(solutions.covariance, axis1=1, axis2=2))


@Program
def part_sizes(
    model: Model,
    units: Units,
    parameters: jax.Array,
    weights: jax.Array,
    shares: jax.Array,
    seed: jax.Array,
    numbers: jax.Array,
) -> jax.Array:
    """By replicate and part. A part has a row of `shares`: of each cell's units, those it holds."""
    unseen = jax.vmap(lambda at: model.unseen(*model.parts(at, units), units.counts))(parameters)
    keys = jax.vmap(key_of, (None, 0))(seed, numbers)

    def size(share: jax.Array) -> jax.Array:
        held = jax.lax.cond(
            jnp.any((share > 0) & (share < 1)),
            lambda: jax.vmap(jax.random.binomial, (0, 0, None))(keys, weights, share),
            lambda: weights * share[None, :],
        )
        return jnp.sum(held * (1 + jnp.minimum(unseen, 1e100)), axis=1)

    return jax.lax.map(size, shares).T
