"""Long tables, read piece by piece. Their cells may be all text, and may span lines."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxest.common import InputError
from jaxest.io.text._blocks import Block, Cutter
from jaxest.io.text._bulk import Words, hash_cells, hash_labels, locate, mix
from jaxest.io.text._dialect import ONE_COLUMN, SEPARATORS, Row, is_comment, split, trim, unquote
from jaxest.io.text._encoding import Text
from jaxest.io.text._grid import Grid, cell, offset
from jaxest.io.text._numbers import is_value
from jaxest.io.text._words import meaning

_TITLE_LINES, _HEAD_ROWS, _HEAD_BYTES = 30, 500, 2**18
_BLOCK_BYTES = 2**20
_TOKEN = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
# The table of known hashes is kept this many times as large as their number.
_SPARSENESS, _FIRST_TABLE = 8, 2**12


class Header(NamedTuple):
    """A line near the top, split as if it named the columns."""

    line: int
    separator: str
    names: list[str]


def headers(text: Text) -> Iterator[Header]:
    """Every line that could be a header, with each separator that it holds."""
    lines = text.data[:_HEAD_BYTES].decode(errors="ignore").split("\n")[:-1]
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        if line.count('"') % 2 or not re.search(r"[^\W\d]", line):
            continue
        marks = (
            [text.separator] if text.separator else [m for m in SEPARATORS if m in line.strip(" ")]
        )
        for mark in [*marks, ONE_COLUMN]:
            names = _cells(line.lstrip("# ") if is_comment(line) else line, mark)
            if names and (mark == ONE_COLUMN) == (len(names) == 1):
                yield Header(number, mark, names)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or bare for quoted, bare in _TOKEN.findall(line)]
    if separator == ONE_COLUMN:
        return trim([unquote(line.strip().rstrip(",;"))])
    try:
        return trim(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))
    except csv.Error:
        return []


def under(text: Text, header: Header) -> Grid:
    """The grid below a header."""
    names = header.names
    head = _head(text, header.line + 1, header.separator, len(names))
    # R's write.table gives the row names no header cell.
    if all(len(row.cells) == len(names) + 1 for row in head):
        line = text.data[offset(text.data, header.line) : offset(text.data, header.line + 1) - 1]
        blank_last = line.removesuffix(b'""').endswith(header.separator.encode() or b"\n")
        names = [*names, ""] if blank_last and header.separator != " " else ["", *names]
        head = _head(text, header.line + 1, header.separator, len(names))
    above = text.data[: offset(text.data, header.line)].decode().split("\n")
    titles = sum(bool(line.strip(" \t,;")) and not is_comment(line) for line in above)
    return Grid(text, header.separator, names, head, titles)


def _head(text: Text, line: int, separator: str, width: int) -> list[Row]:
    start, cutter = offset(text.data, line), Cutter(text.name, separator, width)
    block = next(
        cutter.blocks([text.data[start : start + 8 * _HEAD_BYTES]], line, _HEAD_BYTES), None
    )
    rows = list(islice(_rows(cutter, block), _HEAD_ROWS)) if block else []
    if not rows:
        raise InputError(f"{text.name} has no rows below line {line - 1}.")
    return rows


def any_table(text: Text) -> Grid:
    """The grid of a table that may hold no number. Its separator splits the most lines alike."""
    lines = text.data[:_HEAD_BYTES].decode(errors="ignore").split("\n")[:-1][:_HEAD_ROWS]
    numbered = [(n, x) for n, x in enumerate(lines, 1) if x.strip(" \t,;") and not is_comment(x)]
    if not numbered:
        raise InputError(f"{text.name} is empty: it has no rows of data.")
    separator, width, votes = ONE_COLUMN, 1, 0.6 * len(numbered)
    for mark in [text.separator] if text.separator else ["\t", ",", ";", "|", " "]:
        # Blank cells at the end are lost, so a row that ends with the separator counts in full.
        widths = [
            len(_cells(x + "x" * x.endswith(mark) * (mark != " "), mark)) for _, x in numbered
        ]
        usual = max(widths, key=widths.count)
        has_numbers = mark != " " or any(map(is_value, _cells(numbered[-1][1], mark)))
        if usual > 1 and has_numbers and widths.count(usual) > votes:
            separator, width, votes = mark, usual, 1.2 * widths.count(usual)
    rows = [Row(number, _cells(line, separator)) for number, line in numbered]
    width = min(width, max(len(row.cells) for row in rows))
    first = next(i for i, row in enumerate(rows) if len(row.cells) >= max(width - 1, min(width, 2)))
    top, below = rows[first], rows[first + 1 :]
    if below and _is_header(top, below):
        return under(text, Header(top.line, separator, top.cells))
    for header in headers(text):
        named = header.separator == separator and len(header.names) == width
        if header.line == top.line - 1 and named and is_comment(lines[header.line - 1]):
            return under(text, header)
    return Grid(text, separator, None, _head(text, top.line, separator, width), first)


def _is_header(top: Row, below: Sequence[Row]) -> bool:
    shift = int(all(len(row.cells) == len(top.cells) + 1 for row in below))
    columns = [[cell(row, c + shift) for row in below] for c in range(len(top.cells))]
    numeric = [c for c, cells in enumerate(columns) if 2 * sum(map(is_value, cells)) > len(cells)]
    if numeric:
        return any(not is_value(top.cells[c]) for c in numeric) or meaning(top.cells[0]) == "label"
    recurs = any(name in cells for name, cells in zip(top.cells, columns, strict=True))
    return not recurs and (len(top.cells) > 1 or meaning(top.cells[0]) is not None)


def _rows(cutter: Cutter, block: Block) -> Iterator[Row]:
    for number, line in enumerate(block.data.decode().split("\n")[:-1], block.line):
        try:
            cells = _cells_of_row(cutter, line)
        except csv.Error as error:
            raise InputError(f"{cutter.name}, line {number}: {error}.") from error
        if cells:
            yield Row(number, cells)


def _cells_of_row(cutter: Cutter, line: str) -> list[str]:
    """Nothing for a blank line or a comment. A line that starts with # is a row if it is full."""
    separator, width = cutter.separator, cutter.width
    if separator in (" ", ONE_COLUMN):
        cells = [] if is_comment(line) else _cells(line, separator)
        # A name of several words makes too many.
        return next(split(line, separator, cutter.name)).cells if len(cells) > width else cells
    if '"' not in line:
        cells = line.split(separator)
    elif separator == "\t" and (line.count("\t") == width - 1 or not cutter.is_well_quoted(line)):
        cells = list(map(_bare, line.split("\t")))  # Its quotation marks are just text.
    else:
        cells = next(csv.reader([f"{line}\n"], delimiter=separator, skipinitialspace=True))
        if cells[-1].endswith("\n") and not is_comment(line):
            raise csv.Error("a quotation mark is not closed")
    return [] if len(cells) != width and is_comment(line) else trim(cells)


