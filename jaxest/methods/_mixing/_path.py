"""From one component to the nonparametric maximum, a support point at a time.

Newton steps fit the points there are. Then the gradient function either shows where one more
raises the likelihood, or certifies that none does (Lindsay 1983; Kuhnert et al. 2008, appendix).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxest.batch._iterate import choose, iterate
from jaxest.methods._mixing._family import EDGE, Components
from jaxest.methods._mixing._newton import Fitted, Mixture, Objective


class Path(NamedTuple):
    mixture: Mixture
    damping: jax.Array
    settled: jax.Array  # How many steps in a row have found nothing left to gain.
    gap: jax.Array  # No mixture has an objective higher by more than this.
    # The best fit found with 1, 2, ... points; the log-likelihood is -inf where there is none.
    log_likelihoods: jax.Array
    mixtures: Mixture
    steps: jax.Array


def tolerance(observed: jax.Array) -> jax.Array:
    """The gap at which a fit is certified."""
    return 1e-4 + 1e-10 * observed


def climb(
    objective: Objective,
    slots: int,
    grid_size: int,
    stop_at: int | None,
    every_size: bool,
    polish: bool,
    hasty: bool,
) -> tuple[Path, jax.Array]:
    """The path up to the maximum, or to `stop_at` points, and whether it got there.

    Without `every_size`, a point is added as soon as that gains more than fitting the others.
    `polish` takes two more steps at each maximum, for the digits that a derivative needs.
    `hasty` stops after the steps that are enough for about nine tables in ten.
    """
    family, counts = objective.family, objective.counts
    observed = counts.sum()
    grid = family.grid(grid_size)
    candidates = family.at(grid)
    noise = 1e-15 * observed * 8

    def step(path: Path) -> tuple[Path, jax.Array]:
        mixture = path.mixture
        near = objective.around(mixture)
        model = near.model(mixture, path.damping)
        newton, gain, promise = near.step(mixture, model)
        em, em_gain = near.em_step(mixture, model)
        gap, extra_gain, grown = _grow(
            objective, mixture, near.in_classes(model.fitted), grid, candidates
        )

        size = jnp.sum(mixture.weights > 0)
        flat = promise < 1e-9 + noise
        certified = gap <= tolerance(observed)
        converged = flat & (certified | (path.settled > 0) | (promise < 1e-6 * extra_gain))
        converged &= path.settled >= 2 * polish
        value = near.log_likelihood(model.fitted)
        better = converged & (jnp.arange(slots) == size - 1) & (value > path.log_likelihoods)
        done = converged & (certified | (size >= (stop_at or slots)))
        ready = converged if every_size else converged | (promise < 0.3 * extra_gain)
        grow = ready & ~certified & (size < slots)

        trusted = gain > jnp.maximum(em_gain - noise, -noise)
        following = choose(trusted, newton, choose(em_gain > 0, em, mixture))
        poor = (gain < 0.1 * promise - noise) & (jnp.sum(newton.weights > 0) == size) | ~trusted
        damping = jnp.where(poor, jnp.maximum(path.damping * 10, 1e-12), path.damping / 10)
        damping = jnp.where(gain < -noise, damping * 10, damping)
        return Path(
            choose(done, mixture, choose(grow, grown, following)),
            jnp.where(grow, 1e-4, jnp.minimum(damping, 1e2)),
            jnp.where(flat & ~grow, path.settled + 1, 0),
            gap,
            jnp.where(better, value, path.log_likelihoods),
            choose(better[:, None], jax.tree.map(lambda a: a[None, :], mixture), path.mixtures),
            path.steps + 1,
        ), done

    fits = jnp.sum(jnp.log(candidates.cells + 1e-300) * counts[None, :], axis=1)
    first = grid[jnp.argmax(fits + objective.penalty(candidates.odds))]
    start = Mixture(jnp.zeros(slots).at[0].set(observed), jnp.full(slots, first))
    empty = Mixture(jnp.zeros((slots, slots)), jnp.full((slots, slots), EDGE))
    path = Path(start, 0.0, 0, jnp.inf, jnp.full(slots, -jnp.inf), empty, 0)  # type: ignore[arg-type]
    most_steps = (14 if every_size else 9) * slots if hasty else 100 + 40 * slots
    path, done = iterate(step, path, most_steps)
    size = jnp.sum(path.mixture.weights > 0)
    return path, done & ((path.gap <= tolerance(observed)) | (size == (stop_at or 0)))


def _grow(
    objective: Objective, mixture: Mixture, fitted: Fitted, grid: jax.Array, candidates: Components
) -> tuple[jax.Array, jax.Array, Mixture]:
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
    grown = Mixture(
        jnp.where(slot, share * fitted.total, (1 - share) * mixture.weights),
        jnp.where(slot, grid[best], mixture.positions),
    )
    return jnp.max(slope), gains[best], grown
