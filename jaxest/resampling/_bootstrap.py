"""A kernel on resampled tables: the job, and its results as they reach the host."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxest.data import Floats, Ints
from jaxest.resampling._sampler import Populations, Sampler
from jaxest.resampling._summary import Summary, summarise_on_host
from jaxest.runtime import Kernel, bytes_a_row

# The numbers that a sampler holds for each cell of a candidate, and a summary for a replicate.
_FLOATS_A_CELL, _FLOATS_TO_SUMMARISE = 6, 8
# The replicates that the host sorts at a time, if they are of several samples.
_SORTED_AT_ONCE = 2**16


@dataclass(frozen=True)
class Bootstrap:
    """`count` replicates of each of some samples. The kernel never sees cell 0, the zero cell."""

    kernel: Kernel
    constants: Any  # A row a sample.
    sampler: Sampler
    populations: Populations
    count: int
    ranks: Ints  # Of the three limits among the sorted replicates.
    keep: bool  # Whether the summary holds every replicate.
    chunk_size: int | None
    advance: Callable[[int], None]  # Told of finished replicates, on the caller's thread.

    @property
    def samples(self) -> int:
        return len(self.populations.weights)

    @property
    def cells(self) -> int:
        return self.populations.weights.shape[1]

    @property
    def bytes_a_replicate(self) -> int:
        fitting = self.kernel.working_floats(self.cells)
        return 8 * (_FLOATS_A_CELL * self.cells + fitting + _FLOATS_TO_SUMMARISE)

    @property
    def bytes_a_sample(self) -> int:
        return self.sampler.bytes_a_sample(self.cells) + bytes_a_row(self.constants)


class Piece(NamedTuple):
    """The next replicates of the sample that is not yet complete."""

    sizes: Floats
    statuses: NDArray[np.int8]


def summarise_pieces(job: Bootstrap, pieces: Iterable[Piece]) -> Iterator[Summary]:
    """The summaries of all the samples, a few at a time and in order."""
    waiting, at_once = iter(pieces), max(1, _SORTED_AT_ONCE // job.count)
    for first in range(0, job.samples, at_once):
        shape = min(at_once, job.samples - first), job.count
        sizes, statuses, filled = np.empty(shape), np.empty(shape, np.int8), 0
        while filled < sizes.size:
            piece = next(waiting)
            span = slice(filled, filled + len(piece.sizes))
            sizes.ravel()[span], statuses.ravel()[span] = piece
            filled = span.stop
            job.advance(len(piece.sizes))
        summary = summarise_on_host(sizes, statuses, job.ranks)
        yield summary._replace(sizes=sizes) if job.keep else summary
