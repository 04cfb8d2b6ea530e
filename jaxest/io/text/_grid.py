"""From text to a grid: a header, and rows of cells that know their line."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from jaxest.common import InputError
from jaxest.io.text._blocks import Block, Cutter
from jaxest.io.text._dialect import SEPARATORS, Row, find_separator, is_comment, split
from jaxest.io.text._doubt import TableError, UnclearError
from jaxest.io.text._encoding import Text
from jaxest.io.text._numbers import CellError, is_missing, is_value, whole
from jaxest.io.text._words import meaning

BLOCK_BYTES = 2**18
_HEAD_LINES = 500
_HEAD_BYTES = 2**18
_TITLE_ROWS = 30


@dataclass(frozen=True)
class Grid:
    """A table. Only ``head``, its first rows, is split in advance: layouts are detected there."""

    text: Text
    separator: str
    header: list[str] | None
    head: list[Row]
    titles: int

    @cached_property
    def width(self) -> int:
        """The number of columns: the header's, or else that of most rows."""
        widths = [len(row.cells) for row in self.head]
        return len(self.header) if self.header else max(widths, key=widths.count)

    @cached_property
    def columns(self) -> list[int]:
        """The columns that are not blank."""
        return [c for c in range(self.width) if self.name(c) or any(self.sample(c))]

    @cached_property
    def cutter(self) -> Cutter:
        return Cutter(self.text.name, self.separator, self.width)

    @property
    def traits(self) -> list[str]:
        """How the table was saved, in a few words each."""
        traits = list(self.text.traits)
        if self.separator and not self.text.separator:
            traits.append(f"{SEPARATORS[self.separator]}-separated")
        if self.titles:
            traits.append(f"{self.titles} title line{'s' * (self.titles > 1)} skipped")
        data = self.text.data
        if b"#" in data and (data.startswith(b"#") or b"\n#" in data):
            traits.append("lines that start with # are comments")
        return traits

    def name(self, column: int) -> str:
        """A column's name, or nothing."""
        return self.header[column] if self.header else ""

    def describe(self, column: int) -> str:
        """A column as messages call it."""
        name = self.name(column)
        return f"column {column + 1}" + (f" ({quote(name)})" if name else "")

    def sample(self, column: int) -> list[str]:
        """A column's first cells."""
        return [cell(row, column) for row in self.head]

    def is_numeric(self, column: int) -> bool:
        """Whether a column holds mostly numbers, so that any other cell is a mistake."""
        return self._numeric[column] if column < self.width else False

    @cached_property
    def _numeric(self) -> list[bool]:
        spellings = {text for row in self.head for text in row.cells}
        votes = {text: 1 if is_value(text) else -1 for text in spellings if not is_missing(text)}
        columns = (Counter(map(votes.get, self.sample(c))) for c in range(self.width))
        return [column[1] >= max(1, column[-1]) for column in columns]

    def numbers_rows(self, column: int) -> bool:
        """Whether a column is the unnamed row number that R and pandas write."""
        if column != self.columns[0] or self.name(column) not in ("", "X", "Unnamed: 0", "...1"):
            return False
        cells = self.sample(column)
        return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))

    def blocks(self) -> Iterator[Block]:
        """The text below the header, in pieces that fit the processor's cache."""
        line = self.head[0].line
        below_header = self.text.data[offset(self.text.data, line) :]
        return self.cutter.blocks([below_header], line, BLOCK_BYTES)

    def rows(self, block: Block | None = None) -> Iterator[Row]:
        """The rows of one block, or of the whole table."""
        for line, data in [block] if block else self.blocks():
            for row in split(data.decode(), self.separator, self.text.name, line):
                if len(row.cells) > self.width:
                    raise self.error(row, self.width, f"lies beyond the {self.width} column(s)")
                yield row

    def row(self, line: int) -> Row:
        """The row that starts on a line."""
        block = [block for block in self.blocks() if block.line <= line][-1]
        return next(row for row in self.rows(block) if row.line == line)

    def whole(self, row: Row, column: int) -> int:
        """The whole number in a cell."""
        try:
            return whole(cell(row, column), decimal_comma=self.separator == ";")
        except CellError as error:
            raise self.error(row, column, str(error)) from None

    def error(self, row: Row, column: int, problem: str) -> InputError:
        """An error that names the file, the line and the cell."""
        text = cell(row, column)
        return TableError(
            f"{self.text.name}, line {row.line}, column {column + 1}: "
            f"{quote(text) if text else 'the blank cell'} {problem}."
        )


def cell(row: Row, column: int) -> str:
    """A row's cell; blank past its end."""
    return row.cells[column] if column < len(row.cells) else ""


