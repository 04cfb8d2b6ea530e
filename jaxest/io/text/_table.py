"""A table: its header, its first rows, and all its rows a block at a time."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np

from jaxest.common import InputError, unknown
from jaxest.io.text._blocks import Cutter
from jaxest.io.text._cells import Cells, Dialect, Part
from jaxest.io.text._dialect import has_decimal_comma
from jaxest.io.text._doubt import TableError, quote
from jaxest.io.text._lines import SEPARATORS, Row, is_comment
from jaxest.io.text._numbers import count_code, ungrouped
from jaxest.io.text._source import ahead
from jaxest.io.text._text import Text
from jaxest.io.text._words import plain

BLOCK_BYTES = 2**22
_HEAD_ROWS = 50_000


class Filter(NamedTuple):
    """The rows with this cell are left out."""

    column: int
    text: str


@dataclass(frozen=True)
class TextTable:
    """Columns keep their numbers, and rows their lines, whatever is left out.

    Attributes:
        start: the first line below the header.
        shape: what was unusual about the header, in a few words each.
    """

    text: Text
    dialect: Dialect
    header: list[str] | None
    start: int
    shape: tuple[str, ...] = ()
    hidden: frozenset[int] = frozenset()
    filters: tuple[Filter, ...] = ()

    @property
    def file(self) -> str:
        return self.text.name

    @property
    def width(self) -> int:
        return self.dialect.width

    @cached_property
    def _cutter(self) -> Cutter:
        return Cutter(self.file, self.dialect.separator, self.width)

    def parts(self) -> Iterator[Part]:
        if (grid := self.text.grid) and grid.header is None:
            return (Part(x.line, partial(self.dialect.of_sheet, x)) for x in grid.parts())
        if grid:
            return grid.parts()
        pieces, skipped = self.text.pieces(), self.start - 1
        for piece in pieces:
            *above, below = piece.split(b"\n", skipped)
            if not (skipped := skipped - len(above)):
                blocks = self._cutter.blocks(chain([below], pieces), self.start, BLOCK_BYTES)
                return (Part(each.line, partial(self.dialect.cells, each)) for each in blocks)
        return iter(())

    def cells(self, part: Part, columns: Sequence[int]) -> Cells:
        screened = list(dict.fromkeys(each.column for each in self.filters))
        cells = part.cells([*columns, *screened])
        cells = cells.rows(slice(np.searchsorted(cells.lines, self.start), None))
        if mark := self.text.thousands:
            cells = replace(cells, texts=[ungrouped(text, mark) for text in cells.texts])
        for position, column in enumerate(screened, len(columns)):
            unwanted = {each.text for each in self.filters if each.column == column}
            cells = cells.rows(cells.columns(position).mapped(unwanted.__contains__) == 0)
        return cells.columns(slice(len(columns)))

    def batches(self, columns: Sequence[int]) -> Iterator[Cells]:
        """These columns of all the rows."""
        if self.is_short:
            return iter([self.head.columns(list(columns))])
        return filter(len, ahead(partial(self.cells, columns=columns), self.parts()))

    @cached_property
    def _first_rows(self) -> tuple[Cells, bool]:
        for part in (parts := self.parts()):
            if len(cells := self.cells(part, range(self.width))):
                is_all = len(cells) <= _HEAD_ROWS and not self.text.more and not next(parts, None)
                cells = cells.rows(slice(_HEAD_ROWS))
                # Each spelling gets one code, in whichever column it stands.
                codes: dict[str, int] = {}
                same = np.array([codes.setdefault(x, len(codes)) for x in cells.texts], np.int32)
                return Cells(cells.lines, same[cells.codes], list(codes)), is_all
        raise InputError(f"{self.file} has no rows of counts below line {self.start - 1}.")

    @property
    def head(self) -> Cells:
        """All columns of the first rows, from which the table is understood."""
        return self._first_rows[0]

    @property
    def is_short(self) -> bool:
        """Whether `head` is all of it."""
        return self._first_rows[1]

    @cached_property
    def decimal_comma(self) -> bool:
        return has_decimal_comma(self.dialect.separator, self.head.texts)

    def count(self, text: str) -> int:
        return count_code(text, self.decimal_comma)

    @property
    def traits(self) -> list[str]:
        """How the table was saved, in a few words each."""
        traits = list(self.text.traits)
        if self.dialect.separator and not self.text.separator:
            traits.append(f"{SEPARATORS[self.dialect.separator]}-separated")
        traits += self.shape
        data = self.text.data
        if b"#" in data and (data.startswith(b"#") or b"\n#" in data):
            traits += ["lines that start with # are comments"] * (not self.dialect.hashes_are_rows)
        return traits

    @property
    def remarks(self) -> tuple[str, ...]:
        """Those on the text, and on the rows that were read so far."""
        below = [] if self.dialect.hashes_are_rows else self.text.first_lines()[self.start - 1 :]
        full = [line for line in below if is_comment(line) and self.dialect.is_full(line)]
        skipped = [
            f"Lines such as {quote(line)} were skipped as comments. If they are rows, put their "
            "first cells in quotation marks."
            for line in full[:1]
        ]
        return *self.text.remarks, *self._cutter.remarks, *skipped

    def with_hashes(self) -> "TextTable":
        """The same table, in which a full line is a row even if it starts with #."""
        if self.dialect.hashes_are_rows or not (self.text.more or b"#" in self.text.data):
            return self
        return replace(self, dialect=replace(self.dialect, hashes_are_rows=True))

    def name(self, column: int) -> str:
        """A column's name, or nothing."""
        return self.header[column] if self.header else ""

    def describe(self, column: int) -> str:
        """A column as messages call it."""
        name = self.name(column)
        return f"column {column + 1}" + (f" ({quote(name)})" if name else "")

    def flag(self, column: int) -> str | int:
        """A column as an option can give it."""
        name = self.name(column)
        is_clear = name and not name.startswith("-") and (self.header or []).count(name) == 1
        return name if is_clear and name.isprintable() else column + 1

    def find(self, wanted: str | int) -> int:
        first, *others = self.every(wanted)
        if others:
            raise InputError(
                f"{self.file}: columns {first + 1} and {others[0] + 1} are both named "
                f"{quote(str(wanted))}. Give the number of the one to use."
            )
        return first

    def every(self, wanted: str | int) -> list[int]:
        """The columns of this name, or else in any case and punctuation, or of this number."""
        names = self.header or []
        for spell in (str, plain) if isinstance(wanted, str) else ():
            word = spell(str(wanted))
            if found := [c for c, name in enumerate(names) if word and spell(name) == word]:
                return found
        if str(wanted).isdecimal() and 1 <= int(wanted) <= self.width:
            return [int(wanted) - 1]
        if not names or str(wanted).isdecimal():
            raise InputError(
                f"{self.file} has no column {wanted!r}. It has "
                f"{'' if names else 'no header, and '}{self.width} column(s), numbered from 1."
            )
        raise unknown(f"column of {self.file}", wanted, filter(None, names))

    def row(self, line: int) -> Row:
        """The row that starts on a line."""
        (part,) = deque(takewhile(lambda each: each.line <= line, self.parts()), 1)
        cells = self.cells(part, range(self.width))
        return Row(self.file, line, cells.row(int(np.searchsorted(cells.lines, line))))

    def error(self, line: int, column: int, problem: str) -> TableError:
        return self.row(int(line)).error(column, problem)

    def no_count(self, line: int, column: int) -> TableError:
        """The error that says why a cell holds no count."""
        try:
            self.row(int(line)).whole(column, self.decimal_comma)
        except TableError as error:
            return error
        return self.error(line, column, "is not a count")
