"""The bootstrap on the CPU plan.

Candidates are drawn and fitted in strips that fit a core's cache. A launch runs several strips,
of one sample or of several, so one program serves any number of samples and replicates. The host
picks out the accepted candidates and sorts them, both of which NumPy does faster than XLA.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.typing import NDArray

from jaxest.common import cores
from jaxest.data import Floats, Ints
from jaxest.resampling._bootstrap import SORTED_AT_ONCE, Bootstrap, Piece, summarise_pieces
from jaxest.resampling._sampler import Sampler, with_rows
from jaxest.resampling._summary import Summary
from jaxest.runtime import FITS_IN_TURN, Kernel, Program, current_plan, fit_in_turn, select

# Not 512: rows 4 KiB apart compete for the same lines of the cache.
_LANES_A_STRIP = 528
# The strips of a launch that returns sizes, and of one that returns whole tables.
_STRIPS_OF_SIZES, _STRIPS_OF_TABLES = 128, 32
# The cells of all candidates of a launch, and of all samples that are prepared together.
_CELLS_A_LAUNCH, _CELLS_PREPARED = 2**21, 1024
_MOST_PREPARED = 160
# So many standard deviations more candidates are drawn than should be needed.
_SURPLUS = 3


@dataclass(frozen=True)
class _StripShape:
    """What a launch's program is compiled for."""

    sampler: Sampler
    kernel: Kernel | None  # None returns the tables themselves.
    cells: int
    lanes: int
    strips: int


class _Group(NamedTuple):
    """Samples that are prepared together."""

    first: int
    prepared: Any
    constants: Any
    strips_needed: list[int]


class _Launch(NamedTuple):
    group: _Group
    samples: Ints  # The row in the group, for each strip.
    strips: Ints  # Its number among that sample's strips.


class _Accepted(NamedTuple):
    launch: _Launch
    arrays: list[NDArray[Any]]  # A row an accepted candidate.
    offsets: list[int]  # The row at which each strip begins, and the last ends.


def bootstrap_on_cpu(job: Bootstrap) -> Iterator[Summary]:
    if job.kernel.iterative:  # It is too costly to run on candidates that are then rejected.
        yield from summarise_pieces(job, _fit_accepted(job))
        return
    at_once = SORTED_AT_ONCE // job.count
    if not at_once or job.samples < at_once * cores():  # The cores share the launches instead.
        yield from _of_formula(job)
        return
    parts = (job.part(slice(first, first + at_once)) for first in range(0, job.samples, at_once))
    for (summary,) in current_plan().map_jobs(lambda part: list(_of_formula(part)), parts):
        job.advance(len(summary.median) * job.count)
        yield summary


def _of_formula(job: Bootstrap) -> Iterator[Summary]:
    return summarise_pieces(job, (Piece(*arrays) for _, arrays in accepted(job, job.kernel)))


