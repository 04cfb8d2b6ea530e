"""From a matrix of counts to one frequency table a row."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxest.common import InputError, cores, in_threads
from jaxest.data._stack import NO_TAIL, Stack
from jaxest.data._unwrap import Labels
from jaxest.data._validate import LARGEST, Floats, Ints, integer, whole_numbers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The distinct (row, count) pairs in order, and how often each occurs.
Pairs = tuple[Ints, Ints, Ints]

# Entries a block: small enough to stay in cache, large enough to hide NumPy's overhead.
_BLOCK = 2**19
# Above this share of non-zeros, binning every entry is quicker than finding the non-zeros.
_CROWDED = 0.25
_BINS = 256
_THREADS = 4
_NOTHING: Pairs = (np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int64))


class Totals(NamedTuple):
    """For each class over all the samples: its count, and the samples that hold it."""

    counts: Floats
    samples: Floats
    # The next two are None in what an earlier release pickled.
    earlier: Any = None  # Those of the samples that are in the first half.
    places: Any = None  # The row of the sample, if there is only one.


class _Block(NamedTuple):
    """Of some rows: their tables, and for each column its sum, its non-zeros and a row with one."""

    pairs: Pairs
    sums: np.ndarray
    filled: np.ndarray
    places: np.ndarray


def tabulate_rows(
    values: Any, names: Labels, classes: Labels, occasions: int | None
) -> tuple[Stack, Totals]:
    """The frequency table of each row of what `unwrap` gave, and the columns' totals."""
    if occasions is not None:
        occasions = integer(occasions, "occasions", 1)

    def where(row: int, column: int) -> str:
        sample = row + 1 if names is None else repr(names[row])
        label = column + 1 if classes is None else repr(classes[column])
        return f"The count in row {sample}, column {label}"

    def block(span: tuple[int, int]) -> _Block:
        start, tabulate = span[0], _dense if dense else _sparse
        return tabulate(values[slice(*span)], occasions, lambda row, k: where(start + row, k))

    (length, width), dense = values.shape, isinstance(values, np.ndarray)
    # A block's totals take a number a class, so a block has at least so many entries.
    step = max(1, max(_BLOCK, width) * length // max(1, values.size if dense else values.nnz))
    half = length // 2
    spans = list(pairwise([*range(0, half, step), *range(half, length, step), length]))
    parts, lengths, totals = [_NOTHING[1:]], [np.zeros(1, np.int64)], Totals(*np.zeros((4, width)))
    # A few threads use up the memory's speed.
    blocks = in_threads(block, spans, min(cores(), _THREADS) if len(spans) > _THREADS else 1)
    for (start, end), ((rows, *table), sums, filled, places) in zip(spans, blocks, strict=True):
        parts.append((table[0], table[1]))
        lengths.append(np.diff(rows.searchsorted(np.arange(end - start + 1))))
        own = sums, filled, filled * (start < half), (filled == 1) * (start + places)
        totals = Totals(*map(np.add, totals, own))
    counts, frequencies = map(np.concatenate, zip(*parts, strict=True))
    starts = np.concatenate(lengths).cumsum()
    return Stack(starts, counts, frequencies, np.full(length, NO_TAIL), occasions), totals


def _dense(block: NDArray[Any], occasions: int | None, where: Callable[[int, int], str]) -> _Block:
    length, width = block.shape
    glimpse = block[:: max(1, length // 4)]
    share = 1.0 if block.dtype == object else np.count_nonzero(glimpse != 0) / max(glimpse.size, 1)
    if share > _CROWDED and block.size:
        return _crowded(*_checked(block, occasions, lambda i: where(*divmod(i, width))))
    found = _nonzero(block, share)
    rows = found // max(width, 1)
    columns = found - rows * width
    entries = block.ravel().take(found) if block.flags.c_contiguous else block[rows, columns]
    counts, top = _checked(entries, occasions, lambda i: where(rows[i], columns[i]))
    return _listed(rows, columns, counts, top, block.shape)


def _nonzero(block: NDArray[Any], share: float) -> Ints:
    """The flat positions of the non-zeros, which make up about `share` of the block."""
    # NumPy scans without branches only if a tenth is true; from 3% up, that is worth padding for.
    padding = block.size // 10 if 0.03 < share < 0.12 else 0
    mask = np.ones(block.size + padding, bool)
    np.not_equal(block, 0, out=mask[: block.size].reshape(block.shape))
    found = np.flatnonzero(mask)
    return found[: len(found) - padding]


def _sparse(block: csr_array, occasions: int | None, where: Callable[[int, int], str]) -> _Block:
    rows, columns = np.repeat(np.arange(block.shape[0]), np.diff(block.indptr)), block.indices
    counts, top = _checked(block.data, occasions, lambda i: where(rows[i], columns[i]))
    kept = slice(None) if counts.all() else counts > 0  # A stored entry may be 0.
    return _listed(rows[kept], columns[kept].astype(np.int64), counts[kept], top, block.shape)


def _listed(rows: Ints, columns: Ints, counts: Ints, top: int, shape: tuple[int, ...]) -> _Block:
    """From the non-zeros, in the order of their rows."""
    length, width = shape
    places = np.zeros(width, np.int64)
    places[columns] = rows
    sums, filled = np.bincount(columns, counts, width), np.bincount(columns, minlength=width)
    return _Block(_binned(rows, counts, top, length), sums, filled, places)


def _crowded(counts: Ints, top: int) -> _Block:
    length, width = counts.shape
    # Each pass is as much faster as its numbers are narrower.
    counts = counts.astype(np.int32) if top * length < 2**31 else counts
    present, places = counts != 0, np.zeros(width, np.int64)
    filled = np.add.reduce(present.view(np.uint8), 0, np.min_scalar_type(length))
    if (once := filled == 1).any():
        places[once] = present[:, once].argmax(axis=0)
    sums = counts.sum(axis=0, dtype=counts.dtype if top * length < 2**63 else np.float64)
    return _Block(_binned(np.arange(length)[:, None], counts, top, length), sums, filled, places)


def _checked(
    entries: NDArray[Any], occasions: int | None, where: Callable[[int], str]
) -> tuple[Ints, int]:
    """The entries as int64, and the largest."""
    is_integer = entries.dtype.kind in "biu"
    counts = entries.astype(np.int64, copy=False) if is_integer else whole_numbers(entries, where)
    # Seen as unsigned, a negative number is huge, so one pass checks both ends.
    top = int(counts.view(np.uint64).max(initial=0))
    if top > LARGEST:
        whole_numbers(entries, where)
    if occasions is not None and top > occasions:
        raise InputError(
            f"{where(int(counts.argmax()))} is {top}, which is impossible with "
            f"{occasions} occasions."
        )
    return counts, top


def _binned(rows: Ints, counts: Ints, top: int, length: int) -> Pairs:
    """Count the small values of each row in bins, and sort only the large ones."""
    last = min(top + 1, counts.size // length + 1, _BINS)
    keys = counts.clip(0, last)
    large = np.flatnonzero(keys == last) if top >= last else _NOTHING[0]
    keys += (rows * (last + 1)).astype(keys.dtype, copy=False)
    bins = np.bincount(keys.ravel("K"), minlength=length * (last + 1)).reshape(length, last + 1)
    bins[:, [0, last]] = 0
    found = np.flatnonzero(bins != 0)
    of_found = found // (last + 1)
    small = of_found, found - of_found * (last + 1), bins.take(found)
    if not len(large):
        return small
    of_large = large // counts.shape[1] if counts.ndim == 2 else rows[large]
    rest = _sorted(of_large, counts.flat[large].astype(np.int64), top)
    rows, values, frequencies = map(np.concatenate, zip(small, rest, strict=True))
    order = np.argsort(rows, kind="stable")
    return rows.take(order), values.take(order), frequencies.take(order)


def _sorted(rows: Ints, counts: Ints, top: int) -> Pairs:
    """Sort positive counts, each packed into one key with its row. The rows ascend."""
    if not len(rows):
        return _NOTHING
    bits = top.bit_length()
    size = bits + int(rows[-1]).bit_length()
    if size > 63:
        # Ranks keep the key small however large the counts are.
        levels, ranks = np.unique(counts, return_inverse=True)
        rows, ranks, frequencies = _sorted(rows, ranks, len(levels))
        return rows, levels[ranks], frequencies
    kind = np.int32 if size < 32 else np.int64
    packed: NDArray[Any] = rows.astype(kind)
    packed <<= bits
    packed |= counts.astype(kind)
    keys, frequencies = np.unique(packed, return_counts=True)
    keys = keys.astype(np.int64, copy=False)
    return keys >> bits, keys & (2**bits - 1), frequencies
