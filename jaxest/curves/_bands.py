"""Chao's curves with their bands, from new samples of each table's fitted community."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.curves._programs import Histogram
from jaxest.data import AnyArray, Floats, Ints, Stack, namespace
from jaxest.estimates import Fitted
from jaxest.methods.rarefaction import chao
from jaxest.resampling import (
    Community,
    draw_sample,
    limits_by,
    on_shared_counts,
    student_factor,
    with_units_redrawn,
)
from jaxest.runtime import Program, select

if TYPE_CHECKING:
    from jaxtyping import Float

# A community's own curve is the rarefaction of a sample so large that it has no error.
_CENSUS = 2.0**52
# The relative step over which that curve's slopes are taken.
_STEP = 0.02
# The bias in the community is taken to be uncertain by all of itself.
_BIASES = 2.0


@dataclass(frozen=True)
class HillShape:
    orders: tuple[float, ...]
    incidence: bool
    at_fixed_coverage: bool
    replicates: int


class Drawn(NamedTuple):
    """Without replicates, only the first two are known."""

    values: Float[AnyArray, "*tables orders points"]
    deficit: Float[AnyArray, "*tables points"]  # One minus the coverage.
    # Of the logs of the values, about their mean.
    errors: Float[AnyArray, "*tables orders points replicates"]
    bias: Float[AnyArray, "*tables orders points"]  # That mean, less the community's own log.
    # The standard errors of the deficit, of the effort that gives it, and of the effort that gives
    # this many new classes.
    spreads: Float[AnyArray, "*tables 3 points"]
    # If units were redrawn: that of each order, of the deficit and of the new classes.
    freedom: Float[AnyArray, "*tables orders+2 points"] | None = None


class HillValues(NamedTuple):
    """By table, order and point, or by table and point. Without replicates most are NaN."""

    values: Floats
    deficit: Floats
    errors: Floats  # The standard errors of the values.
    # The logs of the factors by which the limits lie below and above them, by chance alone.
    below: Floats
    above: Floats
    bias: Floats
    believed: Floats  # `by_the_posterior`, with an axis for its two limits after the tables'.
    deficit_errors: Floats
    coverage_effort_errors: Floats
    classes_effort_errors: Floats

    def limits(self, shrinkage: Floats) -> tuple[Floats, Floats]:
        """A prediction's limits also allow for its bias, and for what the posterior does."""
        with np.errstate(invalid="ignore", over="ignore"):
            below, above = (
                np.hypot(
                    np.where(shrinkage > 0, gap, 0) * shrinkage, np.maximum(side * self.bias, 0)
                )
                for gap, side in ((self.below, _BIASES), (self.above, -_BIASES))
            )
            below, above = (
                np.maximum(below, -self.believed[:, 0]),
                np.maximum(above, self.believed[:, 1]),
            )
            lower = np.where(np.isinf(self.values), 0, self.values) * np.exp(-below)
            return lower, self.values * np.exp(above)


def summarised(drawn: Any, level: float) -> HillValues:
    """Each limit is the further of the BCa and the normal one, on the scale of logs.

    Percentiles alone are too narrow where a few whole classes decide. The host sorts them, which
    it does faster than XLA on a CPU.
    """
    if drawn.freedom is not None:
        factors = student_factor(drawn.freedom, level)
        errors, spreads = drawn.errors * factors[:, :-2, :, None], factors[:, [-2, -2, -1]]
        drawn = drawn._replace(errors=errors, spreads=drawn.spreads * spreads)
    values, errors = drawn.values, drawn.errors.reshape(drawn.values.size, -1)
    found = np.full((3, len(errors)), np.nan)
    if errors.shape[1] > 1:
        with np.errstate(all="ignore"):
            squares = errors * errors
            skewness = np.mean(squares * errors, axis=1) / np.mean(squares, axis=1) ** 1.5
        ends = limits_by("bca", level, np.zeros(len(errors)), errors, acceleration=skewness / 6)
        found[0] = _deviation(errors.T)
        normal = NormalDist().inv_cdf((1 + level) / 2) * np.where(np.isinf(found[0]), 0, found[0])
        found[1:] = np.maximum([-ends[:, 0], ends[:, 1]], normal)
    spread, below, above = found.reshape(3, *values.shape)
    with np.errstate(invalid="ignore"):
        se = values * spread
    spreads = drawn.spreads.swapaxes(0, 1)
    return HillValues(
        values,
        drawn.deficit,
        se,
        below,
        above,
        drawn.bias,
        np.zeros((len(values), 2, *values.shape[1:])),
        *spreads,
    )


