"""Replicates on a CPU, from strips of candidates that fit a core's cache.

A launch runs strips until it has all the replicates of a few samples, or a stretch of those of
one. So one program serves any number of samples and replicates, and a thread that launches it
stays out of Python for milliseconds, which lets the other threads in.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.typing import NDArray

from jaxest.common import cores, loops
from jaxest.resampling._bootstrap import Bootstrap
from jaxest.resampling._sampler import Sampler, with_rows
from jaxest.runtime import Kernel, Program, current_plan, select

Arrays = list[NDArray[Any]]  # A row a replicate: their sizes and statuses, or their tables.

# Not 512: rows 4 KiB apart compete for the same lines of the cache.
_LANES_A_STRIP = 528
# The strips that fill a launch that returns sizes, and one that returns whole tables.
_STRIPS_OF_SIZES, _STRIPS_OF_TABLES = 384, 32
# The cells of all replicates of a launch, and of all its samples.
_CELLS_A_LAUNCH, _CELLS_PREPARED = 2**21, 1024
_MOST_PREPARED = 256
# So many standard deviations more candidates are drawn than should be needed.
_SURPLUS = 3
_ENDLESS = 2**62


@dataclass(frozen=True)
class _StripShape:
    """What a launch's program is compiled for."""

    sampler: Sampler
    kernel: Kernel | None  # None returns the tables themselves.
    cells: int
    lanes: int
    strips: int


class _Stretch(NamedTuple):
    """Some strips of one sample."""

    inputs: Any
    first: int
    end: int
    is_last: bool


