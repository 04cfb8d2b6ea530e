"""What every resampler looks like."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from jaxest.data import Floats


class Populations(NamedTuple):
    """What to resample. Every array has a row a sample."""

    weights: Floats  # Of each cell: its frequency, or its Dirichlet shape.
    totals: Floats  # The sum of every table drawn.
    seeds: NDArray[np.uint64]


class Candidates(NamedTuple):
    tables: jax.Array  # A column a candidate.
    accepted: jax.Array


@dataclass(frozen=True)
class Sampler:
    """A rejection sampler that tests whole tables, and so needs no loop for each cell.

    A sample's candidates are numbered from 0, and each depends only on the seed and its number.
    The replicates are the accepted candidates in order. So they do not depend on how many are
    drawn at a time, on the other samples in the launch, or on the plan.
    """

    def acceptance(self, weights: Floats) -> Floats:
        """About what share of each sample's candidates is accepted."""
        return np.ones(len(weights))

    def bytes_a_sample(self, cells: int) -> int:
        """The size of a row of what `prepare` returns."""
        return 8 * (cells + 2)

    def prepare(self, populations: Populations, rows: int) -> Any:
        """The arrays that `draw` reads, with room for so many samples."""
        return jax.tree.map(lambda array: with_rows(array, rows), populations)

    def draw(self, prepared: Any, sample: jax.Array, numbers: jax.Array) -> Candidates:
        """Within a program: the candidates with these numbers, of the sample in that row."""
        raise NotImplementedError


def with_rows(array: NDArray[Any], rows: int) -> NDArray[Any]:
    """`array`, with its last row repeated until there are so many."""
    return array.take(np.arange(rows), axis=0, mode="clip")