def quote(text: str) -> str:
    """Text from a file, short and safe to print."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def parse(text: Text) -> Grid:
    """Find the separator, the header and the first row of data."""
    lines = _head_lines(text)
    while True:
        end = offset(text.data, lines + 1)
        start = text.data[:end].decode()
        separator = text.separator or find_separator(start)
        rows = list(split(start, separator, text.name))
        if end == len(text.data) or len(rows) > _TITLE_ROWS:
            break
        lines *= 8
    if not rows:
        raise InputError(f"{text.name} is empty: it has no rows of data.")
    first = _first_data_row(rows)
    if first == len(rows):
        raise UnclearError(
            f"{text.name} has no rows of counts; line {rows[0].line} begins "
            f"{quote(rows[0].cells[0])}. Each row may be a sighting."
        )
    head = rows[first:]
    header = _fit(rows[first - 1].cells, head, separator) if first else None
    titles = first - bool(header)
    if not header and head[0].line > 1:
        header = _commented_header(start.split("\n")[head[0].line - 2], head, separator)
    return Grid(text, separator, header, head, titles)


def below(text: Text, header: Row, separator: str) -> Grid:
    """The grid under a header that a format's own syntax marks."""
    start = offset(text.data, header.line + 1)
    end = offset(text.data, header.line + 1 + _head_lines(text))
    head = list(split(text.data[start:end].decode(), separator, text.name, header.line + 1))
    if not head:
        raise InputError(f"{text.name} has no rows of counts below line {header.line}.")
    return Grid(text, separator, header.cells, head, 0)


def _head_lines(text: Text) -> int:
    """Fewer lines of a wide table, each of which takes long to split."""
    return min(_HEAD_LINES, max(_TITLE_ROWS + 10, text.data.count(b"\n", 0, _HEAD_BYTES) + 1))


def offset(data: bytes, line: int) -> int:
    position = 0
    for _ in range(line - 1):
        position = data.find(b"\n", position) + 1
        if not position:
            return len(data)
    return position


def _first_data_row(rows: list[Row]) -> int:
    """Skip titles and the header. A row that could be faulty data is never skipped."""
    first = next((i for i, row in enumerate(rows) if any(map(is_value, row.cells))), len(rows))
    if first == len(rows):
        return first
    # A title may hold numbers, if it starts with a word and a recognised header follows.
    for i, row in enumerate(rows[first:_TITLE_ROWS], first):
        if is_value(row.cells[0]):
            break
        known = [meaning(name) not in (None, "total") for name in row.cells if name]
        if all(known) and len(row.cells) >= len(rows[-1].cells):
            alike = all(len(above.cells) == len(row.cells) for above in rows[first:i])
            if not alike or i - first <= 1:
                return i + 1
    cells = rows[first].cells
    # A sample may have a number for its name: "species,2019", or ",0" from pandas.
    if first + 1 < len(rows) and not any(meaning(c) for row in rows[:first] for c in row.cells):
        unnamed = not cells[0] and rows[first + 1].cells[0]
        if (unnamed and cells[1:] == ["0"]) or meaning(cells[0]) == "label":
            return first + 1
    # Whatever stands between a recognised header and the numbers is a faulty row.
    for i in reversed(range(min(first, _TITLE_ROWS))):
        names = rows[i].cells
        if len(names) == len(cells) and all(meaning(name) for name in names if name):
            return i + 1
    return first


def _fit(names: list[str], head: list[Row], separator: str) -> list[str] | None:
    """The names of the columns, or None if the row above the data is only a title."""
    widths = [len(row.cells) for row in head]
    width = max(widths, key=widths.count)
    if len(names) == width or (len(names) > width and separator != " "):
        return names
    # R's write.table gives the row names no header cell.
    if len(names) == width - 1 and (width > 2 or names == ["x"]):
        return ["", *names]
    return None


def _commented_header(line: str, head: list[Row], separator: str) -> list[str] | None:
    """The header that ``numpy.savetxt`` and others write as a comment."""
    if not is_comment(line) or line.count('"') % 2:
        return None
    for row in split(line.lstrip("# \t"), separator, "the header"):
        labelled = meaning(row.cells[0]) in ("label", "occasion") and separator != " "
        if all(map(meaning, row.cells)) or (labelled and len(row.cells) == len(head[0].cells) > 2):
            return _fit(row.cells, head, separator)
    return None


def listed(items: Sequence[str] | Sequence[int]) -> str:
    """Names or numbers for a message, less the middle of a long run."""
    texts = [quote(item) if isinstance(item, str) else str(item) for item in items]
    return ", ".join(texts if len(texts) <= 8 else [*texts[:3], "...", texts[-1]])
