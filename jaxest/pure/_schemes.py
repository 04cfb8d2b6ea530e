"""What a replicate draws again: the classes seen, the individuals, the units, or counts of a law.

A scheme is a pytree that holds what it has fitted to one table, or to each of a stack.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, loops, unknown
from jaxest.data import UNIT_BINS, unit_bins
from jaxest.methods.ensemble import intensities
from jaxest.numerics import no_derivative
from jaxest.pure._traced import TracedStack
from jaxest.pytrees import Histogram, is_known
from jaxest.resampling import (
    DENSE,
    NO_DERIVATIVE,
    Community,
    Populations,
    as_histograms,
    binomial_chain,
    draw_sample,
    map_replicates,
    streams,
)
from jaxest.runtime import select

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import Float

SCHEMES = ("classes", "individuals", "units")
# The cells of all the replicates that a statistic gets at a time.
_CELLS_ON_CPU, _CELLS_ON_CARD = 2**16, 2**24
# A law has cells up to the count that it exceeds this seldom, or up to the last of these lengths.
_ROUNDING = 1e-7
_NEGLIGIBLE, _LENGTHS, _LENGTH_IF_TRACED = 1e-12, 2 ** np.arange(4, 17), 256


class Classes(NamedTuple):
    unseen: Float[Array, "*batch"]


class Individuals(NamedTuple):
    community: Community
    # If the units are redrawn too: each one's sightings, by `unit_bins`.
    held: Float[Array, "*batch units bins"] | None = None


class Law(NamedTuple):
    unseen: Float[Array, "*batch"]
    shares: Float[Array, "*batch counts"]  # Of the counts from 1. The last takes in all above it.


Scheme = Classes | Individuals | Law


def name_of(resample: Any) -> str:
    if hasattr(resample, "unseen_odds") and not isinstance(resample, type):
        return "law"
    if not isinstance(resample, str):
        raise InputError(
            f"resample must be one of {', '.join(SCHEMES)}, or a law from jaxest.distributions "
            f"such as ZeroTruncatedPoisson(1.5), not {resample!r:.60}."
        )
    if resample not in SCHEMES:
        raise unknown("way to resample", resample, SCHEMES)
    return resample


def fitted_community(table: Histogram) -> Community:
    """Its total is NaN if the table has a pooled tail, or is not valid."""
    table, occasions = jax.lax.stop_gradient(table), table.occasions
    is_valid = jnp.all(table.frequencies % 1 == 0)
    if table.tail is not None:
        is_valid &= ~jnp.any((table.counts >= table.tail) & (table.frequencies > 0))
    table = table._replace(
        frequencies=jnp.where(is_valid & (table.counts > 0), table.frequencies, 0)
    )
    counts = select(intensities.counts_of(TracedStack(table, None)), 0)
    prediction = intensities.predict(intensities.model_of(occasions, intensities.LEARNED), counts)
    total: Any = table.individuals if occasions is None else occasions
    found = intensities.community_of(*prediction[:2], *table[:2], total, occasions is not None)
    return found._replace(total=jnp.where(is_valid, total, jnp.nan))


def of_units(matrix: Array) -> tuple[Histogram, Array]:
    """The incidence table of a matrix with a row a unit, and what each unit holds."""
    is_valid = jnp.all(matrix >= 0, axis=(-2, -1))[..., None]
    is_held, units = 1.0 * (matrix > 0), matrix.shape[-2]
    counts, cells = is_held.sum(axis=-2), np.arange(1.0, units + 1)
    tally = jnp.vectorize(lambda j: jnp.bincount(j, length=units + 1)[1:], signature="(c)->(u)")
    frequencies = jnp.where(is_valid, 1.0 * tally(counts.astype(int)), jnp.nan)
    held = is_held @ jax.nn.one_hot(unit_bins(counts), UNIT_BINS, dtype=float)
    return Histogram(jnp.asarray(cells), frequencies, float(units)), held


def of_law(law: Any, data: Histogram) -> Law:
    """With n (1 + `unseen_odds`) classes, for each n of a batch that the law's fits."""
    from jaxest.distributions import log_chances  # It imports numpyro, which is slow.

    observed, batch = data.observed, data.frequencies.shape[:-1]
    if tuple(law.batch_shape) not in ((), batch):
        raise InputError(
            f"The law has the batch shape {tuple(law.batch_shape)}, and the samples {batch}. Give "
            "one law, or one for each sample."
        )

    def shares(length: int) -> Array:
        counts = np.arange(1.0, length + 1).reshape(-1, *[1] * len(law.batch_shape))
        return jnp.moveaxis(jnp.exp(log_chances(law, counts)), 0, -1)

    listed: Any
    if is_known(law):
        with jax.ensure_compile_time_eval():
            listed = _all_that_matter(np.asarray(shares(int(_LENGTHS[-1]))), data)
    else:
        listed = shares(_LENGTH_IF_TRACED)
    listed = no_derivative(jnp.broadcast_to(listed, (*batch, listed.shape[-1])), NO_DERIVATIVE)
    rest = jnp.maximum(1 - listed.sum(axis=-1, keepdims=True), 0.0)
    unseen = jax.lax.stop_gradient(jnp.round(observed * law.unseen_odds))
    return Law(unseen, jnp.concatenate([listed, rest], axis=-1))


