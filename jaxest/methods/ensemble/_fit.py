"""The posterior of every family on every table, by Fisher scoring and Laplace's method.

A family's parameters u have a standard normal prior, and the counts are multinomial. So the mode
minimises the penalised deviance D(u) + |u|². Fisher scoring finds it (McCullagh and Nelder 1989,
section 2.5), and the curvature there gives the evidence (Tierney and Kadane 1986). A fixed grid
would not do: the posterior of a large sample falls between its points.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.methods.ensemble._families import Prior
from jaxest.methods.ensemble._splines import log_cells
from jaxest.methods.ensemble._starts import (
    FIRST_SAMPLE_SIZE,
    TINY,
    Group,
    PreparedFamilies,
    best_draws,
)
from jaxest.numerics import choose, invert, iterate
from jaxest.runtime import as_one_routine, current_plan

_MOST_STEPS = 40
# The share of the sample that counts grows by this factor a step, until it is the whole.
_TEMPERING_GROWTH = 10.0
# Full steps can circle a minimum. A step that gains less than this is a stall. Each stall
# shortens the later steps by a factor, and a few end the fit.
_LEAST_GAIN, _SHRINK_A_STALL, _MOST_STALLS = 0.1, 0.6, 4
# A step that would gain less than this, plus this share of the deviance, is the last.
_TOLERANCE, _RELATIVE_TOLERANCE = 0.5, 0.002
# A family this far above twice the best deviance gets next to no weight, and needs no precision.
_PRUNE_DEVIANCE_GAP = 40
# 1 - P(seen) has no digits below this.
_LEAST_UNSEEN_SHARE = 1e-7
# The priors expect a log rate of at least this. A thinner sample shows only the ratios of the
# rates, so the priors move down with it.
_LEAST_USUAL_LOG_RATE = -1.5


class Laplace(NamedTuple):
    """The normal approximation to one family's posterior."""

    deviance: Any
    cost: Any  # Minus twice the log evidence, less the deviance.
    log_odds: Any  # The log of the odds that a class is unseen.
    variance: Any  # The posterior variance of `log_odds`.
    freedom: Any  # The effective number of parameters.
    shares: Any  # The probability of each cell, given that a class is seen.


class _Probabilities(NamedTuple):
    seen: jax.Array
    shares: jax.Array
    seen_score: jax.Array  # The gradient in u of log `seen`.
    scores: jax.Array  # The gradient of the log of each share, in a column a cell.


class _State(NamedTuple):
    u: jax.Array
    tempering: jax.Array  # The share of the sample that counts in this step.
    best_value: jax.Array  # The least penalised deviance so far.
    best: Laplace
    stalls: jax.Array


def fit_families(families: PreparedFamilies, counts: jax.Array, used: jax.Array) -> Laplace:
    """`counts` has a row a table, and the result a column a family. Only `used` rows are fitted."""
    found, least_deviance = [], jnp.full(len(counts), jnp.inf)
    for group in families.groups:  # The simplest come first, and set a mark for the others.
        found.append(_fit_group(families, group, counts, used, least_deviance))
        least_deviance = jnp.minimum(least_deviance, jnp.min(found[-1].deviance, axis=1))
    return jax.tree.map(lambda *arrays: jnp.concatenate(arrays, axis=1), *found)


def _fit_group(
    families: PreparedFamilies,
    group: Group,
    counts: jax.Array,
    used: jax.Array,
    least_deviance: jax.Array,
) -> Laplace:
    first = jnp.where(families.listed[1] > 0, 1, 2)
    rarest = jnp.maximum(counts[:, first], 0.5)
    log_rates = jnp.log((first + 1) * (counts.sum(axis=1) - counts[:, first]) / rarest)
    shifts = jnp.minimum(log_rates - _LEAST_USUAL_LOG_RATE, 0.0)
    # The draws were scored under the prior as it was, so a prior moved far starts at its centre.
    starts = jnp.where(shifts[:, None, None] < -1, 0.0, best_draws(group, counts))

    def fit_one(case: tuple[jax.Array, jax.Array]) -> Laplace:
        row, family = case
        prior = jax.tree.map(lambda array: array[family], group.prior)
        prior = prior._replace(centre=prior.centre + shifts[row] * np.eye(1, 3))
        steps = jnp.where(row < used, _MOST_STEPS, 0)
        return _score(families, prior, starts[row, family], counts[row], least_deviance[row], steps)

    shape = starts.shape[:2]
    fit_all = partial(current_plan().map_tables, fit_one)
    if len(counts) > 1:  # XLA aborts on a routine that is of a single table.
        fit_all = as_one_routine(fit_all)  # type: ignore[assignment]
    fits = fit_all(tuple(jnp.indices(shape).reshape(2, -1)))
    return jax.tree.map(lambda array: array.reshape(*shape, *array.shape[1:]), fits)


