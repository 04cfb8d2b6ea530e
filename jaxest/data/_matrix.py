"""From a matrix of counts to one frequency table a row."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxest._errors import InputError
from jaxest.data._stack import NO_TAIL, Stack
from jaxest.data._validate import Ints, as_array, integer, whole_numbers

# Entries a block: small enough to stay in cache, large enough to hide NumPy's overhead.
_BLOCK = 2**17


def tabulate_rows(matrix: Any, occasions: int | None) -> tuple[Stack, Sequence[Any] | None]:
    """The frequency table of each row, and the rows' own labels if they have any."""
    values, names, classes = unwrap(matrix)
    if occasions is not None:
        occasions = integer(occasions, "occasions", 1)

    def where(row: int, column: int) -> str:
        sample = row + 1 if names is None else repr(names[row])
        label = column + 1 if classes is None else repr(classes[column])
        return f"The count in row {sample}, column {label}"

    parts = [(np.zeros(0, np.int64),) * 3]
    for rows, columns, entries in _nonzero_blocks(values):
        counts = whole_numbers(entries, lambda i, r=rows, c=columns: where(r[i], c[i]))  # type: ignore[misc]
        if occasions is not None and (counts > occasions).any():
            i = int(counts.argmax())
            raise InputError(
                f"{where(rows[i], columns[i])} is {counts[i]}, which is impossible with "
                f"{occasions} occasions."
            )
        if counts.any():
            parts.append(_tabulate(rows[counts > 0], counts[counts > 0]))
    rows, counts, frequencies = map(np.concatenate, zip(*parts, strict=True))
    length = values.shape[0]
    starts = np.searchsorted(rows, np.arange(length + 1))
    return Stack(starts, counts, frequencies, np.full(length, NO_TAIL), occasions), names


def unwrap(matrix: Any) -> tuple[Any, Sequence[Any] | None, Sequence[Any] | None]:
    """A NumPy or CSR matrix, with the labels of its rows and columns where it has them."""
    names = classes = None
    if hasattr(matrix, "iloc") and hasattr(matrix, "columns"):
        names, classes = matrix.index.tolist(), matrix.columns.tolist()
        matrix = matrix.to_numpy()
    if hasattr(matrix, "tocsr") and len(matrix.shape) == 2:
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
    elif np.ma.is_masked(matrix):
        matrix = np.ma.filled(matrix.astype(np.float64), np.nan)
    elif (array := as_array(matrix)).dtype.kind in "biuf":
        matrix = array
    else:
        matrix = np.asarray(matrix, dtype=object)
    if len(matrix.shape) != 2:
        raise InputError(
            f"Expected a matrix with rows and columns, not an array of shape {matrix.shape}. "
            "For one sample, use Frequencies.from_counts."
        )
    return matrix, names, classes


def _nonzero_blocks(matrix: Any) -> Iterator[tuple[Ints, Ints, NDArray[Any]]]:
    """Row, column and value of the entries that may be non-zero, some whole rows at a time."""
    length, width = matrix.shape
    dense = isinstance(matrix, np.ndarray)
    step = max(1, _BLOCK * length // max(1, matrix.size if dense else matrix.nnz))
    for start in range(0, length, step):
        block = matrix[start : start + step]
        if dense:
            flat = block.ravel()
            found = np.arange(flat.size) if flat.dtype == object else np.flatnonzero(flat != 0)
            rows = found // max(width, 1)
            yield rows + start, found - rows * width, flat[found]
        else:
            rows = np.repeat(np.arange(block.shape[0]), np.diff(block.indptr))
            yield rows + start, block.indices, block.data


def _tabulate(rows: Ints, counts: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct (row, count) pairs in order, and how often each occurs."""
    # Ranks keep the packed key small however large the counts are.
    levels, ranks = np.unique(counts, return_inverse=True)
    keys, frequencies = np.unique((rows - rows[0]) * len(levels) + ranks, return_counts=True)
    return keys // len(levels) + rows[0], levels[keys % len(levels)], frequencies
