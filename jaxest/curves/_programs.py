"""The programs behind the curves. Each is one table's function, mapped over a block of tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtri

from jaxest.curves._repeats import predict_repeats
from jaxest.data import AnyArray
from jaxest.methods.ensemble.intensities import Allowance, Counts, Model, predict
from jaxest.methods.rarefaction import chao
from jaxest.methods.rarefaction.hypergeometric import log_missed, seen_at_least
from jaxest.numerics import bisect
from jaxest.runtime import Program

if TYPE_CHECKING:
    from jaxtyping import Float

# An effort is sought between these multiples of the sample's, by so many halvings of its log.
LEAST_TIMES, MOST_TIMES, _HALVINGS = 1e-18, 1e12, 60


class Histogram(NamedTuple):
    """One table, padded with counts of 0."""

    counts: Float[jax.Array, "*tables cells"]
    frequencies: Float[jax.Array, "*tables cells"]
    total: Float[jax.Array, "*tables"]  # Its effort.
    population: Float[
        jax.Array, "*tables"
    ]  # The effort that would exhaust its population; mostly infinite.


class Belief(NamedTuple):
    """What the default curves of all tables share."""

    model: Model
    shares: Float[jax.Array, "2"]  # Below the lower and the upper limit.


class Counted(NamedTuple):
    values: Float[AnyArray, "*tables points"]
    lower: Float[AnyArray, "*tables points"]
    upper: Float[AnyArray, "*tables points"]
    deficit: Float[AnyArray, "*tables points"]


@dataclass(frozen=True)
class CountShape:
    at_least: int
    incidence: bool
    fractional: bool  # Whether any effort within a sample is not whole.


def sums_of(table: Histogram, efforts: jax.Array, fractional: bool = True) -> chao.Sums:
    terms = chao.terms(table.counts, table.total, efforts, entropy=False, fractional=fractional)
    return chao.summed(terms, table.frequencies)


@Program
def class_counts(shape: CountShape, belief: Belief, tables: Histogram, *rows: Any) -> Counted:
    """The default curve: the classes in a subsample, or in the sample with more effort added."""
    return jax.vmap(partial(_class_counts, shape, belief))(tables, *rows)


def _class_counts(
    shape: CountShape,
    belief: Belief,
    table: Histogram,
    counts: Counts,
    allowance: Allowance,
    efforts: jax.Array,
) -> Counted:
    sums, beyond = sums_of(table, efforts, shape.fractional), efforts > table.total
    further = jnp.maximum(efforts / table.total - 1, 0)
    prediction, z = predict(belief.model, counts, allowance), ndtri(belief.shares[1])
    observed = (table.counts >= shape.at_least) @ table.frequencies
    if shape.at_least == 1:
        predicted = prediction.new_classes(further), *prediction.band(belief.shares).at(further)
    else:
        occasions = table.total if shape.incidence else None
        predicted = predict_repeats(
            prediction, *table[:2], occasions, further, shape.at_least, belief.shares
        )
    rarefied, error = _rarefied(shape, table, efforts)
    within = (
        rarefied,
        jnp.maximum(rarefied - z * error, 0),
        jnp.minimum(rarefied + z * error, observed),
    )
    deficit = chao.coverage_deficit(sums, table.total, jnp.minimum(efforts, table.total))
    value, lower, upper = (
        jnp.where(beyond, observed + a, b) for a, b in zip(predicted, within, strict=True)
    )
    deficit *= jnp.where(beyond, prediction.slope_share(further), 1.0)
    return Counted(value, lower, upper, deficit * _not_drawn(table, efforts))


def _not_drawn(table: Histogram, efforts: jax.Array) -> jax.Array:
    """The share of a finite population that is left. Only that can be of new classes."""
    return jnp.where(
        jnp.isinf(table.population), 1.0, jnp.maximum(1 - efforts / table.population, 0)
    )


def _rarefied(shape: CountShape, table: Histogram, efforts: jax.Array) -> tuple[jax.Array, ...]:
    """The mean and standard deviation of the count in a subsample of this very sample.

    The classes are taken as independent, less what a fixed number of individuals explains.
    """
    whole, weight = chao.bracket(efforts, table.total)
    if not shape.fractional:
        whole = jnp.minimum(efforts, table.total)[None]
    drawn, count = jnp.broadcast_arrays(whole[:, :, None], table.counts[None, None, :])
    total, least = jnp.full_like(drawn, table.total), shape.at_least
    seen = seen_at_least(total, count, drawn, least)
    mean, variance = seen @ table.frequencies, (seen * (1 - seen)) @ table.frequencies
    if not shape.incidence:
        # The covariance of being counted with the individuals kept, if each were kept by a coin.
        if least == 1:
            edge = jnp.exp(log_missed(total, count, drawn)) * count * drawn / total
        else:
            exactly = seen - seen_at_least(total, count, drawn, least + 1)
            edge = least * exactly * (1 - drawn / total)
        share = whole / table.total
        variance -= (edge @ table.frequencies) ** 2 / jnp.maximum(whole * (1 - share), 1e-300)
    both = jnp.stack([mean, jnp.sqrt(jnp.maximum(variance, 0))])
    return tuple((1 - weight[None]) * both[:, 0] + weight[None] * both[:, -1])


def first_reaching(
    reached: Callable[[jax.Array], jax.Array], total: jax.Array, like: jax.Array
) -> jax.Array:
    """The least efforts at which `reached` holds; infinite if it never does."""
    low, high = (jnp.full_like(like, total * times) for times in (LEAST_TIMES, MOST_TIMES))
    found = bisect(reached, low, high, _HALVINGS, in_logs=True)[1]
    return jnp.where(found < high, found, jnp.inf)


@Program
def chao_efforts(goal: str, _: None, tables: Histogram, targets: jax.Array) -> jax.Array:
    """The efforts for a "deficit" of coverage, or for so many new "classes"."""

    def one(table: Histogram, targets: jax.Array) -> jax.Array:
        def reached(efforts: jax.Array) -> jax.Array:
            sums = sums_of(table, efforts)
            if goal == "deficit":
                deficit = chao.coverage_deficit(sums, table.total, efforts)
                return deficit * _not_drawn(table, efforts) <= targets
            new = chao.hill(sums, table.total, efforts, 0) - sums.classes
            return (new >= targets) & (targets < chao.unseen(sums, table.total))

        return first_reaching(reached, table.total, targets)

    return jax.vmap(one)(tables, targets)


@Program
def predicted_efforts(goal: str, belief: Belief, tables: Histogram, *rows: Any) -> jax.Array:
    """The same beyond the sample by the default curve, in rows of the effort and its limits."""

    def one(table: Histogram, counts: Counts, allowance: Allowance, targets: jax.Array) -> Any:
        prediction, deficit = predict(belief.model, counts, allowance), _own_deficit(table)
        band = prediction.band(belief.shares)

        def reached(efforts: jax.Array, kind: jax.Array) -> jax.Array:
            further = jnp.maximum(efforts / table.total - 1, 0)
            if goal == "classes":
                lower, upper = band.at(further)
                return jnp.stack([prediction.new_classes(further), upper, lower])[kind] >= targets
            share = prediction.slope_share(further)
            later = deficit * jnp.stack([share, *band.slopes_at(share)])[kind]
            return (later * _not_drawn(table, efforts) <= targets) & (efforts >= table.total)

        return first_reaching(
            lambda efforts: jax.vmap(reached)(efforts, jnp.arange(3)),
            table.total,
            jnp.stack([targets] * 3),
        )

    return jax.vmap(one)(tables, *rows)


@Program
def margins(_: None, belief: Belief, tables: Histogram, *rows: Any) -> jax.Array:
    """After so many times more effort: the default curve's gradient, and the deficit."""

    def one(table: Histogram, counts: Counts, allowance: Allowance, further: jax.Array) -> Any:
        prediction = predict(belief.model, counts, allowance)
        slopes = jax.jvp(prediction.new_classes, (further,), (jnp.ones_like(further),))[1]
        deficits = _own_deficit(table) * prediction.slope_share(further)
        return jnp.stack([slopes / table.total, deficits])

    return jax.vmap(one)(tables, *rows)


def _own_deficit(table: Histogram) -> jax.Array:
    at = table.total[None]
    return chao.coverage_deficit(sums_of(table, at, False), table.total, at)[0]
