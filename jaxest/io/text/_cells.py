"""From a block of lines to its cells, by Arrow's CSV reader.

A cell is a number that stands for its spelling, so whatever is asked of it is worked out once for
each spelling and not for each row.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxest.data import Ints
from jaxest.io.text._blocks import Block
from jaxest.io.text._lines import ONE_COLUMN, Row, cells_of, is_comment, tidy
from jaxest.io.text._numbers import is_value

# It separates the cells of lines that were tidied, and no text has it.
_MARK = "\0"
# Arrow spends 30 microseconds on each column, so more than this many are read as one long column.
_MANY_COLUMNS = 64


@dataclass(frozen=True)
class Cells:
    """Some columns of some rows. `codes` has a row for each of the `lines`, and indexes `texts`."""

    lines: Ints
    codes: NDArray[np.integer]
    texts: list[str]

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, position: int) -> list[str]:
        return list(map(self.texts.__getitem__, self.codes[:, position].tolist()))

    def row(self, index: int) -> list[str]:
        return list(map(self.texts.__getitem__, self.codes[index].tolist()))

    def rows(self, which: np.ndarray | slice) -> "Cells":
        return replace(self, lines=self.lines[which], codes=self.codes[which])

    def columns(self, positions: Ints | Sequence[int] | slice | int) -> "Cells":
        if isinstance(positions, list) and len(positions) == 1:  # A slice is not copied.
            positions = slice(positions[0], positions[0] + 1)
        return replace(self, codes=self.codes[:, positions])

    def mapped(self, function: Callable[[str], int]) -> Ints:
        """The function's value for each cell."""
        codes = self.codes.astype(np.intp, copy=False)
        used = np.flatnonzero(np.bincount(codes.ravel("K")))
        values = np.zeros(len(self.texts), np.int64)
        values[used] = list(map(function, map(self.texts.__getitem__, used.tolist())))
        return values.take(codes)

    def joined(self, function: Callable[..., int]) -> Ints:
        """The value of a function of each row's cells. It meets them in the order of the file."""
        keys, size = self.codes[:, 0], len(self.texts)
        for codes in self.codes.T[1:]:
            distinct, keys = np.unique(keys.astype(np.int64) * size + codes, return_inverse=True)
            size = max(len(distinct), len(self.texts))
        firsts = np.full(size, len(self))
        np.minimum.at(firsts, keys, np.arange(len(self)))
        firsts = np.sort(firsts[firsts < len(self)])
        spellings = map(self.rows(firsts).column, range(self.codes.shape[1]))
        values = np.zeros(size, np.int64)
        values[keys[firsts]] = list(map(function, *spellings))
        return values.take(keys)


class Part(NamedTuple):
    """Rows from `line` on. Their cells are made only for the columns that are asked for."""

    line: int
    cells: Callable[[Sequence[int]], Cells]


def stacked(lines: Ints, columns: Iterable[tuple[np.ndarray, list[str]]]) -> Cells:
    """From the codes and the spellings of each column."""
    columns, texts = list(columns), list[str]()
    codes = np.empty((len(lines), len(columns)), np.intp, order="F")
    for position, (own, spellings) in enumerate(columns):
        np.add(own, len(texts), out=codes[:, position])
        texts += spellings
    return Cells(lines, codes, texts)


