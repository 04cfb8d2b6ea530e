"""What each plot or night holds, in as little as a bootstrap of the units needs."""

from typing import Any

import numpy as np

from jaxest.data._validate import Floats, Matrix, namespace

# The classes are grouped by the number of units that hold them: singly at first, then ever wider.
_STARTS = np.append(np.arange(1, 17), np.ceil(16 * 1.2 ** np.arange(1, 49)))
UNIT_BINS = len(_STARTS)
_ENTRIES_AT_ONCE = 2**22


def unit_bins(counts: Any) -> Any:
    """The group of each count; -1 for a count of 0."""
    return namespace(counts).searchsorted(_STARTS, counts, side="right") - 1


def held_by_units(matrix: Matrix, counts: Floats) -> np.ndarray:
    """For each row of `matrix`, its classes in each group. `counts` are the classes' own."""
    bins, held = unit_bins(counts), np.zeros((matrix.shape[0], UNIT_BINS), np.float32)
    step = max(1, _ENTRIES_AT_ONCE * matrix.shape[0] // max(matrix.size, 1))
    for first in range(0, len(held), step):
        rows, columns = (matrix[first : first + step] != 0).nonzero()
        block = held[first : first + step]
        block.flat = np.bincount(rows * UNIT_BINS + bins[columns], minlength=block.size)
    return held