def _score(
    families: PreparedFamilies,
    prior: Prior,
    start: jax.Array,
    f: jax.Array,
    least_deviance: jax.Array,
    most_steps: Any,
) -> Laplace:
    """Fisher scoring for one family on one table. Sums stand in for matrix products throughout."""
    n, parameters = f.sum(), len(start)

    def step(state: _State) -> tuple[_State, jax.Array]:
        u, tempering = state.u, state.tempering
        seen, shares, seen_score, scores = _probabilities(families, prior, u)
        deviance = 2 * jnp.sum(f * jnp.log(jnp.where(f > 0, f / (n * shares), 1.0)))
        # Where a family is far off, the count seen outweighs that expected and shortens the step.
        root = scores * jnp.sqrt(tempering * jnp.maximum(n * shares, f / 2))[None, :]
        information = jnp.sum(root[:, None] * root[None, :], axis=-1) + jnp.eye(parameters)
        covariance, log_determinant = invert(information, 1.0)  # The prior alone gives 1.
        gradient = tempering * jnp.sum(scores * f[None, :], axis=1) - u
        move = jnp.sum(covariance * gradient[None, :], axis=1)
        predicted_decrease = jnp.sum(move * gradient)

        # The last step is short, so its effect is read from the quadratic model.
        is_last = predicted_decrease < _TOLERANCE + _RELATIVE_TOLERANCE * deviance
        unseen = jnp.maximum(1 - seen, _LEAST_UNSEEN_SHARE)
        found = Laplace(
            deviance=deviance,
            cost=jnp.sum(u * u) + log_determinant - is_last * predicted_decrease,
            log_odds=jnp.log(unseen / seen) - is_last * jnp.sum(seen_score * move) / unseen,
            variance=jnp.sum(covariance * seen_score[:, None] * seen_score[None, :]) / unseen**2,
            freedom=parameters - jnp.trace(covariance),
            shares=shares,
        )
        whole_sample = tempering >= 1
        value = deviance + jnp.sum(u * u) - is_last * predicted_decrease
        value = jnp.where(whole_sample, value, jnp.inf)
        stalls = state.stalls + (whole_sample & (value > state.best_value - _LEAST_GAIN))
        best_value, best = choose(
            value < state.best_value, (value, found), (state.best_value, state.best)
        )
        far_off = deviance - 2 * predicted_decrease > 2 * least_deviance + _PRUNE_DEVIANCE_GAP
        pruned = far_off & (predicted_decrease < deviance / 10)

        # No step is longer than one standard deviation of the prior.
        move /= jnp.maximum(1.0, jnp.sqrt(jnp.sum(move * move)))
        following = _State(
            u=u + move * _SHRINK_A_STALL**stalls,
            tempering=jnp.minimum(1.0, tempering * _TEMPERING_GROWTH),
            best_value=best_value,
            best=best,
            stalls=stalls,
        )
        return following, whole_sample & (is_last | pruned | (stalls >= _MOST_STALLS))

    zero, infinite = jnp.zeros(()), jnp.full((), jnp.inf)
    nothing = Laplace(infinite, zero, zero, zero, zero, jnp.zeros_like(f))
    first = _State(start, jnp.minimum(1.0, FIRST_SAMPLE_SIZE / n), infinite, nothing, zero)
    last, _ = iterate(step, first, most_steps)
    return last.best


def _probabilities(families: PreparedFamilies, prior: Prior, u: jax.Array) -> _Probabilities:
    cells = _cells_and_slopes(families.splines, prior, u)
    is_rest = jnp.arange(cells.shape[1]) == 0
    rest = jnp.sum(cells * families.pooled[None, :], axis=1, keepdims=True)
    pooled = jnp.where(is_rest[None, :], rest, cells * families.listed[None, :])
    totals = pooled.sum(axis=1)
    seen, seen_score = totals[0], totals[1:] / totals[0]
    shares = pooled[0] / seen + TINY
    scores = pooled[1:] / (seen * shares)[None, :] - seen_score[:, None]
    return _Probabilities(seen, shares, seen_score, scores)


def _cells_and_slopes(splines: jax.Array, prior: Prior, u: jax.Array) -> jax.Array:
    """Row 0 is the probability of each cell, and each later row its slope in one entry of u."""
    components = prior.centre + jnp.sum(prior.loading * u[None, None, :], axis=-1)
    location, log_spread, log_weight = components.T
    weights = jax.nn.softmax(log_weight)[:, None]
    logs = jax.vmap(partial(log_cells, splines, prior.kind))(location, log_spread)
    parts = weights * jnp.exp(logs[:, 0])
    cells = sum(parts)[None, :]  # type: ignore[index]
    # The slopes in each component's location, log spread and log weight.
    partials = parts * logs[:, 1], parts * logs[:, 2], parts - weights * cells
    # Short sums written out are vectorised; reductions are not.
    slopes = sum(sum(prior.loading[:, r, :, None] * partials[r][:, None, :] for r in range(3)))  # type: ignore[arg-type]
    return jnp.vstack([cells, slopes])