def _bare(text: str) -> str:
    inner = unquote(text)
    return (inner if inner == text.strip() else inner.replace('""', '"')).strip("\ufeff\u200b")


class Piece:
    """Some rows of a table. If its lines are all alike, no cell is split until it is asked for."""

    def __init__(self, grid: Grid, block: Block) -> None:
        self.grid, self._rows = grid, list[Row]()
        self._located = located = locate(grid, block)
        any_short = located and (located.ends - located.starts < 3 * grid.width).any()
        if located and any_short and re.search(rb'(?m)^[ \t,;|"]+$', located.data):  # A blank row.
            self._located = None
        if self._located is None:
            self._rows = list(_rows(grid.cutter, block))
            for row in self._rows:
                if len(row.cells) > grid.width:
                    raise grid.error(row, grid.width, f"lies beyond the {grid.width} column(s)")
        else:
            self._edges = [self._located.starts - 1, *self._located.marks.T, self._located.ends]

    def __len__(self) -> int:
        return len(self._rows if self._located is None else self._located.ends)

    @property
    def lines(self) -> list[int]:
        return (
            [row.line for row in self._rows] if self._located is None else list(self._located.lines)
        )

    def row(self, index: int) -> Row:
        if self._located is None:
            return self._rows[index]
        return Row(
            int(self._located.lines[index]), list(self.cells([index], range(self.grid.width))[0])
        )

    def rows(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))

    def cells(self, indices: Any, columns: Sequence[int]) -> list[tuple[str, ...]]:
        if self._located is None:
            return [tuple(cell(self._rows[i], c) for c in columns) for i in indices]
        data, edges = self._located.data, self._edges
        spans = (
            zip(edges[c][indices].tolist(), edges[c + 1][indices].tolist(), strict=True)
            for c in columns
        )
        return list(
            zip(
                *([_bare(data[a + 1 : b].decode()) for a, b in each] for each in spans), strict=True
            )
        )

    def hashes(self, columns: Sequence[int]) -> Words:
        """Equal for rows that have the same bytes in these columns."""
        total = np.zeros(len(self), np.uint64)
        for c in columns:
            if self._located is None:
                own = hash_labels([cell(row, c) for row in self._rows])
            else:
                own = hash_cells(self._located.data, self._edges[c] + 1, self._edges[c + 1])
            total = mix(total + np.uint64(1)) ^ own
        return total


