"""The kernels of the log-linear models. Their cells are the patterns that were seen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln, xlogy

from jaxest.common import Status
from jaxest.data import AnyArray
from jaxest.methods.loglinear._designs import Design
from jaxest.methods.loglinear._newton import (
    Objective,
    fit_poisson,
    implicit_beta,
    independence_start,
)
from jaxest.methods.loglinear._search import Score, exhaustive, fit_model, one_term_at_a_time
from jaxest.numerics import bisect, implicit_root
from jaxest.runtime import Fit, Kernel, first_status

if TYPE_CHECKING:
    from jaxtyping import Bool, Float

_HALVINGS = 60
# The chance of a first capture is sought above exp(-this).
_LOG_RANGE = 40.0
_LOG_EMPTY = -15.0


class Constants(NamedTuple):
    columns: Float[AnyArray, "*tables cells columns"]  # A row a cell.
    offsets: Float[
        AnyArray, "*tables cells"
    ]  # The log of the number of patterns that each cell stands for.
    models: Bool[
        AnyArray, "*tables models columns"
    ]  # The included columns of each candidate, or of the one model to start from.


class Held(NamedTuple):
    """The constants of a profile likelihood."""

    columns: Float[AnyArray, "*tables cells columns"]
    unseen: Float[AnyArray, "*tables"]
    included: Bool[AnyArray, "*tables columns"]
    start: Float[AnyArray, "*tables columns"]


def _totals(cells: jax.Array, columns: AnyArray) -> jax.Array:
    return cells @ columns


def _log_factorials(cells: jax.Array, offsets: AnyArray) -> dict[str, jax.Array]:
    """What turns β·totals - Σ μ into the log-likelihood; and the best that any model reaches."""
    constant = jnp.sum(cells * offsets - gammaln(cells + 1))
    saturated = jnp.sum(xlogy(cells, cells) - cells - gammaln(cells + 1))
    return {"constant": constant, "saturated": saturated}


def _seen_of(seen: jax.Array, unseen: AnyArray) -> jax.Array:
    """The log of N!/(N - n)!."""
    return gammaln(seen + unseen + 1) - gammaln(unseen + 1)


def _fit(unseen: jax.Array, exists: jax.Array, extra: dict[str, Any]) -> Fit:
    """Without an estimate, the size has run off to infinity or could be anything."""
    missing = jnp.where(unseen > 1e6 * extra["seen"], jnp.inf, jnp.nan)
    status = first_status((~exists, Status.NO_ESTIMATE))
    return Fit(jnp.where(exists, unseen, missing), status, extra)


@dataclass(frozen=True)
class LogLinearKernel(Kernel):
    """`search` is "none", "exhaustive", "greedy" or "stepwise"."""

    iterative: ClassVar[bool] = True
    differentiable: ClassVar[bool] = False

    design: Design
    search: str = "none"
    criterion: str = "none"
    threshold: float = 0.0
    models: int = 1

    def working_floats(self, cells: int) -> int:
        each = self.design.working_floats + 12 * self.design.width**2
        return self.models * each + 2 * cells * self.design.width

    def __call__(self, cells: jax.Array, constants: Constants) -> Fit:
        moving, cells = cells, jax.lax.stop_gradient(cells)
        totals = _totals(cells, constants.columns)
        start = independence_start(self.design, totals)
        objective = Objective(totals, constants.models[0])
        penalty = jnp.log(totals[0]) if self.criterion == "bic" else jnp.float64(2)
        if self.search == "exhaustive":
            fitted, scores = exhaustive(self.design, totals, constants.models, penalty, start)
        elif self.search == "none":
            fitted = fit_model(self.design, objective, start)
            scores = jax.tree.map(lambda one: one[None], Score.of(fitted))
        else:
            price = penalty if self.search == "greedy" else None
            fitted, scores = one_term_at_a_time(
                self.design, objective, start, price, self.threshold
            )
        extra = {
            "seen": totals[0],
            "chosen": Score.of(fitted),
            "scores": scores,
            "beta": fitted.beta,
            "variances": jnp.diag(fitted.covariance),
            **_log_factorials(cells, constants.offsets),
        }
        # The fit has run off to infinity to empty such a cell, and says nothing of its slope.
        emptied = (cells == 0) & (_totals(fitted.beta, constants.columns.T) < _LOG_EMPTY)
        totals = _totals(moving * jnp.where(emptied, jnp.nan, 1.0), constants.columns)
        return _fit(
            jnp.exp(implicit_beta(self.design, fitted, 0.0, totals)[0]), fitted.exists, extra
        )


@dataclass(frozen=True)
class ProfileKernel(Kernel):
    """`extra` is the multinomial log-likelihood at a fixed unseen count (Cormack 1992)."""

    iterative: ClassVar[bool] = True
    differentiable: ClassVar[bool] = False

    design: Design

    def __call__(self, cells: jax.Array, held: Held) -> Fit:
        totals = _totals(cells, held.columns)
        fitted = fit_poisson(self.design, Objective(totals, held.included, held.unseen), held.start)
        size = totals[0] + held.unseen
        value = _seen_of(totals[0], held.unseen) + fitted.value + size - xlogy(size, size)
        return Fit(held.unseen, first_status(), value)


@dataclass(frozen=True)
class BehaviourKernel(Kernel):
    """The model Mb: a chance p of a first capture, and c of each later one (Otis et al. 1978).

    Only first captures tell the size, as in Zippin's (1956) removal method. The columns are 1, the
    occasions before a unit's first capture, and its recaptures.
    """

    iterative: ClassVar[bool] = True
    differentiable: ClassVar[bool] = False

    occasions: int

    def __call__(self, cells: jax.Array, constants: Constants) -> Fit:
        seen, waits, recaptures = _totals(cells, constants.columns)
        j = jnp.arange(self.occasions)

        def shortfall(log_rate: jax.Array) -> jax.Array:
            """Of the mean wait for a first capture."""
            return waits / seen - jnp.sum(j * jax.nn.softmax(-jnp.exp(log_rate) * j))

        end = jnp.float64(_LOG_RANGE)
        found = bisect(lambda at: shortfall(at) >= 0, -end, end, _HALVINGS)[1]
        rate = jnp.exp(implicit_root(shortfall, found))  # Minus the log of 1 - p.
        shares = jax.nn.softmax(-rate * j)
        mean = jnp.sum(j * shares)
        unseen = seen / jnp.expm1(self.occasions * rate)
        # The log mean of the unseen is that of the first captures, carried past the last occasion.
        lever = self.occasions + 1 / jnp.expm1(rate) - mean
        variance = (1 + lever**2 / jnp.sum(shares * (j - mean) ** 2)) / seen
        chances = (self.occasions - 1) * seen - waits
        again = recaptures / jnp.maximum(chances, 1)
        value = seen * jnp.log(seen * shares[0]) - rate * waits - seen
        value += xlogy(recaptures, again) + xlogy(chances - recaptures, 1 - again)
        exists = (waits > 0) & (waits < seen * (self.occasions - 1) / 2)
        score = Score(jnp.ones(3, bool), jnp.log(unseen), variance, value, exists)
        extra = {
            "seen": seen,
            "chosen": score,
            "scores": jax.tree.map(lambda one: one[None], score),
            "chances": jnp.stack([-jnp.expm1(-rate), again]),
            **_log_factorials(cells, constants.offsets),
        }
        return _fit(unseen, exists, extra)
