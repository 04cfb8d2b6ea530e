"""Fitting one model, or choosing among many."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import gammainc, gammaincc, xlogy

from jaxest.common import loops
from jaxest.data import AnyArray
from jaxest.methods.loglinear._designs import Design
from jaxest.methods.loglinear._newton import VANISHED, Fitted, Objective, fit_poisson
from jaxest.numerics import choose, iterate

if TYPE_CHECKING:
    from jaxtyping import Bool, Float

# So many models in lockstep stay within a CPU's cache.
_MODELS_ON_CPU = 32
# A move is tried unless its quadratic model predicts a loss of more than this.
_DOUBT = 1.0
_SMALLEST_P = 1e-250


class Score(NamedTuple):
    """What the table of models shows of one."""

    included: Bool[AnyArray, "*models columns"]
    log_unseen: Float[jax.Array, "*models"]
    variance: Float[jax.Array, "*models"]
    value: Float[jax.Array, "*models"]
    exists: Bool[jax.Array, "*models"]

    @classmethod
    def of(cls, fitted: Fitted) -> Score:
        variance = fitted.covariance[0, 0]
        return cls(fitted.included, fitted.beta[0], variance, fitted.value, fitted.exists)


def fit_model(design: Design, objective: Objective, start: jax.Array) -> Fitted:
    """Chao's terms cannot be negative in any mixture, so those that are get left out, the first
    one first (Rivest and Baillargeon 2007).
    """
    if design.heterogeneity != "chao":
        return fit_poisson(design, objective, start)
    is_chaos = np.arange(design.width) >= design.term_columns.stop

    def refit(state: tuple[AnyArray, Fitted]) -> tuple[tuple[AnyArray, Fitted], jax.Array]:
        fitted = fit_poisson(design, objective._replace(included=state[0]), start)
        negative = is_chaos & fitted.included & (fitted.beta < 0)
        following = fitted.included & ~(negative & (jnp.cumsum(negative) == 1))
        return (following, fitted), ~negative.any()

    return iterate(refit, (objective.included, _blank(start)), design.lists)[0][1]


def _blank(start: jax.Array) -> Fitted:
    zeros = jnp.zeros((len(start), len(start)))
    return Fitted(start, start > jnp.inf, jnp.float64(-jnp.inf), zeros, zeros, jnp.bool_(False))


def _criterion(score: Score | Fitted, penalty: jax.Array) -> jax.Array:
    return jnp.where(score.exists, penalty * score.included.sum(axis=-1) - 2 * score.value, jnp.inf)


def exhaustive(
    design: Design, totals: jax.Array, models: AnyArray, penalty: jax.Array, start: jax.Array
) -> tuple[Fitted, Score]:
    """The best of `models`, which has a row of included columns for each, and all their scores."""

    simplest = fit_poisson(design, Objective(totals, models[0]), start)
    start = jnp.where(simplest.exists & (simplest.beta > VANISHED), simplest.beta, start)

    def score(included: AnyArray) -> tuple[Score, jax.Array]:
        fitted = fit_model(design, Objective(totals, included), start)
        return Score.of(fitted), fitted.beta

    if loops.for_accelerator() or len(models) <= _MODELS_ON_CPU:
        scores, betas = jax.vmap(score)(models)
    else:
        filled = jnp.pad(models, ((0, -len(models) % _MODELS_ON_CPU), (0, 0)), mode="edge")
        found = lax.map(score, filled, batch_size=_MODELS_ON_CPU)
        scores, betas = jax.tree.map(lambda array: array[: len(models)], found)
    best = jnp.argmin(_criterion(scores, penalty))
    return fit_poisson(design, Objective(totals, scores.included[best]), betas[best]), scores


class _Walk(NamedTuple):
    current: Fitted
    move: jax.Array  # The column to add or remove next, as a mask.
    tried: jax.Array  # The columns whose move was refused.
    path: Score
    accepted: jax.Array


def one_term_at_a_time(
    design: Design,
    objective: Objective,
    start: jax.Array,
    penalty: jax.Array | None,
    threshold: float,
) -> tuple[Fitted, Score]:
    """Walk from the model of `objective` by the pair terms that it lacks, and give the path.

    With a `penalty`, terms are added or removed while that lowers the criterion. Without one they
    are added while a test's p-value is below `threshold` (Chan, Silverman and Vincent 2021).
    A model with no estimate is never entered.
    """
    optional = ~objective.included

    def step(walk: _Walk) -> tuple[_Walk, jax.Array]:
        first = walk.accepted == 0
        included = jnp.where(optional, walk.current.included ^ walk.move, True)
        trial = fit_model(design, objective._replace(included=included), walk.current.beta)
        accept = trial.exists
        if penalty is not None:
            accept = _criterion(trial, penalty) < _criterion(walk.current, penalty)
        accept |= first
        current = choose(accept, trial, walk.current)
        place = jnp.minimum(walk.accepted, len(walk.path.value) - 1)
        path = jax.tree.map(lambda all_, one: all_.at[place].set(one), walk.path, Score.of(current))
        if penalty is None:
            tried = walk.tried | walk.move
            promise = np.log(threshold) - _log_p_values(objective.totals, current.moments[0])
        else:
            tried = walk.move | (walk.tried & ~accept)
            promise = _predicted_gains(current, objective.totals, penalty) + _DOUBT
        promise = jnp.where(optional & ~tried, promise, -jnp.inf)
        move = jnp.arange(design.width) == jnp.argmax(promise)
        done = ~(promise.max() > 0) | ~current.exists
        return _Walk(current, move, tried, path, walk.accepted + accept), done

    blank, none = _blank(start), jnp.zeros(design.width, bool)
    rows = len(design.terms) + 1
    path = jax.tree.map(lambda one: jnp.repeat(one[None], rows, axis=0), Score.of(blank))
    walk, _ = iterate(step, _Walk(blank, none, none, path, jnp.int32(0)), 8 * rows)
    # A refusal writes the current model into the next row, which is no step of the path.
    on_path = jnp.arange(rows) < walk.accepted
    return walk.current, walk.path._replace(included=walk.path.included & on_path[:, None])


def _log_p_values(seen: jax.Array, expected: jax.Array) -> jax.Array:
    """The smaller tail of the Poisson distribution, for the units on both lists of each pair."""
    at_least = jnp.where(seen > 0, gammainc(jnp.maximum(seen, 1), expected), 1.0)
    p = jnp.minimum(gammaincc(seen + 1, expected), at_least)
    # Those too small for a float are still put in order.
    half_deviance = xlogy(seen, seen / expected) - seen + expected
    return jnp.where(p > _SMALLEST_P, jnp.log(p), np.log(_SMALLEST_P) - half_deviance)


def _predicted_gains(current: Fitted, totals: jax.Array, penalty: jax.Array) -> jax.Array:
    """The fall in the criterion if a column is added, by Rao's score, or removed, by Wald's."""
    moments, covariance = current.moments, current.covariance
    left = jnp.diag(moments) - jnp.sum((moments @ covariance) * moments, axis=1)
    # The score of an empty overlap is half its deviance.
    score = (totals - moments[0]) ** 2 / jnp.maximum(left, 1e-300) * jnp.where(totals > 0, 1, 2)
    wald = current.beta**2 / jnp.maximum(jnp.diag(covariance), 1e-300)
    return jnp.where(current.included, penalty - wald, score - penalty)
