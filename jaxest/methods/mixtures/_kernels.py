"""The kernels of the mixture estimators."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jaxest.common import Status
from jaxest.methods.mixtures._family import EDGE, Family
from jaxest.methods.mixtures._newton import Objective, Penalty, Slots
from jaxest.methods.mixtures._path import Ascent, climb
from jaxest.methods.mixtures._search import bic, search
from jaxest.moments import admissible_bound
from jaxest.numerics import first_derivative_only, with_slopes
from jaxest.runtime import Fit, Kernel, Solver, first_status

# Positions that differ by less than this share are one support point.
_SAME_POINT = 1e-3


@dataclass(frozen=True)
class _Climb(Solver):
    slots: int
    grid_size: int
    hasty: bool = False

    def first_pass(self) -> Kernel:
        return replace(self, hasty=True)

    def working_floats(self, cells: int) -> int:
        return 6 * (self.grid_size + self.slots**2) * cells

    def _climb(
        self, objective: Objective, polish: Any, every_size: Any = False
    ) -> tuple[Ascent, jax.Array]:
        return climb(objective, self.slots, self.grid_size, every_size, polish, self.hasty)

    def _unless_cut_short(self, fit: Fit, converged: jax.Array) -> Fit:
        """A first pass must own up to a climb that it cut short, whatever else it found."""
        if not self.hasty:
            return fit
        return fit._replace(status=jnp.where(converged, fit.status, Status.NOT_CONVERGED.number))

    def _fit(self, objective: Objective, mixture: Slots, converged: jax.Array) -> Fit:
        objective = objective._replace(counts=first_derivative_only(objective.counts))
        family, objective = objective.family, objective.around(mixture)
        fitted = objective.of(mixture)
        odds = fitted.odds + _change_of_odds(objective, mixture)
        boundary = _on_boundary(mixture)
        status = first_status((~converged, Status.NOT_CONVERGED), (boundary, Status.BOUNDARY))
        extra = {
            "log_likelihood": objective.log_likelihood(fitted),
            "penalty": -objective.penalty(fitted.odds),
            "x": objective.family.x(mixture.positions),
            "mixture": mixture,
            "fitted": objective.in_classes(fitted).frequencies,
            "family": family,
        }
        return Fit(jnp.where(boundary, jnp.inf, objective.counts.sum() * odds), status, extra)


def _on_boundary(mixture: Slots) -> jax.Array:
    return jnp.any((mixture.weights > 0) & (mixture.positions <= 2 * EDGE), axis=-1)


def _change_of_odds(objective: Objective, mixture: Slots) -> jax.Array:
    """0, with the odds' first derivative in the counts, by implicit differentiation."""
    model = lax.stop_gradient(objective.model(mixture, exact=True))
    gradient = objective.gradient(model.fitted, model.jacobian, model.odds_slope, model.whole)
    return with_slopes(jnp.zeros(()), model.factors.solve(model.odds_slope), gradient)


def _no_penalty(odds: jax.Array) -> jax.Array:
    return jnp.zeros_like(odds)


@dataclass(frozen=True)
class MixtureFit(_Climb):
    """The fit with a given number of components, the best by BIC, or the NPMLE."""

    components: int | str = "npmle"

    def solve(self, cells: jax.Array, family: Family, thorough: Any) -> Fit:
        counts = cells[1:]
        fixed = Objective(family, lax.stop_gradient(counts), _no_penalty)
        if self.components == "npmle":
            path, converged = self._climb(fixed, thorough, every_size=thorough)
        else:
            points = self.components if isinstance(self.components, int) else None
            path, converged = search(
                fixed, self.slots, self.grid_size, points, thorough, self.hasty
            )
        fit = self._fit(fixed._replace(counts=counts), path.mixture, converged)
        odds = jax.vmap(lambda each: fixed.of(each).odds)(path.mixtures)
        unseen = jnp.where(_on_boundary(path.mixtures), jnp.inf, counts.sum() * odds)
        scores = bic(path.log_likelihoods, fixed.counts.sum())
        fit.extra.update(table=(path.log_likelihoods, scores, unseen), gap=path.gap)
        return self._unless_cut_short(_least_if_saturated(fit, counts, family), converged)