class Strips:
    """The launches of a job.

    Attributes:
        at_once: the samples whose replicates all fit in one launch; 0 if those of one do not.
    """

    def __init__(self, job: Bootstrap, kernel: Kernel | None) -> None:
        self._job, self._plan = job, current_plan()
        most = _LANES_A_STRIP * (_STRIPS_OF_SIZES if kernel else _STRIPS_OF_TABLES)
        width = self._plan.width(
            job.samples * job.count,
            on_cpu=min(most, max(1, _CELLS_A_LAUNCH // job.cells)),
            bytes_each=job.bytes_a_replicate if kernel else 8 * job.cells,
            chunk_size=job.chunk_size,
        )
        lanes = min(_LANES_A_STRIP, width)
        self._shape = _StripShape(job.sampler, kernel, job.cells, lanes, width // lanes)
        self._rows = min(_MOST_PREPARED, max(1, _CELLS_PREPARED // job.cells))
        self.at_once = min(self._rows, lanes * self._shape.strips // job.count)

    def whole(self, first: int) -> Arrays:
        """All the replicates of `at_once` samples from this one on, or of as many as are left."""
        samples = min(self.at_once, self._job.samples - first)
        return self._launch(self._inputs(first, samples), samples, 0, _ENDLESS)

    def pieces(self) -> Iterator[tuple[int, Arrays]]:
        """A sample's row, with its next replicates."""
        count = self._job.count
        if not self.at_once:
            yield from self._in_stretches()
            return
        firsts = range(0, self._job.samples, self.at_once)
        for first, arrays in zip(firsts, self._plan.map_jobs(self.whole, firsts), strict=True):
            for row, start in enumerate(range(0, len(arrays[0]), count), first):
                yield row, [array[start : start + count] for array in arrays]

    def _in_stretches(self) -> Iterator[tuple[int, Arrays]]:
        def run(stretch: _Stretch) -> tuple[_Stretch, Arrays]:
            return stretch, self._launch(stretch.inputs, 1, stretch.first, stretch.end)

        row, missing = 0, self._job.count
        for stretch, arrays in self._plan.map_jobs(run, self._stretches()):
            while True:
                yield row, [array[:missing] for array in arrays]
                missing = max(missing - len(arrays[0]), 0)
                if not (missing and stretch.is_last):
                    break
                # Rarely, the surplus was not enough.
                stretch, arrays = run(stretch._replace(first=stretch.end, end=stretch.end + 1))
            if stretch.is_last:
                row, missing = row + 1, self._job.count

    def _stretches(self) -> Iterator[_Stretch]:
        job, shape = self._job, self._shape
        acceptance = job.sampler.acceptance(job.populations.weights)
        candidates = (job.count + _SURPLUS * np.sqrt(job.count * (1 - acceptance))) / acceptance
        for row, strips in enumerate(np.ceil(candidates / shape.lanes).astype(int).tolist()):
            inputs, launches = self._inputs(row, 1), -(-strips // shape.strips)
            if launches > cores() and job.samples == 1:  # As many for each core.
                launches = min(launches + -launches % cores(), strips)
            for first, end in pairwise(each * strips // launches for each in range(launches + 1)):
                yield _Stretch(inputs, first, end, end == strips)

    def _inputs(self, first: int, samples: int) -> Any:
        job, span = self._job, slice(first, first + samples)
        constants = job.constants if self._shape.kernel else ()
        return (
            job.sampler.prepare(select(job.populations, span), self._rows),
            jax.tree.map(lambda array: with_rows(array[span], self._rows), constants),
        )

    def _launch(self, inputs: Any, samples: int, first: int, end: int) -> Arrays:
        task = np.array([samples, self._job.count, first, end])
        written, *arrays = map(np.asarray, _run_strips(self._shape, *inputs, task))
        return [array[:written] for array in arrays]


@partial(Program, effort=2)
def _run_strips(
    shape: _StripShape, prepared: Any, constants: Any, task: jax.Array
) -> tuple[jax.Array, ...]:
    """The number of replicates found, then their sizes and statuses, or their tables.

    Each of `samples` gets `count` replicates from its strip `first` on, unless `end` comes before.
    """
    samples, count, first, end = task

    def going_on(state: tuple[jax.Array, ...]) -> jax.Array:
        strip, written, *_ = state
        return (strip < end) & (written < samples * count)

    def add_strip(state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        strip, written, *results = state
        sample = lax.div(written, count)
        numbers = (strip * shape.lanes + jnp.arange(shape.lanes)).astype(jnp.uint64)
        tables, passed = shape.sampler.draw(prepared, sample.astype(jnp.int32), numbers)
        kernel = shape.kernel
        found = kernel.on_replicates(tables, select(constants, sample)) if kernel else [tables.T]
        number, lanes = _accepted_first(passed)
        results = [
            lax.dynamic_update_slice_in_dim(old, _take(new, lanes).astype(old.dtype), written, 0)
            for old, new in zip(results, found, strict=True)
        ]
        full = (sample + 1) * count
        is_full = written + number >= full
        return jnp.where(is_full, first, strip + 1), jnp.minimum(written + number, full), *results

    room = (shape.strips + 1) * shape.lanes  # A strip is written whole, then partly overwritten.
    fits = jnp.zeros(room), jnp.zeros(room, jnp.int8)
    empty = fits if shape.kernel else [jnp.zeros((room, shape.cells))]
    return lax.while_loop(going_on, add_strip, (first, jnp.int64(0), *empty))[1:]


def _accepted_first(passed: jax.Array) -> tuple[jax.Array, jax.Array]:
    """How many lanes passed, and an array of lanes that begins with those."""
    if loops.for_accelerator():
        return passed.sum(), jnp.argsort(~passed, stable=True)

    def add(lane: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        number, lanes = state
        lanes = lax.dynamic_update_index_in_dim(
            lanes, lane, number, 0, allow_negative_indices=False
        )
        passes = lax.dynamic_index_in_dim(passed, lane, 0, False, allow_negative_indices=False)
        return number + passes, lanes

    start = jnp.int32(0), jnp.zeros(len(passed), jnp.int32)
    return lax.fori_loop(jnp.int32(0), jnp.int32(len(passed)), add, start)


def _take(array: jax.Array, rows: jax.Array) -> jax.Array:
    # Fused with the gather, what makes `array` would not be vectorised.
    array = lax.optimization_barrier(array)
    return array.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)