@dataclass(frozen=True)
class Dialect:
    """How a file's rows are written.

    Attributes:
        width: the number of columns.
        spare: the blank cells with which most lines end, beyond those.
        hashes_are_rows: a full line that starts with # is a row, such as that of unit #12.
    """

    file: str
    separator: str
    width: int
    spare: int = 0
    hashes_are_rows: bool = False

    def cells(self, block: Block, columns: Sequence[int]) -> Cells:
        """These columns of the rows in a block, which are not its blank lines and comments."""
        cells = self._regular(block, columns)
        if cells is None:
            tidied = Block(block.line, "".join(self._tidied(block)).encode())
            cells = _parse(tidied, _MARK, self.width + 1, columns)
            assert cells is not None
        return cells

    def of_sheet(self, part: Part, columns: Sequence[int]) -> Cells:
        """The same for stored cells, whose comments are those that a text would have."""
        rows = part.cells(range(self.width))
        kept = rows.columns(0).mapped(is_comment) == 0
        for k in np.flatnonzero(~kept & self.hashes_are_rows).tolist():
            kept[k] = self.is_full("\t".join(rows.row(k)).rstrip("\t"))
        return rows.columns(list(columns)).rows(kept)

    def _regular(self, block: Block, columns: Sequence[int]) -> Cells | None:
        data, width = block.data, self.width + self.spare
        if (b"#" in data or b"`" in data) and re.search(rb"\n[ \t]*(#|```)", b"\n" + data):
            return None
        if self.separator == " ":
            block = Block(block.line, _squeezed(data))
        elif self.separator == ONE_COLUMN and (b",\n" in data or b";\n" in data):
            return None
        wanted = [*columns, *range(self.width, width)]
        if (cells := _parse(block, self.separator or _MARK, width, wanted)) is None:
            return None
        if self.spare or "" in cells.texts:
            filled = np.array(list(map(bool, cells.texts)))[cells.codes]
            maybe_blank = not filled.any(axis=1).all() and re.search(rb'(?m)^[ \t,;|"]+$', data)
            if maybe_blank or filled[:, len(columns) :].any():
                return None
        return cells.columns(slice(len(columns)))

    def _tidied(self, block: Block) -> list[str]:
        """Each line with all its cells and one more, or else blank."""
        lines = []
        for number, line in enumerate(block.data.decode().split("\n")[:-1], block.line):
            cells = self.split(line)
            # A word that stands apart in the blank cells at the end is a note.
            gap, *notes = cells[self.width :] or [""]
            if not gap and len(notes) < self.spare and not any(map(is_value, notes)):
                cells = cells[: self.width]
            if len(cells) > self.width:
                beyond = next(c for c in range(self.width, len(cells)) if cells[c])
                row = Row(self.file, number, cells)
                raise row.error(beyond, f"lies beyond the {self.width} column(s)")
            padding = _MARK * (self.width + 1 - len(cells)) if cells else ""
            lines.append(f"{_MARK.join(cells)}{padding}\n")
        return lines

    def split(self, line: str) -> list[str]:
        """A line's cells, or none if it is a comment."""
        cells = cells_of(line, self.separator, self.width)
        if not is_comment(line):
            return cells
        return cells if self.hashes_are_rows and self.is_full(line) else []

    def is_full(self, line: str) -> bool:
        """Whether a line that starts with # looks like a row all the same."""
        if self.separator in (" ", ONE_COLUMN) or re.match(r"\s*#(#|q2:)", line):
            return False
        cells = cells_of(line, self.separator, self.width)
        return len(cells) > 1 and len(cells) <= self.width <= line.count(self.separator) + 1


def _squeezed(data: bytes) -> bytes:
    """With one space between cells, and none around them."""
    codes = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    before, codes = codes[:-1], codes[1:]
    kept = (codes != ord(" ")) | ((before != ord(" ")) & (before != ord("\n")))
    return codes[kept].tobytes().replace(b" \n", b"\n")


def _parse(block: Block, separator: str, width: int, columns: Sequence[int]) -> Cells | None:
    """None unless each line is blank or has `width` cells."""
    data, mark = block.data, separator.encode()
    are_ends = np.frombuffer(data, np.uint8) == ord("\n")
    if are_ends[:1].any() or (are_ends[1:] & are_ends[:-1]).any():
        lines = block.line + np.flatnonzero(np.diff(np.flatnonzero(are_ends), prepend=-1) > 1)
    else:
        lines = np.arange(block.line, block.line + np.count_nonzero(are_ends))
    if not len(lines):
        return Cells(lines, np.zeros((0, len(columns)), np.int32), [])
    # Many exports with tabs quote nothing. Marks that enclose a cell are removed afterwards.
    quoted = separator not in ("\t", _MARK)
    if len(columns) <= _MANY_COLUMNS:
        parts = _arrow(data, separator, quoted, width, list(dict.fromkeys(columns)))
        if parts is None or len(parts[columns[0]][0]) != len(lines):
            return None
        return stacked(lines, map(parts.__getitem__, columns))
    rows = [row for row in data.split(b"\n") if row]
    if any(row.count(mark) != width - 1 for row in rows):
        return None
    # A spare cell on each line keeps a blank cell from being a blank line.
    column = b"\n".join([*rows, b""]).replace(mark, b"\n").replace(b"\n", b"\x01\n")
    parts = _arrow(column, "\x01", quoted, 2, [0])
    if parts is None or len(parts[0][0]) != len(lines) * width:
        return None
    return Cells(lines, parts[0][0].reshape(-1, width).take(columns, axis=1), parts[0][1])


def _arrow(
    data: bytes, separator: str, quoted: bool, width: int, columns: Sequence[int]
) -> dict[int, tuple[NDArray[np.int32], list[str]]] | None:
    """The codes and the spellings of each column."""
    import pyarrow
    from pyarrow import csv

    if separator == _MARK:  # Arrow takes any other character.
        data, separator = data.replace(b"\x01", b" ").replace(b"\0", b"\x01"), "\x01"
    names, wanted = list(map(str, range(width))), list(map(str, columns))
    spelt = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(data),
            csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
            csv.ParseOptions(delimiter=separator, quote_char=quoted and '"'),
            csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, spelt), include_columns=wanted, check_utf8=False
            ),
            # Arrow's own allocator reserves a gigabyte of addresses, which a cluster may not allow.
            pyarrow.system_memory_pool(),
        )
    except pyarrow.ArrowInvalid:
        return None
    arrays = (each.chunk(0) if each.num_chunks == 1 else each.combine_chunks() for each in table)
    found = (
        (np.frombuffer(x.indices.buffers()[1], np.int32, len(x)), x.dictionary) for x in arrays
    )
    spelt = ((codes, tidy(texts.to_pylist())) for codes, texts in found)
    return dict(zip(columns, spelt, strict=True))
