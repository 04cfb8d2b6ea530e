"""Single lines: those above a table, the irregular ones in it, and those of a program's syntax."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from jaxest.io.text._doubt import TableError, quote
from jaxest.io.text._numbers import CellError, is_value, whole

SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
ONE_COLUMN = ""

_PLAIN = re.compile(r"[ \t]*\w*[ \t][0-9 \t]*")
_TOKEN = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')


class Row(NamedTuple):
    """Trimmed cells, without the blank ones at the end, and where they stand."""

    file: str
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def error(self, column: int, problem: str) -> TableError:
        cell = quote(self.cell(column)) if self.cell(column) else "the blank cell"
        return TableError(f"{self.file}, line {self.line}, column {column + 1}: {cell} {problem}.")

    def whole(self, column: int, decimal_comma: bool = False) -> int:
        try:
            return whole(self.cell(column), decimal_comma=decimal_comma)
        except CellError as error:
            raise self.error(column, str(error)) from None


def is_comment(line: str) -> bool:
    """Whether a line is a comment or a Markdown fence. A spreadsheet's ``#N/A`` is a cell."""
    text = line.lstrip()
    return text.startswith(("#", "```")) and not re.match(r"#(N/A|[A-Z/0]+[!?])", text)


def split(text: str, separator: str, file: str, first_line: int = 1) -> Iterator[Row]:
    """The rows of a text, less blank rows and comments."""
    for number, line in enumerate(text.split("\n"), first_line):
        if not is_comment(line) and (cells := cells_of(line, separator)):
            yield Row(file, number, cells)


def cells_of(line: str, separator: str, width: int | None = None) -> list[str]:
    """A line's cells. A quotation mark that encloses no cell is text."""
    if separator == ONE_COLUMN:
        cells = [line.strip().rstrip(",;")]
    elif separator == " ":
        cells = _words(line, width)
    elif '"' not in line or (separator == "\t" and line.count("\t") + 1 == width):
        cells = line.split(separator)
    else:
        cells = _cell_pattern(separator).findall(separator + line)
    return trimmed(tidy(cells))


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    mark = re.escape(separator)
    return re.compile(rf'{mark}( *+"(?:[^"]++|"")*+" *+(?={mark}|$)|[^{mark}]*+)')


def tidy(cells: list[str]) -> list[str]:
    """Cells without their padding and enclosing quotes."""
    cells, together = list(map(str.strip, cells)), "".join(cells)
    if '"' in together:
        cells = [
            x[1:-1].strip().replace('""', '"') if x[1:][-1:] == x[:1] == '"' else x for x in cells
        ]
    if not together.isascii():
        # Systems store an accented letter in two ways.
        cells = [unicodedata.normalize("NFC", cell.strip("\ufeff\u200b")) for cell in cells]
        cells = [cell.replace("\xa0", " ") for cell in cells]
    return cells


def _words(line: str, width: int | None) -> list[str]:
    """Split at blanks. An unquoted name such as ``Acer rubrum`` is one cell, if it has to be."""
    # The usual row of a wide table: at most one word, then digits.
    if _PLAIN.fullmatch(line):
        return line.split()
    tokens = _TOKEN.findall(line)
    words = [quoted or bare for quoted, bare in tokens]
    if len(words) == width:
        return words
    if not any(map(is_value, words)):
        spaced = re.split(r"[ \t]{2,}", line.strip())
        return spaced if len(spaced) > 1 and '"' not in line else words
    cells: list[str] = []
    in_name = False
    for quoted, bare in tokens:
        is_word = bool(bare) and not is_value(bare)
        if is_word and in_name:
            cells[-1] += f" {bare}"
        else:
            cells.append(quoted or bare)
        in_name = is_word
    return cells
