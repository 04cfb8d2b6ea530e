"""Chao's curves of each table, and of new samples from its fitted community."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.curves._programs import Histogram
from jaxest.data import AnyArray, namespace
from jaxest.methods.rarefaction import chao
from jaxest.resampling import (
    Community,
    draw_sample,
    on_shared_counts,
    with_units_redrawn,
)
from jaxest.runtime import Program, select

if TYPE_CHECKING:
    from jaxtyping import Float

# A community's own curve is the rarefaction of a sample so large that it has no error.
_CENSUS = 2.0**52
# The relative step over which that curve's slopes are taken.
_STEP = 0.02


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
    # If units were redrawn, the degrees of freedom: of each order, the deficit and new classes.
    freedom: Float[AnyArray, "*tables orders+2 points"] | None = None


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
    of_deficit, of_new = deviation(errors[:, -2:])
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


def deviation(replicates: Any) -> Any:
    """About 0. An infinite replicate, as with nothing but singletons, leaves it unbounded."""
    xp = namespace(replicates)
    finite = xp.isfinite(replicates)
    squares = xp.where(finite, replicates, 0.0) ** 2
    spread = xp.sqrt(squares.sum(axis=0) / xp.maximum(finite.sum(axis=0) - 1, 1))
    return xp.where(xp.isinf(replicates).any(axis=0), np.inf, spread)
