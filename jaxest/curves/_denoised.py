"""Rarefaction of samples from which the classes with low counts were removed.

A plain subsample of a deep sample would hold singletons, which a shallow sample has lost. So the
subsample loses its classes below `least` too, and is made so large that the wanted number of
individuals is then left. That is what the same filter would have given at a lower depth, since
whatever it removed from the sample it would also have removed from any subsample.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import xlogy

from jaxest.curves._programs import Histogram, first_reaching
from jaxest.data import AnyArray, Frequencies
from jaxest.methods.rarefaction import chao
from jaxest.methods.rarefaction.hypergeometric import mean_log_successor, sum_below
from jaxest.methods.rarefaction.powers import mean_powers
from jaxest.resampling import Community, draw_sample, on_shared_counts
from jaxest.runtime import Program

if TYPE_CHECKING:
    from jaxtyping import Float


@dataclass(frozen=True)
class Filter:
    least: int
    order: float
    replicates: int


class Diversities(NamedTuple):
    values: Float[AnyArray, "*tables points"]
    errors: Float[AnyArray, "*tables points"]


def restored(table: Frequencies, least: int) -> Frequencies:
    """With a guess at the classes that the filter removed, some of which another sample would keep.

    They continue the power of the count that the classes in the next two octaves follow.
    """
    first, second = (
        table.frequencies @ ((table.counts >= start) & (table.counts < 2 * start))
        for start in (least, 2 * least)
    )
    shape = np.arange(1.0, 2 * least) ** (np.log2((second + 1) / (first + 1)) - 1).clip(-2.5, 1)
    guesses = np.round(first * shape / shape[least - 1 :].sum()).astype(int)
    return Frequencies(table.to_dict() | dict(enumerate(guesses[: least - 1].tolist(), 1)))


@Program
def denoised_diversities(
    shape: Filter, seed: jax.Array, tables: Histogram, communities: Community, left: jax.Array
) -> Diversities:
    """The Hill number at which so many individuals are `left`, with its bootstrap error.

    There is one such number a table. The other columns of `left` are padding.
    """
    return jax.vmap(partial(_diversities, shape, seed))(tables, communities, left[:, :1])


def _diversities(
    shape: Filter, seed: jax.Array, table: Histogram, community: Community, left: jax.Array
) -> Diversities:
    def reached(efforts: jax.Array) -> jax.Array:
        whole, weight = chao.bracket(efforts, table.total)
        below, above = _kept(shape.least, table.counts, table.total, whole) @ table.frequencies
        return below + weight * (above - below) >= left

    efforts = jnp.minimum(first_reaching(reached, table.total, left), table.total)
    whole, weight = chao.bracket(efforts, table.total)
    sample = draw_sample(community, False, seed, jnp.arange(shape.replicates, dtype=jnp.uint64))
    counts, weights = on_shared_counts(community, sample)
    counts = jnp.append(table.counts, counts)
    frequencies = jax.scipy.linalg.block_diag(table.frequencies[:, None], weights)

    # Each has the two whole efforts, the points, and the sample followed by its replicates.
    kept = _kept(shape.least, counts, table.total, whole) @ frequencies
    values = _hill(shape.order, _summand(shape, counts, table.total, whole) @ frequencies, kept)
    slope = (values[1, :, :1] - values[0, :, :1]) / (kept[1, :, :1] - kept[0, :, :1])
    # A replicate has so many individuals left at another effort.
    moved = values[0, :, 1:] - jnp.where(jnp.isfinite(slope), slope, 0.0) * kept[0, :, 1:]
    value = (1 - weight) * values[0, :, 0] + weight * values[1, :, 0]
    return Diversities(value, jnp.std(moved, axis=1, ddof=1))


def _grid(counts: jax.Array, total: jax.Array, whole: jax.Array) -> Sequence[jax.Array]:
    return jnp.broadcast_arrays(total, jnp.minimum(counts, total)[None, None, :], whole[:, :, None])


def _kept(least: int, counts: jax.Array, total: jax.Array, whole: jax.Array) -> jax.Array:
    """The individuals that a class of each count leaves in the filtered subsample, on average."""
    total, count, drawn = _grid(counts, total, whole)
    return count * drawn / total - sum_below(total, count, drawn, least, lambda y: y)


def _summand(shape: Filter, counts: jax.Array, total: jax.Array, whole: jax.Array) -> jax.Array:
    """Likewise the mean of y^q, or of y log y for the order 1, where y are left."""
    total, count, drawn = _grid(counts, total, whole)
    removed, mean = partial(sum_below, total, count, drawn, shape.least), count * drawn / total
    if shape.order == 0:
        return 1 - removed(lambda y: 1.0)
    others = [jnp.maximum(each - 1, 0) for each in (total, count, drawn)]
    if shape.order == 1:
        return mean * mean_log_successor(*others) - removed(lambda y: xlogy(y, y))
    if shape.order == 2:
        return mean * (1 + others[1] * others[2] / others[0]) - removed(lambda y: y * y)
    (powers,) = mean_powers((shape.order,), total, count, drawn, jnp.ones_like(total))
    return powers - removed(lambda y: y**shape.order)


def _hill(order: float, sums: jax.Array, kept: jax.Array) -> jax.Array:
    if order == 0:
        return sums
    kept = jnp.maximum(kept, 1e-9)
    if order == 1:
        return kept * jnp.exp(-sums / kept)
    return (jnp.maximum(sums, 1e-9) / kept**order) ** (1 / (1 - order))
