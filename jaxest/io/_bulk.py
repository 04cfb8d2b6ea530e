"""Tally a column of a large table with NumPy, without a Python step for each line.

Only the distinct cells are parsed, by the same function as in a small file. A block with
anything irregular in it is declined, and the caller reads that block row by row.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxest.io._dialect import unquote
from jaxest.io._grid import Block, Grid
from jaxest.io._numbers import CellError, whole

Indices = NDArray[np.intp]
Words = NDArray[np.uint64]

_NEWLINE, _SPACE = b"\n "
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(9)], dtype=np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_LONGEST_NUMBER = 64


class Tally(NamedTuple):
    """How often each value occurs, and the hash and line number of each label."""

    table: Counter[int]
    hashes: Words
    lines: Indices | range


def tally(grid: Grid, block: Block, column: int, label: int | None) -> Tally | None:
    """Tally one column of a block, or return None if its lines are not all alike."""
    data = _squeeze(block.data) if grid.separator == " " else block.data
    if grid.separator and data.endswith(dangling := f"{grid.separator}\n".encode()):
        data = data.replace(dangling, b"\n")
    if b"#" in data and b"\n#" in b"\n" + data.translate(None, b" \t"):
        return None
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(codes == _NEWLINE)
    starts = np.concatenate(([0], ends[:-1] + 1))
    lines: Indices | range = range(block.line, block.line + len(ends))
    if not (filled := ends > starts).all():
        starts, ends, lines = starts[filled], ends[filled], block.line + np.flatnonzero(filled)
    has_quotes = b'"' in data
    edges = _edges(codes, starts, ends, grid, has_quotes)
    if edges is None or not len(ends):
        return None
    words = _words(data)
    cells = _distinct(words, edges[column] + 1, edges[column + 1])
    if cells is None:
        return None
    table: Counter[int] = Counter()
    try:
        for text, times in cells.items():
            table[whole(unquote(text.decode()), decimal_comma=grid.separator == ";")] += times
    except CellError:
        return None
    if label is None:
        return Tally(table, np.empty(0, np.uint64), np.empty(0, np.intp))
    first, last = edges[label] + 1, edges[label + 1]
    if not (last > first).all():
        return None
    if has_quotes:
        quoted = (codes[first] == ord('"')) & (codes[last - 1] == ord('"')) & (last - first > 1)
        first, last = first + quoted, last - quoted
    return Tally(table, _hash(words, first, last), lines)


def hash_labels(labels: list[str]) -> Words:
    """The hashes that ``tally`` gives the same labels."""
    encoded = [label.encode() for label in labels]
    sizes = np.array([len(label) for label in encoded], dtype=np.intp)
    ends = np.cumsum(sizes)
    return _hash(_words(b"".join(encoded)), ends - sizes, ends)


def _squeeze(data: bytes) -> bytes:
    """Leave one space between cells, and none around them."""
    codes = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    codes = codes[1:][(codes[1:] != _SPACE) | ((codes[:-1] != _SPACE) & (codes[:-1] != _NEWLINE))]
    return codes.tobytes().replace(b" \n", b"\n")


def _edges(
    codes: NDArray[np.uint8], starts: Indices, ends: Indices, grid: Grid, has_quotes: bool
) -> list[Indices] | None:
    """The positions that enclose each column, if every line has the same number of cells."""
    if not grid.separator:
        return [starts - 1, ends]
    marks = np.flatnonzero(codes == ord(grid.separator))
    if has_quotes:
        quotes = np.flatnonzero(codes == ord('"'))
        if (np.searchsorted(quotes, ends) % 2).any():
            return None
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    if grid.width < 2 or len(marks) != len(ends) * (grid.width - 1):
        return None
    inner = marks.reshape(len(ends), grid.width - 1).T
    if (inner[0] < starts).any() or (inner[-1] > ends).any():
        return None
    return [starts - 1, *inner, ends]


def _words(data: bytes) -> Words:
    """The eight bytes that start at each position, as one integer."""
    padded = data + bytes(_LONGEST_NUMBER + 8)
    return np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))


def _distinct(words: Words, starts: Indices, ends: Indices) -> dict[bytes, int] | None:
    sizes = ends - starts
    longest = int(sizes.max())
    if longest > _LONGEST_NUMBER:
        return None
    if longest <= 8:
        keys = words[starts] & _MASKS[sizes]
        keys, times = np.unique(keys.astype("<u4" if longest <= 4 else "<u8"), return_counts=True)
        return dict(zip(keys.view(f"S{keys.itemsize}").tolist(), times.tolist(), strict=True))
    parts = [words[starts + k] & _MASKS[np.clip(sizes - k, 0, 8)] for k in range(0, longest, 8)]
    cells = np.stack(parts, axis=1).astype("<u8", copy=False).view(f"S{8 * len(parts)}")
    return Counter(cells.ravel().tolist())


def _hash(words: Words, starts: Indices, ends: Indices) -> Words:
    """Mix each label eight bytes at a time, going on only with those that are longer."""
    sizes = ends - starts
    hashes = _mix(words[starts] & _MASKS.take(sizes, mode="clip"))
    longer, offset = np.flatnonzero(sizes > 8), 8
    while len(longer):
        left = sizes[longer] - offset
        word = words[starts[longer] + offset] & _MASKS.take(left, mode="clip")
        hashes[longer] = _mix(hashes[longer] ^ word)
        longer, offset = longer[left > 8], offset + 8
    return hashes


def _mix(values: Words) -> Words:
    values *= _MIXER
    values ^= values >> np.uint64(32)
    values *= _MIXER
    return values