def by_the_posterior(
    values: Floats,
    orders: tuple[float, ...],
    further: Floats,
    stack: Stack,
    rows: Ints,
    fitted: Fitted,
) -> Floats:
    """What its lower and its upper limit of the new classes would add to the logs of the values.

    Σ p^q is ∫ t^-q dS(t)/Γ(1 - q) along the curve S of the classes, for q < 1 and by continuation
    beyond. So the order 1 depends on that curve's far end, and the order 2 no longer does.
    """
    about = [each[rows, None] for each in (stack.singletons, stack.doubletons, stack.efforts)]
    found = -np.expm1(-chao.log_decay_of(*about) * about[2] * fitted.knots)
    gaps = fitted.limits.swapaxes(0, 1) - chao.unseen_of(*about) * found
    q, ends = np.array(orders, float)[:, None], np.log1p(fitted.knots)[:, None]
    steps = np.diff(ends, prepend=0.0)
    passed = np.clip((np.log1p(np.maximum(further, 0))[..., None] - ends) / steps + 1, 0, 1)
    efforts = np.log(stack.individuals[rows, None, None]) + ends - steps / 2
    gains = np.diff(gaps, prepend=0.0)[:, :, None] * np.exp(-q * efforts)
    scale = np.array([[1 / math.gamma(2 - each) if each < 2 else 0.0] for each in orders])
    with np.errstate(all="ignore"):
        rise = scale * (gains @ passed.swapaxes(1, 2))
        rise = np.where(rise != 0, rise * values ** (q - 1), 0.0)
        logs = np.where(q == 1, rise, np.log(np.maximum(1 + (1 - q) * rise, 0)) / (1 - q))
    return logs.swapaxes(0, 1)


@Program
def hill_curves(shape: HillShape, seed: jax.Array, *rows: Any) -> Drawn:
    return jax.vmap(partial(_hill_curves, shape, seed))(*rows)


def _hill_curves(
    shape: HillShape,
    seed: jax.Array,
    table: Histogram,
    community: Community | None,
    held: jax.Array | None,
    efforts: jax.Array,
) -> Drawn:
    if community is None:
        (own,) = _curves(shape.orders, *table[:3], efforts)
        unknown = jnp.full_like(own, jnp.nan)
        return Drawn(own[:-2], own[-2], unknown[:-2, :, None], unknown[:-2], unknown[-3:])

    numbers = jnp.arange(shape.replicates, dtype=np.uint64)
    sample = draw_sample(community, shape.incidence, seed, numbers)
    counts, weights = on_shared_counts(community, sample)
    own_counts, own_weights = table.counts, table.frequencies[:, None]
    if held is not None:  # Further columns, each with one sighting less in one cell.
        taken = jnp.pad(jnp.diag(jnp.minimum(table.frequencies, 1)), ((0, 0), (1, 0)))
        own_counts = jnp.append(own_counts, jnp.maximum(own_counts - 1, 0))
        own_weights = jnp.vstack([own_weights - taken, taken])
    both = jnp.append(own_counts, counts), jax.scipy.linalg.block_diag(own_weights, weights)
    found = _curves(shape.orders, *both, table.total, efforts, table.counts.max())
    own, truth, slopes = found[0], *_of_community(shape, community, efforts)

    def compared(curves: jax.Array) -> jax.Array:
        """With the Hill numbers in logs, and moved to the sample's coverage if that is fixed."""
        logs = jnp.log(jnp.maximum(curves[:, :-2], 1e-300))
        if shape.at_fixed_coverage:
            steps = jnp.nan_to_num(slopes[:-1] / slopes[-1:], posinf=0.0, neginf=0.0)
            logs += (own[None, -2:-1] - curves[:, -2:-1]) * steps[None, :-1]
        return jnp.concatenate([logs, curves[:, -2:]], axis=1)

    ours, drawn = jnp.split(compared(found), [own_weights.shape[1]])
    centre = jnp.mean(drawn, axis=0, where=jnp.isfinite(drawn))
    errors, freedom = drawn - centre[None], None
    if held is not None:
        influences = jnp.nan_to_num(ours[:1] - ours[1:], posinf=0.0, neginf=0.0)
        flat, tables = influences.reshape(1, len(influences), -1), select(table, None)
        errors, freedom = with_units_redrawn(
            errors.reshape(len(errors), -1), flat, tables, held[None], seed
        )
        errors, freedom = errors.reshape(drawn.shape), freedom.reshape(centre.shape)
    bias = jnp.where((efforts > table.total)[None], centre - compared(truth[None])[0], 0.0)
    of_deficit, of_new = _deviation(errors[:, -2:])
    spreads = jnp.stack([of_deficit, of_deficit / -slopes[-1], of_new / slopes[-2]])
    return Drawn(
        own[:-2], own[-2], jnp.moveaxis(errors[:, :-2], 0, -1), bias[:-2], spreads, freedom
    )


