"""The best mixture of a given size, among the likelihood's local maxima.

The path adds each point where it helps most at first, which need not be where it helps most in
the end. So the search comes back down: it merges each pair of neighbours in the fit that has one
more point, and climbs from there.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import xlogy

from jaxest.methods.mixtures._newton import Objective, Slots
from jaxest.methods.mixtures._path import Ascent, Target, most_steps, start, tolerance
from jaxest.numerics import choose, iterate

# Fits whose log-likelihoods are closer than this are one maximum.
_SAME_MAXIMUM = 1e-4
# How far the path goes past a given number of points, before it comes back.
_POINTS_BEYOND = 2
# A climb may gain this many times what Newton predicts. To spare BIC's replicates a fifth of their
# steps, they take the prediction as it is.
_HOPE = 3


class _Search(NamedTuple):
    path: Ascent
    size: jax.Array  # Of the fit that is being sought.
    pair: jax.Array  # Which neighbours were merged to start it; -1 on the way up.


def bic(log_likelihoods: jax.Array, observed: jax.Array) -> jax.Array:
    return (2 * jnp.arange(len(log_likelihoods)) + 1) * jnp.log(observed) - 2 * log_likelihoods


def search(
    objective: Objective, slots: int, grid_size: int, points: int | None, thorough: Any, hasty: bool
) -> tuple[Ascent, jax.Array]:
    """The best fit with up to so many `points`, or else by BIC, and whether the search ended.

    Unless `thorough`, no fit is improved that could not be the one chosen.
    """
    observed, sizes = objective.counts.sum(), jnp.arange(1, slots + 1)
    # BIC passes over a fit that one more point improves by log n.
    patience = jnp.inf if points else jnp.where(thorough, jnp.inf, jnp.log(observed))
    path, step = start(objective, slots, grid_size, patience, (thorough, 2 * thorough))
    hope = _HOPE if points else jnp.where(thorough, _HOPE, 1)
    saturated = jnp.sum(xlogy(objective.counts, objective.counts / observed))

    def high_enough(path: Ascent) -> jax.Array:
        """Whether the path has the NPMLE, or all that the choice needs."""
        found = path.log_likelihoods
        certified = jnp.any(path.gaps <= tolerance(observed))
        if points:
            return certified | jnp.any((sizes == points) & (found > -jnp.inf))
        ceiling = jnp.min(jnp.where(found > -jnp.inf, found + path.gaps, saturated))
        scores, last = bic(found, observed), jnp.argmax(found)
        beaten = (sizes <= last + 1) | (bic(jnp.full(slots, ceiling), observed) > scores.min())
        best = jnp.argmin(scores)
        return certified | (
            jnp.logical_not(thorough) & beaten.all() & ((best == 0) | (best < last))
        )

    def targets(found: jax.Array) -> jax.Array:
        """What a new fit of each size must reach to be of use."""
        if points:
            useful = jnp.where(sizes >= points, found, jnp.inf)
        else:
            useful = (bic(jnp.zeros(slots), observed) - bic(found, observed).min()) / 2
        return jnp.where(thorough, found, useful) + _SAME_MAXIMUM

    def advance(state: _Search) -> tuple[_Search, jax.Array]:
        path, size, pair = state
        target = jnp.where(pair < 0, -jnp.inf, targets(path.log_likelihoods)[size - 1])
        path, ended = step(path, size, Target(target, hope))
        if not points:
            ended |= (pair < 0) & high_enough(path)
        # No fit is better than the best with one more point. With one point, there is one maximum.
        found = path.log_likelihoods
        hopeful = (jnp.append(found[1:], -jnp.inf) > targets(found)) & (sizes > 1)
        pairs_left = (pair >= 0) & (pair + 1 < size)
        size = jnp.max(jnp.where(hopeful & (sizes < size + pairs_left), sizes, 0))
        pair = jnp.where(size == state.size, pair + 1, 0)
        merged = _merge(jax.tree.map(lambda each: each[size], path.mixtures), pair)
        following = _Search(path.restarted(merged), size, pair)
        return choose(ended, following, state._replace(path=path)), ended & (size == 0)

    top = min(points + _POINTS_BEYOND, slots) if points else slots
    limit = most_steps(observed, slots, True, hasty) * (1 if hasty else slots)
    (path, _, _), done = iterate(advance, _Search(path, top, -1), limit)  # type: ignore[arg-type]
    found = jnp.where(sizes <= (points or slots), path.log_likelihoods, -jnp.inf)
    last = jnp.argmax(found)
    chosen = last if points else jnp.argmin(bic(found, observed))
    mixture = jax.tree.map(lambda each: each[chosen], path.mixtures)
    reached = done & high_enough(path)
    return path._replace(mixture=mixture, gap=path.gaps[last], log_likelihoods=found), reached


def _merge(mixture: Slots, pair: jax.Array) -> Slots:
    """With the points of rank `pair` and the next as one, at their centre."""
    weights, positions = mixture
    order = jnp.argsort(jnp.where(weights > 0, positions, jnp.inf))
    kept, freed = (jnp.arange(len(weights)) == order[pair + i] for i in (0, 1))
    both = jnp.where(kept | freed, weights, 0.0)
    centre = both @ positions / jnp.maximum(both.sum(), 1e-300)
    merged = jnp.where(kept, both.sum(), jnp.where(freed, 0.0, weights))
    return Slots(merged, jnp.where(kept, centre, positions))
