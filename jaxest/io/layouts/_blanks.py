"""When a blank cell or an NA in a table of counts stands for 0."""

import numpy as np

from jaxest.data import Ints
from jaxest.io.text import BLANK, MISSING

# Fewer than these are slips, and no way of writing 0.
_FEWEST_MISSING, _FEWEST_AMONG_ZEROS = 3, 10


def padding(matrix: Ints) -> np.ndarray:
    """The cells that fill out the shorter columns, if each column is a list of its own."""
    empty = (matrix == BLANK) | (matrix == MISSING)
    filling = np.logical_and.accumulate(empty[::-1])[::-1]
    strays = np.count_nonzero(empty & ~filling)
    is_sorted = len(matrix) > 5 and (np.diff(np.maximum(matrix, 0), axis=0)[~empty[:-1]] <= 0).all()
    is_padded = (is_sorted or (matrix[filling] == MISSING).any()) and not filling[0].any()
    return filling & (is_padded and strays < min(_FEWEST_MISSING, np.count_nonzero(filling) / 3))


def unwritten_zeros(matrix: Ints, lenient: bool) -> np.ndarray:
    """The cells to take as 0: where the table writes no 0, or plainly writes it in two ways.

    A list that says 0 for some people and nothing for others does not know about those, so for
    lists `lenient` is false.
    """
    blank, missing = matrix == BLANK, matrix == MISSING
    zeros = matrix.size - np.count_nonzero(matrix)
    if np.count_nonzero(missing) < _FEWEST_MISSING:
        missing[:] = False
    if not zeros:
        return blank | missing
    if not lenient:
        return np.zeros_like(blank)
    empty = blank | missing
    unused = empty.all(axis=0, keepdims=True) | empty.all(axis=1, keepdims=True)
    many = np.count_nonzero(blank & ~unused) >= max(_FEWEST_AMONG_ZEROS, 0.05 * zeros)
    return unused | (blank & many)
