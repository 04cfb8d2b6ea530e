"""From one component to the nonparametric maximum, a support point at a time.

Newton steps fit the points there are. Then the gradient function either shows where one more
raises the likelihood, or certifies that none does (Lindsay 1983; Kuhnert et al. 2008, appendix).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxest.methods.mixtures._family import EDGE, Components
from jaxest.methods.mixtures._newton import Expected, Objective, Slots
from jaxest.numerics import choose, iterate

_NO_GAIN = 1e-9
# With these, a component that is heavy enough for its rounding to matter is all in the cells.
_EMPTY_CELLS = 16
# Newton's predicted gain is compared with the gain from one more point. Below the first share it
# is nothing. Below the second, a point is added at once, unless every size is to be fitted.
_NEGLIGIBLE_SHARE, _GROW_SHARE = 1e-6, 0.3
# Levenberg-Marquardt damping rises by this factor after a step that gains less than this share of
# its prediction, and otherwise falls by it (Nocedal and Wright 2006, section 10.3).
_DAMPING_FACTOR, _POOR_SHARE = 10, 0.1
_LEAST_DAMPING, _DAMPING_OF_NEW_POINT, _MOST_DAMPING = 1e-12, 1e-4, 1e2
# The steps for each slot that about nine tables in ten need, with and without every size.
_USUAL_STEPS_EVERY_SIZE, _USUAL_STEPS = 5, 4
_MOST_STEPS_A_SLOT, _SPARE_STEPS = 40, 100
# A step leaves a curved valley by the cube of its length, and the valley narrows as 1/√n. So
# beyond this many classes the steps that are needed grow as the sixth root of n.
_MANY_CLASSES = 1e6


class Ascent(NamedTuple):
    mixture: Slots
    damping: jax.Array
    drift: jax.Array
    settled: jax.Array  # How many steps in a row have found nothing left to gain.
    gap: jax.Array  # No mixture has an objective higher by more than this.
    # The best fit found with 1, 2, ... points; the log-likelihood is -inf where there is none.
    log_likelihoods: jax.Array
    gaps: jax.Array
    mixtures: Slots
    steps: jax.Array

    def restarted(self, mixture: Slots) -> "Ascent":
        drift, settled = jnp.zeros_like(self.drift), jnp.zeros_like(self.settled)
        damping = jnp.full_like(self.damping, _DAMPING_OF_NEW_POINT)
        return self._replace(mixture=mixture, damping=damping, drift=drift, settled=settled)


class Target(NamedTuple):
    """A climb is given up when `hope` times its predicted gain would not reach this."""

    log_likelihood: jax.Array
    hope: Any


# Takes the path, the most points to fit and, in a search among local maxima, a target.
Step = Callable[[Ascent, Any, Target | None], tuple[Ascent, jax.Array]]


def tolerance(observed: jax.Array) -> jax.Array:
    """The gap at which a fit is certified."""
    return 1e-4 + 1e-10 * observed


def most_steps(observed: jax.Array, slots: int, every_size: Any, hasty: bool) -> Any:
    """`hasty` allows the steps that are enough for about nine tables in ten."""
    if hasty:
        return jnp.where(every_size, _USUAL_STEPS_EVERY_SIZE, _USUAL_STEPS) * slots
    narrowing = jnp.maximum(observed / _MANY_CLASSES, 1.0) ** (1 / 6)
    return (_SPARE_STEPS + _MOST_STEPS_A_SLOT * slots) * narrowing


def climb(
    objective: Objective, slots: int, grid_size: int, every_size: Any, polish: Any, hasty: bool
) -> tuple[Ascent, jax.Array]:
    """The path up to the maximum, and whether it got there."""
    observed = objective.counts.sum()
    patience = jnp.where(every_size, jnp.inf, 0.0)
    path, step = start(objective, slots, grid_size, patience, (0, 2 * polish))
    limit = most_steps(observed, slots, every_size, hasty)
    path, done = iterate(lambda path: step(path, slots, None), path, limit)
    return path, done & (path.gap <= tolerance(observed))


def start(
    objective: Objective, slots: int, grid_size: int, patience: Any, polish: tuple[Any, Any]
) -> tuple[Ascent, Step]:
    """A path with one point, and the step that takes it on and says when it has ended.

    A point is added as soon as that gains more than fitting the others, by `patience`.
    `polish` is the further steps at each maximum and at the last, for a derivative's digits.
    """
    objective = objective.with_empty_cells(_EMPTY_CELLS)
    family, counts = objective.family, objective.counts
    observed = counts.sum()
    grid = family.grid(grid_size)
    candidates = family.at(grid)

    def step(path: Ascent, stop_at: Any, target: Target | None) -> tuple[Ascent, jax.Array]:
        mixture = path.mixture
        near = objective.around(mixture)
        model = near.model(mixture, path.damping, path.drift)
        (newton, gain, drift), predicted_gain = near.step(mixture, model)
        em, em_gain = (near.em_step if target is None else near.full_em_step)(mixture, model)
        gap, extra_gain, grown = _grow(
            objective, mixture, near.in_classes(model.fitted), grid, candidates
        )

        size, noise = jnp.sum(mixture.weights > 0), model.noise
        flat = predicted_gain < _NO_GAIN + noise
        certified = gap <= tolerance(observed)
        negligible = predicted_gain < _NEGLIGIBLE_SHARE * extra_gain
        converged = flat & (certified | (path.settled > 0) | negligible)
        is_last = certified | (size >= stop_at)
        converged &= path.settled >= jnp.where(is_last, polish[1], polish[0])
        value = near.log_likelihood(model.fitted)
        better = converged & (jnp.arange(slots) == size - 1) & (value > path.log_likelihoods)
        done = converged & is_last
        if target is not None:
            done |= value + target.hope * predicted_gain < target.log_likelihood
        ready = converged | (predicted_gain < _GROW_SHARE * (extra_gain - patience))
        grow = ready & ~certified & (size < stop_at)

        # EM never loses, so it stands in where Newton's step does worse.
        trusted = gain > jnp.maximum(em_gain - noise, -noise)
        following = choose(trusted, newton, choose(em_gain > 0, em, mixture))
        kept_its_points = jnp.sum(newton.weights > 0) == size
        poor = ~trusted | (kept_its_points & (gain < _POOR_SHARE * predicted_gain - noise))
        raised = jnp.maximum(path.damping * _DAMPING_FACTOR, _LEAST_DAMPING)
        damping = jnp.where(poor, raised, path.damping / _DAMPING_FACTOR)
        damping = jnp.where(gain < -noise, damping * _DAMPING_FACTOR, damping)
        return Ascent(
            choose(done, mixture, choose(grow, grown, following)),
            jnp.where(grow, _DAMPING_OF_NEW_POINT, jnp.minimum(damping, _MOST_DAMPING)),
            jnp.where(trusted & ~grow, drift, 0.0),
            jnp.where(flat & ~grow, path.settled + 1, 0),
            gap,
            jnp.where(better, value, path.log_likelihoods),
            jnp.where(better, gap, path.gaps),
            choose(better[:, None], jax.tree.map(lambda a: a[None, :], mixture), path.mixtures),
            path.steps + 1,
        ), done

    fits = jnp.log(candidates.cells + 1e-300) @ counts
    first = grid[jnp.argmax(fits + objective.penalty(candidates.odds))]
    one = Slots(jnp.zeros(slots).at[0].set(observed), jnp.full(slots, first))
    empty = Slots(jnp.zeros((slots, slots)), jnp.full((slots, slots), EDGE))
    none = jnp.full(slots, jnp.inf)
    return Ascent(one, 0.0, jnp.zeros_like(counts), 0, jnp.inf, -none, none, empty, 0), step  # type: ignore[arg-type]


def _grow(
    objective: Objective, mixture: Slots, fitted: Expected, grid: jax.Array, candidates: Components
) -> tuple[jax.Array, jax.Array, Slots]:
    """The top of the gradient function, the gain from one more point, and that mixture."""
    counts, observed = objective.counts, objective.counts.sum()
    inverse = fitted.total / fitted.frequencies
    price = objective.price(fitted)[0]
    rise = candidates.odds - fitted.odds
    pull = candidates.cells @ (counts * inverse)
    slope = pull - observed + price * rise
    # Even where the penalty is flat, it will not stay so if the odds run away.
    stiffness = jnp.maximum(-objective.price(fitted._replace(odds=candidates.odds[0]))[1], 0.0)
    curvature = candidates.cells**2 @ (counts * inverse**2) - 2 * pull + observed
    curvature = jnp.maximum(curvature, 1e-12 * observed) + stiffness * rise**2
    gains = jnp.where(slope > 0.1 * tolerance(observed), slope / curvature * slope / 2, 0.0)
    best = jnp.argmax(gains)
    share = jnp.clip(slope[best] / curvature[best], 0.0, 0.5)
    # One EM step gives a far outlier its due at once, where Newton would only double it.
    ratio = candidates.cells[best] * inverse
    share *= jnp.sum(counts * ratio / (1 - share + share * ratio)) / observed
    slot = jnp.arange(len(mixture.weights)) == jnp.argmin(mixture.weights)
    grown = Slots(
        jnp.where(slot, share * fitted.total, (1 - share) * mixture.weights),
        jnp.where(slot, grid[best], mixture.positions),
    )
    return jnp.max(slope), gains[best], grown