def _all_that_matter(shares: np.ndarray, data: Histogram) -> np.ndarray:
    if not np.isfinite(shares).all():
        raise InputError("The law has probabilities that are not finite. Check its parameters.")
    if data.tail is None and (shares.sum(axis=-1) < 1 - _ROUNDING).any():
        raise InputError(
            f"The law has counts over {_LENGTHS[-1]:,}, which are too many to draw. Use "
            'resample="individuals".'
        )
    beyond = np.cumsum(shares[..., ::-1], axis=-1)[..., ::-1].reshape(-1, _LENGTHS[-1]).max(axis=0)
    most = np.max(data.occasions) if data.occasions is not None and is_known(data) else np.inf
    if most < len(beyond) and beyond[int(most)] > _NEGLIGIBLE:
        raise InputError(
            f"The law has counts over the {most:,.0f} occasions of the data. Use a binomial one."
        )
    return shares[..., : min(_LENGTHS[beyond[_LENGTHS - 1] < _NEGLIGIBLE], default=len(beyond))]


def map_tables(
    function: Callable[[Any], Any], scheme: Scheme, table: Any, seed: Array, count: int
) -> Any:
    """`function` of each replicate of one table, along a first axis."""
    if isinstance(scheme, Classes):
        return _of_classes(function, scheme, table, seed, count)

    def block(numbers: Array) -> Any:
        return jax.vmap(function)(_drawn(scheme, table, seed, numbers))

    return _in_blocks(block, cells_of(scheme, table), count)


def map_stacks(
    function: Callable[[Any], Any], scheme: Scheme, stack: Any, seed: Array, count: int
) -> Any:
    """The same for a stack of tables, each of which is drawn independently."""
    samples = len(stack.frequencies)
    seeds = streams(seed[None], samples)[0]

    def block(numbers: Array) -> Any:
        def of_one(own: Scheme, table: Any, seed: Array) -> Any:
            if isinstance(own, Classes):
                return _of_classes(lambda x: x, own, table, seed + numbers[0], len(numbers))
            return _drawn(own, table, seed, numbers)

        return jax.vmap(function)(jax.vmap(of_one, out_axes=1)(scheme, stack, seeds))

    return _in_blocks(block, samples * cells_of(scheme, stack), count)


def cells_of(scheme: Scheme, table: Any) -> int:
    """Those of a replicate."""
    if isinstance(scheme, Individuals):
        return DENSE + 4 * scheme.community.common.classes.shape[-1]
    return (scheme.shares if isinstance(scheme, Law) else table.frequencies).shape[-1]


def classes_by_cell(data: Any) -> Array:
    """The frequencies, with none in a cell that is padding."""
    is_table = isinstance(data, Histogram)
    return jnp.where(data.counts > 0, data.frequencies, 0.0) if is_table else data.frequencies


def _in_blocks(block: Callable[[Array], Any], cells: int, count: int) -> Any:
    room = max((_CELLS_ON_CARD if loops.for_accelerator() else _CELLS_ON_CPU) // cells, 1)
    blocks = -(-count // room)
    numbers = jnp.arange(blocks * -(-count // blocks), dtype=np.uint64).reshape(blocks, -1)
    if blocks == 1:
        return block(numbers[0])
    parts = loops.scan(lambda _, own: (None, block(own)), None, numbers)[1]
    return jax.tree.map(lambda each: each.reshape(-1, *each.shape[2:])[:count], parts)


def _of_classes(
    function: Callable[[Any], Any], scheme: Classes, table: Any, seed: Array, count: int
) -> Any:
    def of_cells(cells: Array) -> Any:
        return jax.vmap(lambda f: function(table._replace(frequencies=f)))(cells[:, 1:])

    weights = jnp.append(scheme.unseen, classes_by_cell(table))
    population: Any = weights[None], weights.sum(keepdims=True), seed[None]
    return map_replicates(of_cells, "multinomial", Populations(*population), count)


def _drawn(scheme: Individuals | Law, table: Histogram, seed: Array, numbers: Array) -> Histogram:
    occasions = None if table.occasions is None else jnp.full(len(numbers), table.occasions)
    if isinstance(scheme, Individuals):
        community, incidence = scheme.community, table.occasions is not None
        sample = draw_sample(community, incidence, seed, numbers)
        counts, frequencies = as_histograms(community, incidence, sample)
        frequencies = jnp.where(jnp.isnan(community.total), jnp.nan, frequencies)
        return Histogram(counts, frequencies, occasions)
    observed, last = jax.lax.stop_gradient(table.observed), len(scheme.shares)
    weights = jnp.append(scheme.unseen, observed * scheme.shares)
    frequencies = binomial_chain(seed, numbers, scheme.unseen + observed, weights)[1:].T
    counts = jnp.arange(1.0, last + 1)
    # The last cell stands for counts that are not known, unless the data's tail takes them in.
    is_known_count = counts < last if table.tail is None else (counts < last) | (table.tail <= last)
    if table.occasions is not None:
        is_known_count &= counts <= table.occasions
    is_lost = jnp.any((frequencies > 0) & ~is_known_count[None], axis=1, keepdims=True)
    counts, frequencies, tail = (
        counts * is_known_count,
        jnp.where(is_lost, jnp.nan, frequencies),
        None,
    )
    if table.tail is not None:  # The replicates are pooled as the data were.
        counts, tail = jnp.minimum(counts, table.tail), jnp.full(len(numbers), table.tail)
    return Histogram(
        jnp.broadcast_to(counts[None], frequencies.shape), frequencies, occasions, tail
    )
