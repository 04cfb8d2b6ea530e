"""From a text to its table. The dialect is fixed here, once for the whole file."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import islice

from jaxest.common import InputError
from jaxest.io.text._blocks import Cutter
from jaxest.io.text._cells import Dialect
from jaxest.io.text._dialect import find_separator, outline, usual_width
from jaxest.io.text._header import TITLE_ROWS, find_top
from jaxest.io.text._lines import ONE_COLUMN, Row, cells_of, is_comment, trimmed
from jaxest.io.text._numbers import is_value
from jaxest.io.text._table import TextTable
from jaxest.io.text._text import Grid, Text

_TOP_ROWS, _TOP_BYTES = 3 * TITLE_ROWS, 2**21
# The lines that a quotation mark may hold open, and the comments above a table.
_MOST_LINES, _MOST_ABOVE = 2000, 100_000
_STRUCK_OUT = 5


def find_table(text: Text, wanted: Collection[str] = ()) -> TextTable:
    """`wanted` are names that its header should have."""
    if (grid := text.grid) and grid.header:
        return TextTable(text, Dialect(text.name, "\t", grid.width, 0, True), grid.header, 2)
    lines = _top_lines(text)
    separator = text.separator or find_separator(lines)
    has_marks = separator not in (" ", ONE_COLUMN) and not grid
    if has_marks and any(line.count('"') % 2 for line in lines):
        size = sum(len(line.encode()) + 1 for line in lines)
        cutter = Cutter(text.name, separator, usual_width(lines, separator))
        lines = next(cutter.blocks([text.data], 1, size - 1)).data.decode().split("\n")[:-1]
    if not (rows := _top_rows(text.name, grid) if grid else _rows(text.name, lines, separator)):
        raise InputError(f"{text.name} is empty: it has no rows of data.")
    top = find_top(rows, lines, separator, wanted)
    if top.first >= len(rows):
        raise InputError(f"{text.name} has no rows of counts below line {rows[-1].line}.")
    names, body = top.names, rows[top.first :]
    widths = Counter(len(row.cells) for row in body)
    width = written = len(names) if names else max(widths, key=lambda x: (widths[x], x))
    if has_marks:
        written = usual_width(lines[body[0].line - 1 :], separator)
        above = lines[rows[top.first - 1].line - 1] if top.first else ""
        # The column with no name is the last, if the header's line ends with the separator.
        if names and not names[0] and above.endswith(separator) and not above.startswith(separator):
            names = [*names[1:], ""] if cells_of(above, separator) == names[1:] else names
        if all(line.count(separator) + 1 == written for line in outline(lines[body[0].line - 1 :])):
            width = max(width, min(max(widths), written))
    if grid:  # No cell of a sheet is split by mistake, so any may stand apart.
        width = written = grid.width
    names = names and [*names, *[""] * (width - len(names))]
    dialect = Dialect(text.name, separator, width, max(written - width, 0))
    # A few such lines are rows that were struck out. Many are those of hashtags or of unit #12.
    hashed = re.findall(rb"(?m)^#[^#\s].*", text.data) if b"\n#" in text.data else []
    if sum(dialect.is_full(line.decode()) for line in hashed[:200]) > _STRUCK_OUT:
        dialect = replace(dialect, hashes_are_rows=True)
    shape = [f"{top.titles} title line{'s' * (top.titles > 1)} skipped"] if top.titles else []
    shape += ["a header of two rows"] if top.header_rows > 1 else []
    # Lines that start with # may stand between the header and the first sure row.
    start = body[0].line
    while names and start > 1 and _is_hashed_row(lines[start - 2], dialect, names):
        start -= 1
    return TextTable(text, dialect, names, start, tuple(shape))


def _is_hashed_row(line: str, dialect: Dialect, names: list[str]) -> bool:
    is_full = is_comment(line) and dialect.is_full(line)
    return is_full and cells_of(line, dialect.separator)[1] not in names


def _top_lines(text: Text) -> list[str]:
    """The first lines, up to enough rows that are neither blank nor comments."""
    lines: list[str] = []
    rows = size = position = quotes = 0
    while rows < _TOP_ROWS and (size < _TOP_BYTES or rows < 5) and position < len(text.data):
        if len(lines) > _MOST_ABOVE and not rows:
            text.check_size()
            raise InputError(f"{text.name} has no rows of data in its first {_MOST_ABOVE:,} lines.")
        end = text.data.index(b"\n", position)
        lines.append(line := text.data[position:end].decode())
        position = end + 1
        if line.strip(" \t,;") and not is_comment(line):
            size, quotes = size + len(line), quotes + line.count('"')
            rows += quotes % 2 == 0 or bool(text.grid) or len(lines) > _MOST_LINES
    return lines


def _top_rows(file: str, grid: Grid) -> list[Row]:
    cells = next(grid.parts()).cells(range(grid.width))
    rows = (Row(file, int(cells.lines[k]), trimmed(cells.row(k))) for k in range(len(cells)))
    return list(islice((row for row in rows if not is_comment(row.cell(0))), _TOP_ROWS))


def _rows(file: str, lines: list[str], separator: str) -> list[Row]:
    numbered = [(number, line) for number, line in enumerate(lines, 1) if not is_comment(line)]
    width = _words_a_row(outline(lines)) if separator == " " else None
    rows = (Row(file, number, cells_of(line, separator, width)) for number, line in numbered)
    return [row for row in rows if row.cells]


def _words_a_row(lines: list[str]) -> int | None:
    """Their number, if the header has as many, so that no words are to be joined into one name."""
    rows = [line.split() for line in lines]
    first = next((k for k, words in enumerate(rows) if any(map(is_value, words))), 0)
    sizes = {len(words) for words in rows[max(first - 1, 0) :]}
    return sizes.pop() if first and len(sizes) == 1 else None
