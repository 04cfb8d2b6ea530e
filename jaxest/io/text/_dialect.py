"""Split lines into cells, and find the separator that a file uses."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from jaxest.common import InputError
from jaxest.io.text._numbers import is_missing, is_value
from jaxest.io.text._words import meaning

SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
ONE_COLUMN = ""

_QUOTED = re.compile(r'"[^"]*"')
_PLAIN = re.compile(r"[ \t]*\w*[ \t][0-9 \t]*")
_TOKEN = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')


class Row(NamedTuple):
    """Trimmed cells, without the blank ones at the end, and the line on which they start."""

    line: int
    cells: list[str]


def is_comment(line: str) -> bool:
    """Whether a line is a comment. A spreadsheet's ``#N/A`` is a cell."""
    text = line.lstrip()
    return text.startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?])", text)


def split(text: str, separator: str, name: str, first_line: int = 1) -> Iterator[Row]:
    """The rows of a text, less blank rows and comments."""
    lines = ("" if "#" in line and is_comment(line) else line for line in text.split("\n"))
    if separator in (" ", ONE_COLUMN):
        for number, line in enumerate(lines, first_line):
            if cells := trim(_words(line) if separator else [unquote(line)]):
                yield Row(number, cells)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = first_line
    try:
        for cells in reader:
            # An unclosed quote swallows the rows below it, and would hide them in one label.
            spans_lines = first_line + reader.line_num > number + 1
            if spans_lines and any(separator in cell for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            if cells := trim(cells):
                yield Row(number, cells)
            number = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"{name}, line {number}: {error}.") from error


def unquote(cell: str) -> str:
    """A cell without its padding and enclosing quotes."""
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def trim(cells: list[str]) -> list[str]:
    cells = list(map(str.strip, cells))
    if not "".join(cells).isascii():
        cells = [cell.strip("\ufeff\u200b") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _words(line: str) -> list[str]:
    """Split at blanks, keeping an unquoted name such as ``Acer rubrum`` in one cell."""
    # The usual row of a wide table: at most one word, then digits.
    if _PLAIN.fullmatch(line):
        return line.split()
    tokens = _TOKEN.findall(line)
    if not any(is_value(quoted or bare) for quoted, bare in tokens):
        wide = re.split(r"[ \t]{2,}", line.strip())
        if len(wide) > 1 and '"' not in line:
            return wide
        return [quoted or bare for quoted, bare in tokens]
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


def find_separator(text: str) -> str:
    """The separator that most lines with numbers hold, or ``ONE_COLUMN``."""
    lines = [line for line in text.split("\n") if line.strip(" \t,;") and not is_comment(line)]
    masked = [_QUOTED.sub("0", line).strip(" ") for line in lines]
    # A title may hold any punctuation, so the lines nearest the end decide.
    numeric = [line for line in masked if re.search(r"\d", line)] or masked
    body = numeric[len(numeric) // 3 :]
    # "1,000 1" has two cells either way; a line without a comma shows which.
    commas = all("," in line for line in masked)
    first = r"\d+" if commas else r"\d+(,\d{3})*"
    pairs = all(re.fullmatch(rf"{first} +\d{{1,3}}(,\d{{3}})*", line) for line in body)
    order = [" "] if pairs or (not commas and all(map(_is_spaced, body))) else list(SEPARATORS)
    for separator in order:
        if _groups_digits(masked, separator):
            continue
        if 2 * sum(separator in line for line in body) > len(body):
            mixed = separator == "\t" and any(re.fullmatch(r"\d+ +\d+", line) for line in body)
            padded = separator == "\t" and all("\t\t" in line.strip() for line in body)
            return " " if mixed or (padded and _all_values(body)) else separator
    return ONE_COLUMN


def _is_spaced(line: str) -> bool:
    """Whether a line ends in several numbers between spaces, and its commas mark thousands."""
    words = line.split(" ")
    numbers = [bool(re.fullmatch(r"\d+|[1-9]\d{0,2}(,\d{3})+", word)) for word in words]
    others = "".join(word for word, number in zip(words, numbers, strict=True) if not number)
    return len(words) > 3 and all(numbers[-3:]) and not re.search(r"[\t;|,]", others)


def _all_values(lines: list[str]) -> bool:
    return all(is_value(cell) and not is_missing(cell) for line in lines for cell in line.split())


def _groups_digits(lines: list[str], mark: str) -> bool:
    """Whether a comma or space only marks thousands, as small numbers or a lone header show."""
    if mark not in ", ":
        return False
    marked = [line for line in lines if mark in line and line[:1].isdecimal()]
    bare = sum(line.isdecimal() for line in lines)
    grouped = all(re.fullmatch(rf"[1-9]\d{{0,2}}({mark}\d{{3}})+", line) for line in marked)
    first = next((i for i, line in enumerate(lines) if line[:1].isdecimal()), 0)
    above = lines[first - 1] if first else ""
    return grouped and (bare >= 2 or (above.isalpha() and meaning(above) == "count"))
