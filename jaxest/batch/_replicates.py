"""A kernel on resampled tables, a chunk at a time."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxest.batch._compile import compiled
from jaxest.batch._kernel import Kernel
from jaxest.batch._sampler import Sampler
from jaxest.batch._threads import spread
from jaxest.data._validate import Floats

# Chunks queued before the first is read: enough to keep the device busy in bounded memory.
_IN_FLIGHT = 8
_MOST_ENTRIES = 2**21
# Tables in one call of an iterative kernel.
_BLOCK = 20


def replicate(
    kernel: Kernel,
    constants: Any,
    sampler: Sampler,
    count: int,
    chunk_size: int | None,
    advance: Callable[[int], None],
) -> tuple[Floats, NDArray[np.int8]]:
    """The sizes and statuses of `count` replicates. The kernel never sees row 0, the zero cell."""
    sizes, statuses = np.empty(count), np.empty(count, np.int8)
    lanes = chunk_size or default_lanes(count, sampler.cells)
    kernel, done = kernel.for_replicates(), 0
    if kernel.iterative:
        tables = accepted(sampler, count, lanes, lambda draws: (draws,))
        results = spread(lambda block: _iterated(kernel, block, constants), _blocks(tables))
    else:
        constants = resident(constants)
        results = accepted(sampler, count, lanes, lambda draws: _apply(kernel, draws, constants))
    for size, status in results:
        sizes[done : done + len(size)], statuses[done : done + len(size)] = size, status
        done += len(size)
        advance(len(size))
    return sizes, statuses


def _blocks(chunks: Iterator[list[NDArray[Any]]]) -> Iterator[Floats]:
    for (draws,) in chunks:
        yield from (draws[:, i : i + _BLOCK] for i in range(0, draws.shape[1], _BLOCK))


def _iterated(kernel: Kernel, draws: Floats, constants: Any) -> list[NDArray[Any]]:
    count = draws.shape[1]
    full = np.pad(draws, ((0, 0), (0, _BLOCK - count)), "edge")
    return [np.asarray(result)[:count] for result in _apply(kernel, full, constants)]


def default_lanes(count: int, cells: int) -> int:
    """One of a few chunk sizes, so that few programs are ever compiled."""
    room = 2 ** max(4, int(math.log2(_MOST_ENTRIES / cells)))
    return min(room, 2048 if count <= 4096 else 8192)


def accepted(
    sampler: Sampler, count: int, lanes: int, then: Callable[[jax.Array], tuple[jax.Array, ...]]
) -> Iterator[list[NDArray[Any]]]:
    """`then` of the candidates, keeping along the last axis the first `count` accepted."""
    plan, start = resident(sampler.plan), 0

    def chunk(first: int) -> tuple[Any, jax.Array]:
        draws, passed = sampler.draw(lanes, plan, np.uint64(first))
        return then(draws), passed

    devices = jax.local_device_count()
    while count:
        needed = math.ceil(count / (sampler.acceptance * lanes))
        firsts = range(start, start + min(_IN_FLIGHT * devices, needed) * lanes, lanes)
        start = firsts.stop
        queue = (
            spread(chunk, firsts, program=chunk.__code__) if devices > 1 else [*map(chunk, firsts)]
        )
        for results, passed in queue:
            keep = np.flatnonzero(np.asarray(passed))[:count]
            count -= len(keep)
            yield [np.asarray(result).take(keep, axis=-1) for result in results]


def resident(arrays: Any) -> Any:
    """Arrays that every chunk reads, sent once if there is only one device to send them to."""
    # A CPU takes small arguments faster than `device_put` can check them.
    small = sum(np.size(array) for array in jax.tree.leaves(arrays)) < 2**16
    if jax.local_device_count() > 1 or (small and jax.default_backend() == "cpu"):
        return arrays
    return jax.device_put(arrays)


@compiled
def _apply(kernel: Kernel, draws: jax.Array, constants: Any) -> tuple[jax.Array, jax.Array]:
    return kernel.of_many(draws, constants)