def pieces(grid: Grid) -> Iterator[Piece]:
    """The whole table, with the part of a large file that was not loaded."""
    text, line = grid.text, grid.head[0].line
    parts = chain([text.data[offset(text.data, line) :]], text.more() if text.more else ())
    for block in grid.cutter.blocks(parts, line, _BLOCK_BYTES):
        if len(piece := Piece(grid, block)):
            yield piece


class Lookup:
    """A function of some cells of each row, which is called only once for each spelling.

    The values of the hashes seen so far are in a table indexed by their last bits.
    """

    def __init__(self, columns: Sequence[int], function: Callable[..., int]) -> None:
        self.columns, self._function = columns, function
        self._known: dict[int, int] = {}
        self._allocate(_FIRST_TABLE)

    def _allocate(self, size: int) -> None:
        # No hash can sit at a place that its last bits do not name, so these match none.
        self._hashes, self._values = (
            np.arange(1, size + 1, dtype=np.uint64),
            np.zeros(size, np.int64),
        )

    def __call__(self, piece: Piece, rows: NDArray[np.intp]) -> NDArray[np.int64]:
        if _SPARSENESS * len(self._known) > len(self._hashes):
            self._allocate(2 ** (2 * _SPARSENESS * len(self._known)).bit_length())
        hashes = piece.hashes(self.columns)[rows]
        places = (hashes & np.uint64(len(self._hashes) - 1)).astype(np.intp)
        values, missed = self._values[places], np.flatnonzero(self._hashes[places] != hashes)
        distinct, firsts, inverse = np.unique(
            hashes[missed], return_index=True, return_inverse=True
        )
        keys = distinct.tolist()
        new = [i for i in np.argsort(firsts).tolist() if keys[i] not in self._known]
        for i, cells in zip(new, piece.cells(rows[missed[firsts[new]]], self.columns), strict=True):
            self._known[keys[i]] = self._function(*cells)
        found = np.array([self._known[key] for key in keys], np.int64)
        values[missed] = found[inverse]
        self._hashes[places[missed[firsts]]], self._values[places[missed[firsts]]] = distinct, found
        return values


def rewritten(
    grid: Grid, names: Sequence[str] | None, change: Callable[[Row], Sequence[str]]
) -> Text:
    """Each row changed, or left out if that gives no cells. Lines keep their numbers."""
    lines = {row.line: change(row) for piece in pieces(grid) for row in piece.rows()}
    if names:
        lines[grid.head[0].line - 1] = names
    texts = (map(_quoted, lines.get(number, ())) for number in range(1, max(lines) + 1))
    data = "".join("\t".join(cells) + "\n" for cells in texts).encode()
    wide = any(len(cells) > 1 for cells in lines.values())
    return Text(grid.text.name, data, tuple(grid.traits), "\t" if wide else None, grid.text.remarks)


def _quoted(text: str) -> str:
    text = " ".join(text.split())
    return '"' + text.replace('"', '""') + '"' if '"' in text or text[:1] == "#" else text