def _least_if_saturated(fit: Fit, counts: jax.Array, family: Family) -> Fit:
    """Many mixtures match the data exactly if one does. The moment bound is their least size."""
    seen = counts > 0
    deviance = jnp.sum(counts * jnp.log(jnp.where(seen, counts / fit.extra["fitted"], 1.0)))
    # Only finitely many cells can all be matched.
    limited = family.truncated | (family.kappa > 0)
    gapless = jnp.all(~seen | (family.counts == jnp.arange(1, len(counts) + 1)))
    moments = counts[:16] * jnp.exp(-jnp.where(seen[:16], family.log_h[:16], 0.0))
    bound, order = admissible_bound(moments)
    saturated = limited & gapless & (deviance < 2e-4) & (order > 0) & (order == seen.sum() // 2)
    status = jnp.where(saturated, jnp.int8(Status.OK.number), fit.status)
    unseen = jnp.where(saturated, bound, fit.unseen)
    return Fit(unseen, status, {**fit.extra, "saturated": saturated & (seen.sum() > 2)})


@dataclass(frozen=True)
class PenalisedFit(_Climb):
    """The NPMLE, with odds above Chao's penalised."""

    def solve(self, cells: jax.Array, family: Family, thorough: Any) -> Fit:
        def objective(counts: jax.Array) -> Objective:
            f1, f2 = (jnp.sum(jnp.where(family.counts == j, counts, 0.0)) for j in (1, 2))
            unseen = (1 - family.kappa) * jnp.maximum(f1, 0.5) ** 2 / (2 * jnp.maximum(f2, 0.5))
            return Objective(family, counts, _above(unseen / counts.sum()))

        counts = cells[1:]
        fixed = objective(lax.stop_gradient(counts))
        path, converged = self._climb(fixed, thorough)
        fit = self._fit(objective(counts), path.mixture, converged)
        # Without doubletons Chao's odds are infinite, and nothing is penalised.
        diverges = ~jnp.any((family.counts == 2) & (counts > 0)) & (counts[0] > 0)
        status = jnp.where(diverges, jnp.int8(Status.NO_DOUBLETONS.number), fit.status)
        fit = Fit(jnp.where(diverges, jnp.inf, fit.unseen), status, {**fit.extra, "gap": path.gap})
        return self._unless_cut_short(fit, converged)


def _above(chao: jax.Array) -> Penalty:
    return lambda odds: -(jnp.where(odds > chao, odds - chao, 0.0) ** 2) / (2 * chao)


@dataclass(frozen=True)
class CompoundFit(_Climb):
    """A mixture of gammas for each shape in `families`, and the best by cross-validation."""

    def solve(self, cells: jax.Array, families: Family, thorough: Any) -> Fit:
        counts = lax.stop_gradient(cells[1:])
        observed = counts.sum()

        def one(family: Family) -> tuple[Any, ...]:
            objective = Objective(family, counts, _log_odds)
            path, converged = self._climb(objective, thorough)
            model = objective.model(_merged(path.mixture))
            fitted = model.fitted.frequencies
            # Σ p² - 2 mean(p without that class), each refit taken as one Newton step.
            leverage = jnp.sum(
                jax.vmap(model.factors.solve)(model.jacobian.T) * model.jacobian.T, 1
            )
            left_out = jnp.maximum(fitted - leverage / fitted, 0.0) / jnp.maximum(observed - 1, 1)
            score = jnp.sum((fitted / observed) ** 2 - 2 * counts * left_out / observed)
            return path.mixture, converged, path.gap, jnp.where(converged, score, jnp.inf)

        *found, scores = lax.map(one, families)
        best = jnp.argmin(scores)
        mixture, converged, gap, family = jax.tree.map(lambda a: a[best], (*found, families))
        fit = self._fit(Objective(family, cells[1:], _log_odds), mixture, converged)
        fit.extra.update(gap=gap, scores=scores, shape=best)
        return self._unless_cut_short(fit, jnp.isfinite(scores).all())


def _merged(mixture: Slots) -> Slots:
    """Slots that have settled on one point, as one slot.

    The weight can move freely between such twins, so rounding would decide their leverage.
    """
    weights, positions = mixture
    distances = jnp.abs(positions[:, None] - positions[None, :])
    twins = (distances <= _SAME_POINT * positions[:, None]) & (weights > 0)[None, :]
    joins = jnp.argmax(twins, axis=1)[None, :] == jnp.arange(len(weights))[:, None]
    merged, moments = joins @ weights, joins @ (weights * positions)
    return Slots(merged, jnp.where(merged > 0, moments / merged, positions))


def _log_odds(odds: jax.Array) -> jax.Array:
    """A linear penalty of weight 1/θ, iterated, settles where this one has its maximum."""
    return -jnp.log(odds)
