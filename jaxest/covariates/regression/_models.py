"""The models of a unit's count.

A unit's linear predictor η is its covariates times the coefficients, plus its offset. The size is
Horvitz and Thompson's sum over the units seen (van der Heijden et al. 2003).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import AnyArray, Floats
from jaxest.likelihoods import log_unseen, zero_truncated

if TYPE_CHECKING:
    from jaxtyping import Bool, Float

FAMILIES = ("poisson", "geometric", "negative-binomial")
MODELS = (*FAMILIES, *(f"one-inflated-{family}" for family in FAMILIES), "chao", "zelterman")

# Beyond these, the log dispersion and the log odds of inflation are on their boundaries.
LOWEST_SHAPE, HIGHEST_SHAPE = -13.0, 10.0


class Units(NamedTuple):
    """A row for each distinct unit. The covariates are orthonormal, for the solver's sake."""

    covariates: Float[AnyArray, "units covariates"]
    offsets: Float[AnyArray, "#units"]
    counts: Float[AnyArray, " units *lists"]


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

    def dispersion(self, shapes: jax.Array) -> jax.Array | float | None:
        if "dispersion" in self.shapes:
            return jnp.exp(shapes[0])
        return 1.0 if self.name.endswith("geometric") else None

    def inflation(self, shapes: jax.Array) -> jax.Array | None:
        return jax.nn.sigmoid(shapes[-1]) if "inflation" in self.shapes else None

    def rate(self, eta: jax.Array) -> jax.Array:
        return jnp.exp(eta) * (2 if self.is_logistic else 1)

    def log_likelihood(self, eta: jax.Array, shapes: jax.Array, count: AnyArray) -> jax.Array:
        if self.is_logistic:
            return jnp.where(count <= 2, jax.nn.log_sigmoid(jnp.where(count == 2, eta, -eta)), 0.0)
        return zero_truncated(
            count, self.rate(eta), self.dispersion(shapes), self.inflation(shapes)
        )

    def unseen(self, eta: jax.Array, shapes: jax.Array, count: AnyArray) -> jax.Array:
        """The number of unseen units that one seen stands for."""
        rate = self.rate(eta)
        if self.name == "chao":
            return jnp.where(count <= 2, 1 / (rate + rate**2 / 2), 0.0)
        return 1 / jnp.expm1(-log_unseen(rate, self.dispersion(shapes)))

    def chance_variance(self, eta: jax.Array, shapes: jax.Array, count: AnyArray) -> jax.Array:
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

    def unseen_of(self, parameters: jax.Array, units: Units) -> jax.Array:
        return self.unseen(*self.parts(parameters, units), units.counts)

    def objective(
        self, units: Units, weights: jax.Array
    ) -> Callable[[jax.Array], tuple[jax.Array, ...]]:
        """From the parameters to the loss, its gradient and its Hessian."""

        def at_point(at: jax.Array) -> tuple[jax.Array, ...]:
            each = self.log_likelihood(*self.parts(at, units), units.counts)
            loss = -jnp.sum(jnp.where(weights > 0, weights * each, 0.0))
            return loss, *_derivatives(self, units, weights, at)

        return at_point

    def reach(self, step: jax.Array, units: Units) -> jax.Array:
        """The most that a step moves any η or shape."""
        eta, shapes = self.parts(step, units._replace(offsets=np.zeros(())))
        return jnp.append(jnp.abs(eta).max(), jnp.abs(shapes)).max()

    def by_unit(self, parameters: jax.Array, units: Units) -> ByUnit:
        eta, shapes = self.parts(parameters, units)
        slopes = jax.vmap(jax.grad(self.unseen, (0, 1)), (0, None, 0))(eta, shapes, units.counts)
        return ByUnit(
            self.rate(eta),
            self.unseen(eta, shapes, units.counts),
            jnp.column_stack(slopes),
            self.chance_variance(eta, shapes, units.counts),
        )

    def size_gradient(self, slopes: Floats, units: Units) -> Floats:
        """From weighted rows of `ByUnit.slopes`, to their sum in the parameters."""
        return np.append(slopes[:, 0] @ units.covariates, slopes[:, 1:].sum(axis=0))

    def start(self, units: Units, weights: Floats) -> Floats:
        """One rate for all, given by the mean count."""
        excess = (weights @ (units.counts - 1) + 0.5) / weights.sum()
        level = math.log(min(excess, 1.0) if self.is_logistic else excess)
        return np.append(common_level(units, level), np.full(len(self.shapes), -1.0))


class Solution(NamedTuple):
    parameters: Float[AnyArray, "*replicates parameters"]
    log_likelihood: Float[AnyArray, "*replicates"]
    covariance: Float[AnyArray, "_ parameters"]  # 0 for a shape on its boundary.
    converged: Bool[AnyArray, "*replicates"]
    separated: Bool[AnyArray, "*replicates"]
    unseen: Float[AnyArray, "*replicates"]


class ByUnit(NamedTuple):
    rates: Float[AnyArray, " units *lists"]
    unseen: Float[AnyArray, " units"]
    slopes: Float[AnyArray, "units _"]  # Of `unseen`, in η and then the shapes.
    chance_variances: Float[AnyArray, " units"]


def common_level(units: Units, level: float) -> Floats:
    """The coefficients that bring every unit's linear predictor nearest to `level`."""
    x = units.covariates
    return np.linalg.solve(x.T @ x, x.T @ (level - units.offsets))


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
