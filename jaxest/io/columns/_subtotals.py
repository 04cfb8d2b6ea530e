"""Rows that each sum a group of others, as a pivot table has them above or below each family."""

import numpy as np

from jaxest.data import Ints


def subtotals(matrix: Ints) -> list[int]:
    """Those rows, if such groups make up the whole table. Then they are no chance."""
    counts = np.maximum(matrix, 0)
    return _leading(counts) or sorted(len(counts) - 1 - row for row in _leading(counts[::-1]))


def _leading(counts: Ints) -> list[int]:
    totals = counts.sum(axis=1, dtype=np.int64)
    sums, found, telling, row = np.cumsum(totals), [], 0, 0
    while row < len(counts):
        end = int(np.searchsorted(sums, sums[row] + totals[row], "right"))
        group = counts[row + 1 : end]
        if not len(group) or (group.sum(axis=0, dtype=np.int64) != counts[row]).any():
            return []
        found.append(row)
        telling += bool(np.count_nonzero(totals[row + 1 : end]) > 1 and totals[row] > 5)
        row = end
    return found if telling >= (2 if counts.shape[1] > 1 else 3) else []
