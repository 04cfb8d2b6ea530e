"""Read the cells of a large table with NumPy, without a Python step for each.

Only the distinct cells are parsed, by the same function as in a small file. A block with
anything irregular in it is declined, and the caller reads that block row by row.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxest.io.text._blocks import Block
from jaxest.io.text._dialect import unquote
from jaxest.io.text._grid import Grid
from jaxest.io.text._numbers import CellError, whole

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
    if (layout := locate(grid, block)) is None:
        return None
    data, lines, starts, marks, ends = layout
    edges = [starts - 1, *marks.T, ends]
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
    if b'"' in data:
        codes = np.frombuffer(data, np.uint8)
        quoted = (codes[first] == ord('"')) & (codes[last - 1] == ord('"')) & (last - first > 1)
        first, last = first + quoted, last - quoted
    return Tally(table, _hash(words, first, last), lines)


def rectangle(
    grid: Grid, block: Block, columns: Indices, label: int | None, blank: int | None
) -> tuple[NDArray[np.int64], list[int], list[str]] | None:
    """Some columns of a block, with each row's line and label; None if its lines differ.

    ``blank`` stands for a blank cell, if those are allowed.
    """
    if (layout := locate(grid, block)) is None:
        return None
    data, lines, starts, marks, ends = layout
    edges = np.column_stack([starts - 1, marks, ends])
    first = edges.take(columns, axis=1).ravel() + 1
    sizes = edges.take(columns + 1, axis=1).ravel() - first
    if sizes.max() > _LONGEST_NUMBER:
        return None
    keys = _keys(_words(data), first, sizes)
    # Most cells of a feature table are zeros, which need no sorting.
    zeros = np.array([b"0", b"0.0"], f"S{keys.itemsize}").view(keys.dtype)
    found = np.flatnonzero((keys != zeros[0]) & (keys != zeros[1]))
    spellings = np.unique(keys[found], return_counts=True)[0]
    texts = [unquote(text.decode()) for text in spellings.view(f"S{keys.itemsize}").tolist()]
    try:
        comma = grid.separator == ";"
        known = [whole(t, decimal_comma=comma) if t or not blank else blank for t in texts]
    except CellError:
        return None
    values = np.zeros((len(ends), len(columns)), np.int64)
    values.ravel()[found] = np.array(known, np.int64)[np.searchsorted(spellings, keys[found])]
    if blank and (values == blank).all(axis=1).any():
        return None  # Perhaps a blank row.
    labels = [""] * len(ends)
    if label is not None:
        spans = edges[:, label : label + 2].tolist()
        labels = [_label(data[start + 1 : end].decode()) for start, end in spans]
    return values, np.asarray(lines).tolist(), labels


def _label(cell: str) -> str:
    text = unquote(cell)
    return (text if text == cell.strip() else text.replace('""', '"')).strip("\ufeff\u200b")


def hash_labels(labels: list[str]) -> Words:
    """The hashes that ``tally`` gives the same labels."""
    encoded = [label.encode() for label in labels]
    sizes = np.array([len(label) for label in encoded], dtype=np.intp)
    ends = np.cumsum(sizes)
    return _hash(_words(b"".join(encoded)), ends - sizes, ends)


def hash_cells(data: bytes, starts: Indices, ends: Indices) -> Words:
    return _hash(_words(data), starts, ends)


def _squeeze(data: bytes) -> bytes:
    """Leave one space between cells, and none around them."""
    codes = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    codes = codes[1:][(codes[1:] != _SPACE) | ((codes[:-1] != _SPACE) & (codes[:-1] != _NEWLINE))]
    return codes.tobytes().replace(b" \n", b"\n")


class _Located(NamedTuple):
    """A block's lines: their numbers, and where each starts, is separated and ends."""

    data: bytes
    lines: Indices | range
    starts: Indices
    marks: Indices
    ends: Indices


def locate(grid: Grid, block: Block) -> _Located | None:
    data = _squeeze(block.data) if grid.separator == " " else block.data
    if b"#" in data and b"\n#" in b"\n" + data.translate(None, b" \t"):
        return None
    # A separator at the end of a line may be a spare one, or stand before a blank cell.
    dangling = f"{grid.separator}\n".encode()
    spare = bool(grid.separator) and data.endswith(dangling)
    trimmed = _scan(grid, block.line, data.replace(dangling, b"\n")) if spare else None
    return trimmed or _scan(grid, block.line, data)


def _scan(grid: Grid, line: int, data: bytes) -> _Located | None:
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(codes == _NEWLINE)
    starts = np.concatenate(([0], ends[:-1] + 1))
    lines: Indices | range = range(line, line + len(ends))
    if not (filled := ends > starts).all():
        starts, ends, lines = starts[filled], ends[filled], line + np.flatnonzero(filled)
    marks = _marks(codes, starts, ends, grid, b'"' in data) if len(ends) else None
    return None if marks is None else _Located(data, lines, starts, marks, ends)


def _marks(
    codes: NDArray[np.uint8], starts: Indices, ends: Indices, grid: Grid, has_quotes: bool
) -> Indices | None:
    """The positions of each line's separators, if every line has the same number of cells."""
    if not grid.separator:
        return np.empty((len(ends), 0), np.intp)
    marks = np.flatnonzero(codes == ord(grid.separator))
    if has_quotes:
        quotes = np.flatnonzero(codes == ord('"'))
        if (np.searchsorted(quotes, ends) % 2).any():
            return None
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    if grid.width < 2 or len(marks) != len(ends) * (grid.width - 1):
        return None
    inner = marks.reshape(len(ends), grid.width - 1)
    return None if (inner[:, 0] < starts).any() or (inner[:, -1] > ends).any() else inner


def _words(data: bytes) -> Words:
    """The eight bytes that start at each position, as one integer."""
    padded = data + bytes(_LONGEST_NUMBER + 8)
    return np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))


def _keys(words: Words, starts: Indices, sizes: Indices) -> NDArray[Any]:
    """Each cell's bytes as one item: an integer where they fit, since those sort fastest."""
    longest = int(sizes.max())
    if longest <= 8:
        return (words[starts] & _MASKS[sizes]).astype("<u4" if longest <= 4 else "<u8")
    parts = [words[starts + k] & _MASKS[np.clip(sizes - k, 0, 8)] for k in range(0, longest, 8)]
    return np.stack(parts, axis=1).astype("<u8", copy=False).view(f"S{8 * len(parts)}").ravel()


def _distinct(words: Words, starts: Indices, ends: Indices) -> dict[bytes, int] | None:
    sizes = ends - starts
    if sizes.max() > _LONGEST_NUMBER:
        return None
    keys = _keys(words, starts, sizes)
    if keys.dtype.kind == "S":
        return Counter(keys.tolist())
    keys, times = np.unique(keys, return_counts=True)
    return dict(zip(keys.view(f"S{keys.itemsize}").tolist(), times.tolist(), strict=True))


def _hash(words: Words, starts: Indices, ends: Indices) -> Words:
    """Mix each label eight bytes at a time, going on only with those that are longer."""
    sizes = ends - starts
    hashes = mix(words[starts] & _MASKS.take(sizes, mode="clip"))
    longer, offset = np.flatnonzero(sizes > 8), 8
    while len(longer):
        left = sizes[longer] - offset
        word = words[starts[longer] + offset] & _MASKS.take(left, mode="clip")
        hashes[longer] = mix(hashes[longer] ^ word)
        longer, offset = longer[left > 8], offset + 8
    return hashes


def mix(values: Words) -> Words:
    values *= _MIXER
    values ^= values >> np.uint64(32)
    values *= _MIXER
    return values