def accepted(job: Bootstrap, kernel: Kernel | None) -> Iterator[tuple[int, list[NDArray[Any]]]]:
    """A sample's row, with the sizes and statuses of its next replicates, or with their tables."""
    plan, most_strips = current_plan(), _STRIPS_OF_SIZES if kernel else _STRIPS_OF_TABLES
    width = plan.width(
        job.samples * job.count,
        on_cpu=min(_LANES_A_STRIP * most_strips, max(1, _CELLS_A_LAUNCH // job.cells)),
        bytes_each=job.bytes_a_replicate if kernel else 8 * job.cells,
        chunk_size=job.chunk_size,
    )
    lanes = min(_LANES_A_STRIP, width)
    shape = _StripShape(job.sampler, kernel, job.cells, lanes, width // lanes)

    def run(launch: _Launch) -> _Accepted:
        group, samples, strips = launch
        places = with_rows(np.column_stack([samples, strips]), shape.strips)
        found = _run_strips(shape, group.prepared, group.constants, places, np.int64(len(strips)))
        passed, *arrays = (np.asarray(array)[: len(strips)] for array in found)
        chosen = np.flatnonzero(passed)
        return _Accepted(
            launch,
            [array.reshape(passed.size, *array.shape[2:]).take(chosen, axis=0) for array in arrays],
            np.searchsorted(chosen, lanes * np.arange(len(strips) + 1)).tolist(),
        )

    missing = job.count
    for (group, samples, strips), arrays, offsets in plan.map_jobs(run, _launches(job, shape)):
        beginnings = [0, *(np.flatnonzero(samples[1:] != samples[:-1]) + 1).tolist()]
        ends, rows, numbers = [*beginnings[1:], len(samples)], samples.tolist(), strips.tolist()
        for start, end in zip(beginnings, ends, strict=True):
            sample, following = rows[start], numbers[end - 1] + 1
            span = slice(offsets[start], min(offsets[end], offsets[start] + missing))
            missing -= span.stop - span.start
            yield group.first + sample, [array[span] for array in arrays]
            if following < group.strips_needed[sample]:
                continue
            while missing:  # Rarely, the surplus was not enough.
                extra = run(_Launch(group, np.array([sample]), np.array([following])))
                taken = [array[:missing] for array in extra.arrays]
                missing, following = missing - len(taken[0]), following + 1
                yield group.first + sample, taken
            missing = job.count


def _launches(job: Bootstrap, shape: _StripShape) -> Iterator[_Launch]:
    rows = min(_MOST_PREPARED, max(1, _CELLS_PREPARED // job.cells))
    acceptance = job.sampler.acceptance(job.populations.weights)
    candidates = (job.count + _SURPLUS * np.sqrt(job.count * (1 - acceptance))) / acceptance
    strips_needed = np.ceil(candidates / shape.lanes).astype(np.int64)
    for first in range(0, job.samples, rows):
        span = slice(first, first + rows)
        needed = strips_needed[span]
        prepared = job.sampler.prepare(select(job.populations, span), rows)
        constants = jax.tree.map(lambda array: with_rows(array, rows), select(job.constants, span))
        group = _Group(first, prepared, constants if shape.kernel else (), needed.tolist())
        samples = np.repeat(np.arange(len(needed)), needed)
        strips = np.arange(len(samples)) - (np.cumsum(needed) - needed)[samples]
        launches = -(-len(samples) // shape.strips)
        if launches > cores() and job.samples == 1:
            launches = min(launches + -launches % cores(), len(samples))  # The same for each core.
        for each in range(launches):
            part = slice(each * len(samples) // launches, (each + 1) * len(samples) // launches)
            yield _Launch(group, samples[part], strips[part])


@partial(Program, effort=2)
def _run_strips(
    shape: _StripShape, prepared: Any, constants: Any, places: jax.Array, used: jax.Array
) -> tuple[jax.Array, ...]:
    """By strip and lane: whether a candidate is accepted, then its size and status or its table."""

    def fill(strip: jax.Array, results: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        sample, number = places[strip]
        numbers = (number * shape.lanes + jnp.arange(shape.lanes)).astype(jnp.uint64)
        tables, passed = shape.sampler.draw(prepared, sample.astype(jnp.int32), numbers)
        found: tuple[jax.Array, ...]
        if shape.kernel:
            found = passed, *shape.kernel.on_replicates(tables, select(constants, sample))
        else:
            found = passed, tables.T
        return tuple(
            lax.dynamic_update_index_in_dim(old, new.astype(old.dtype), strip, 0)
            for old, new in zip(results, found, strict=True)
        )

    size, cells = (shape.strips, shape.lanes), shape.cells
    fits = jnp.zeros(size), jnp.zeros(size, jnp.int8)
    empty = jnp.zeros(size, bool), *(fits if shape.kernel else [jnp.zeros((*size, cells))])
    return lax.fori_loop(0, used, fill, empty)


def _fit_accepted(job: Bootstrap) -> Iterator[Piece]:
    plan = current_plan()
    width = plan.width(
        job.count,
        on_cpu=FITS_IN_TURN,
        bytes_each=job.bytes_a_replicate,
        chunk_size=job.chunk_size,
    )
    blocks = (
        (sample, tables[first : first + width])
        for sample, (tables,) in accepted(job, None)
        for first in range(0, len(tables), width)
    )

    def fit(block: tuple[int, Floats]) -> tuple[Any, int]:
        sample, tables = block
        constants = jax.tree.map(lambda array: np.asarray(array[sample]), job.constants)
        return fit_in_turn(job.kernel, with_rows(tables, width), constants), len(tables)

    for results, count in plan.launch(fit, blocks):
        yield Piece(*select(results, slice(count)))