def _curves(
    orders: tuple[float, ...],
    counts: jax.Array,
    frequencies: jax.Array,
    total: jax.Array,
    efforts: jax.Array,
    largest: jax.Array | None = None,
) -> jax.Array:
    """For each column of `frequencies`: a row an order, then the deficit, then the new classes."""
    others = tuple(q for q in orders if q not in chao.CLASSIC_ORDERS)
    scale = chao.Scale(total, counts.max() if largest is None else largest)
    terms = chao.terms(counts, total, efforts, entropy=1 in orders)
    if others:
        terms = terms._replace(powers=chao.power_terms(others, counts, scale, efforts))

    def of_one(sums: chao.Sums) -> jax.Array:
        found = chao.other_hills(sums, scale, efforts, others) if others else ()
        rows = [
            found[others.index(q)] if q in others else chao.hill(sums, total, efforts, q)
            for q in orders
        ]
        new = chao.hill(sums, total, efforts, 0) - sums.classes
        return jnp.stack([*rows, chao.coverage_deficit(sums, total, efforts), new])

    return jax.vmap(of_one, -1)(chao.summed(terms, frequencies.reshape(len(counts), -1)))


def _of_community(
    shape: HillShape, community: Community, efforts: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Its `_curves`; and the slopes of their logs, then of its classes, then of its deficit.

    A sample's own curve has a corner at its effort, and slopes there that hang on a few classes.
    """
    classes, means = map(jnp.append, community.rare, community.common)
    shares = jnp.minimum(means / community.total, 1 - 1e-16) * (classes > 0)
    missed = jnp.exp(jnp.minimum(efforts, 1e30)[:, None] * jnp.log1p(-shares)[None])
    found = -missed * jnp.log1p(-shares)[None]
    slopes = jnp.stack([found @ classes, -found @ (classes * shares) / (classes @ shares)])
    census = partial(
        _curves, shape.orders, jnp.round(shares * _CENSUS), classes, jnp.float64(_CENSUS)
    )
    if not shape.at_fixed_coverage:
        return census(efforts)[0], slopes
    # The curves start at one individual, where every order is 1.
    start = jnp.maximum(efforts, 1)
    truth, further = jnp.split(census(jnp.append(start, start * (1 + _STEP)))[0], 2, axis=1)
    rises = jnp.log(further[:-2] / truth[:-2]) / (_STEP * start)[None]
    return truth, jnp.vstack([rises, slopes])


def _deviation(replicates: Any) -> Any:
    """About 0. An infinite replicate, as with nothing but singletons, leaves it unbounded."""
    xp = namespace(replicates)
    finite = xp.isfinite(replicates)
    squares = xp.where(finite, replicates, 0.0) ** 2
    spread = xp.sqrt(squares.sum(axis=0) / xp.maximum(finite.sum(axis=0) - 1, 1))
    return xp.where(xp.isinf(replicates).any(axis=0), np.inf, spread)
