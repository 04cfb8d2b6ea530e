"""Huggins' (1989, 1991) model of a unit's history over several lists or occasions.

The log odds of a capture are the unit's covariates times that list's coefficients, plus a shift
once the unit has been caught. The likelihood is conditional on at least one capture, whose chance
is π = 1 - Π(1 - p) with no shift. The size is Σ 1/π.

Arrays of chances have a row a list, so that a CPU works on several units at once.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.covariates.regression._models import ByUnit, Units, common_level
from jaxest.data import AnyArray, Floats, SameArray, namespace

if TYPE_CHECKING:
    from jaxtyping import Float

LIST_MODELS = ("M0", "Mt", "Mb", "Mtb")
# Log odds stop here, so that the product of so many lists' odds is finite.
_CERTAIN, _LISTS_A_LOG = 40.0, 12
# Up to so many covariates, a sum that fuses with what follows beats a product of matrices.
_MOST_FUSED = 12


class Chances(NamedTuple):
    first: Float[AnyArray, "lists units"]  # Of a first capture.
    again: Float[AnyArray, "lists units"]
    missed: Float[AnyArray, "lists units"]  # 1 - first, with all its digits.
    unseen: Float[AnyArray, " units"]  # (1 - π)/π, by unit.


def _odds_of_any(odds: jax.Array) -> jax.Array:
    """Π(1 + odds) - 1, which keeps its digits however small they are."""
    return reduce(lambda any_, one: any_ + one * (1 + any_), list(odds))


def _chances(odds: jax.Array, shift: AnyArray | float) -> Chances:
    missed, raised = 1 / (1 + odds), odds * jnp.exp(shift)
    return Chances(odds * missed, raised / (1 + raised), missed, 1 / _odds_of_any(odds))


@dataclass(frozen=True)
class Huggins:
    """`units.counts` has a row of 0 and 1 for each unit.

    The first `own` covariates have a coefficient for each list, and the rest have one for all.
    The parameters are those in that order, and then the shift.
    """

    shapes: ClassVar[tuple[str, ...]] = ()
    is_logistic: ClassVar[bool] = False

    name: str
    lists: int
    own: int

    @property
    def has_shift(self) -> bool:
        return "b" in self.name

    def by_list(self, parameters: SameArray, width: int) -> SameArray:
        """The coefficients, with a row a covariate and a column a list."""
        split = self.own * self.lists
        places = np.append(
            np.arange(split), np.repeat(split + np.arange(width - self.own), self.lists)
        )
        return parameters[places.reshape(width, self.lists)]

    def log_odds(self, parameters: jax.Array, units: Units) -> tuple[jax.Array, jax.Array | float]:
        """Of a first capture, and the shift."""
        coefficients = self.by_list(parameters, units.covariates.shape[1])
        x = units.covariates.T
        if len(x) <= _MOST_FUSED:
            eta = sum(each[:, None] * row[None] for each, row in zip(coefficients, x, strict=True))
        else:
            eta = coefficients.T @ x
        eta += jnp.asarray(units.offsets)[None]
        return jnp.minimum(eta, _CERTAIN), parameters[-1] if self.has_shift else 0.0

    def chances(self, parameters: jax.Array, units: Units) -> Chances:
        eta, shift = self.log_odds(parameters, units)
        return _chances(jnp.exp(eta), shift)

    def unseen_of(self, parameters: jax.Array, units: Units) -> AnyArray:
        return self.chances(parameters, units).unseen

    def reach(self, step: jax.Array, units: Units) -> jax.Array:
        eta, shift = self.log_odds(step, units._replace(offsets=0 * units.offsets))
        return jnp.maximum(jnp.abs(eta).max(), jnp.abs(shift))

    def chained(self, sums: SameArray, of_shift: AnyArray | float = 0.0) -> SameArray:
        """A gradient, from slopes in the log odds summed against each covariate, a row a list."""
        sums = sums.T
        parts = sums[: self.own].ravel(), sums[self.own :].sum(axis=1), [of_shift] * self.has_shift
        xp = namespace(sums)
        return xp.concatenate([xp.asarray(each, float) for each in parts])

    def spread(self, slopes: AnyArray, x: AnyArray) -> AnyArray:
        """Each unit's slopes, with a row a coefficient. `x` has a row a covariate."""
        each = (x[: self.own, None] * slopes[None]).reshape(-1, x.shape[1])
        return namespace(each).vstack([each, x[self.own :] * slopes.sum(axis=0)[None]])

    def scores(
        self, chances: Chances, caught: AnyArray, marked: AnyArray | float
    ) -> tuple[AnyArray, AnyArray]:
        """The slopes of each unit's log-likelihood in its log odds, and in the shift."""
        surplus = caught - chances.first - marked * (chances.again - chances.first)
        return surplus - chances.unseen[None] * chances.first, (marked * surplus).sum(axis=0)

    def objective(
        self, units: Units, weights: jax.Array
    ) -> Callable[[jax.Array], tuple[jax.Array, ...]]:
        caught = units.counts.T
        marked = 1.0 * (jnp.cumsum(caught, axis=0) > caught) if self.has_shift else 0.0

        def at_point(at: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
            eta, shift = self.log_odds(at, units)
            odds = jnp.exp(eta)
            chances = _chances(odds, shift)
            slopes, of_shift = self.scores(chances, caught, marked)
            hessian, sums = self._information(chances, marked, units, weights, slopes)
            # Minus `likelihoods.huggins`, with two logs a unit in place of two a list.
            now = odds * (1 + marked * jnp.expm1(shift))
            blocks = (now[k : k + _LISTS_A_LOG] for k in range(0, self.lists, _LISTS_A_LOG))
            each = sum(jnp.log(1 + _odds_of_any(block)) for block in blocks)
            each -= jnp.log(1 + chances.unseen) + jnp.sum(caught * (eta + marked * shift), axis=0)
            return weights @ each, -self.chained(sums, weights @ of_shift), hessian

        return at_point

    def information(self, parameters: jax.Array, units: Units, weights: jax.Array) -> jax.Array:
        """The expected one, as VGAM takes it. It differs from the Hessian only with a shift."""
        chances = self.chances(parameters, units)
        caught_by = -jnp.expm1(jnp.cumsum(jnp.log1p(-chances.first), axis=0))
        marked = jnp.pad(caught_by[:-1], ((1, 0), (0, 0))) * (1 + chances.unseen[None])
        return self._information(chances, marked, units, weights, 0 * marked)[0]

    def _information(
        self,
        chances: Chances,
        marked: AnyArray | float,
        units: Units,
        weights: AnyArray,
        slopes: AnyArray,
    ) -> tuple[jax.Array, jax.Array]:
        """In a unit's log odds it is a diagonal matrix, less u(1 + u) p pᵀ for u = (1 - π)/π.

        `slopes` are summed against the covariates in the same product, which is the slow step.
        """
        first, again, missed, unseen = chances
        marked = marked if self.has_shift else 0.0
        after = weights[None] * marked * again * (1 - again)
        diagonal = after + weights[None] * (1 - marked + unseen[None]) * first * missed
        x = units.covariates.T
        # Each coefficient against each covariate. Those of two different lists never meet.
        rows = weights[None] * slopes, *[after] * self.has_shift, self.spread(diagonal, x)
        lists, ends = self.lists, np.cumsum([len(each) for each in rows[:-1]])
        sums, *of_shift, crossed = jnp.split(jnp.vstack(rows) @ x.T, ends)
        split = self.own * lists
        same_list = np.tile(np.eye(lists), (self.own, self.own))
        corner = jnp.repeat(crossed[:split, : self.own], lists, axis=1) * same_list
        edge = crossed[:split, self.own :]
        matrix = jnp.block([[corner, edge], [edge.T, crossed[split:, self.own :]]])
        together = self.spread(first * jnp.sqrt(weights * unseen * (1 + unseen))[None], x)
        matrix -= together @ together.T
        if not self.has_shift:
            return matrix, sums
        last = self.chained(of_shift[0], after.sum())
        return jnp.vstack([jnp.hstack([matrix, last[:-1, None]]), last[None]]), sums

    def by_unit(self, parameters: jax.Array, units: Units) -> ByUnit:
        """`rates` are the chances of a first capture."""
        first, _, _, unseen = self.chances(parameters, units)
        variances = unseen * (1 + unseen)
        return ByUnit(first.T, unseen, -(first * variances[None]).T, variances)

    def size_gradient(self, slopes: Floats, units: Units) -> Floats:
        return self.chained(slopes.T @ units.covariates)

    def start(self, units: Units, weights: Floats) -> Floats:
        """One chance for all, given by the mean number of captures."""
        excess = (weights @ (units.counts.sum(axis=1) - 1) + 0.5) / weights.sum()
        chance = min(2 * excess / (1 + excess) / max(self.lists - 1, 1), 0.5)
        level = common_level(units, math.log(chance / (1 - chance)))
        shift = [0.0] * self.has_shift
        return np.concatenate([np.repeat(level[: self.own], self.lists), level[self.own :], shift])
