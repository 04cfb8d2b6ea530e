"""The whole number in a cell, however it is spelt. Nothing is ever rounded."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from jaxest.data import LARGEST

# What `count_code` gives a cell that holds no count.
BLANK, MISSING, FRACTION, INVALID, WORD = -1, -2, -3, -4, -5

_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.．,'’_\s]*([eE][-+]?\d+)?%?")
_MISSING = re.compile(r"(?i)n/?a|<na>|nan|null|none|-?inf|[-–—.?]|#(n/a|[a-z/0]+[!?])|#{4,}")
# Among names, NA is missing but Na and none may be meant.
_NO_NAME = frozenset(("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None"))
# The spellings of yes, each with those of no that go with it.
_ANSWERS = (
    *(("yes", "no"), ("y", "n"), ("true", "false"), ("t", "f"), ("present", "absent")),
    *(("si", "no"), ("sí", "no"), ("sim", "não"), ("oui", "non"), ("ja", "nein"), ("ja", "nee")),
    *(("vrai", "faux"), ("wahr", "falsch"), ("verdadero", "falso"), ("да", "нет"), ("是", "否")),
    *((cross, "-") for cross in "xх×+*•●○✓✔√"),
)
_YES, _NO = map(frozenset, zip(*_ANSWERS, strict=True))
_POOLED = re.compile(r"(?i)(>=|≥|>)\s*(\d.*)|(\d.*?)\s*(?:\+|or more|and (?:above|over|more))")
_GROUPED = re.compile(r"([1-9]\d{0,2}([,.'’_\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_AS_FLOAT = re.compile(r"[1-9]\d*\.0|[1-9]\.\d+[eE]\+\d+")
_DECIMAL = re.compile(r"(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?")


class CellError(ValueError):
    """What is wrong with a cell, worded to follow the cell's text."""

    def __init__(self, problem: str, code: int = INVALID) -> None:
        super().__init__(problem)
        self.code = code


def is_value(cell: str) -> bool:
    """Whether a cell stands for a number, valid or not, rather than for a name."""
    if cell.isdecimal():
        return len(cell) <= 64 or not cell.strip("01")
    return len(cell) <= 64 and any(p.fullmatch(cell) for p in (_NUMERIC, _POOLED, _MISSING))


def is_nameless(cell: str) -> bool:
    """Whether a cell that should hold a name has none."""
    return cell in _NO_NAME or (cell[0] == "#" and is_missing(cell))


def as_id(cell: str) -> str:
    """An id without what programs and keyboards add to it. Leading zeros stay: 007 is not 7.

    >>> as_id("1114.0"), as_id("1.114E+03"), as_id("１１１４"), as_id("007")
    ('1114', '1114', '1114', '007')
    """
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    if "." in cell and _AS_FLOAT.fullmatch(cell) and (value := count_code(cell)) >= 0:
        return str(value)
    return cell


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or a usual mark for a missing value."""
    return not cell or bool(_MISSING.fullmatch(cell))


def whole(cell: str, *, decimal_comma: bool = False) -> int:
    """Parse a non-negative whole number.

    >>> [whole(cell) for cell in ("12.0", "1e+05", "1,234", "1.234.567")]
    [12, 100000, 1234, 1234567]
    """
    if len(cell) < 16 and cell.isdecimal():
        return int(cell)
    if is_missing(cell):
        problem = "is a missing value. Write 0 if nothing was seen, or remove the row"
        raise CellError(problem, MISSING if cell else BLANK)
    if len(cell) > 64:
        raise CellError("is not a count", INVALID if is_value(cell) else WORD)
    cell = cell.replace("．", ".")
    digits = cell[1:] if cell[0] in "+-−" else cell
    if grouped := _GROUPED.fullmatch(digits):
        integer, mark, fraction = grouped.groups()
        digits = f"{integer.replace(mark, '')}.{fraction or 0}"
        could_be_decimal = mark == "." or (mark == "," and decimal_comma)
        if could_be_decimal and integer.count(mark) == 1 and not fraction:
            raise CellError(
                f"is ambiguous: {integer.replace(mark, '')} with a thousands separator, or a "
                "decimal. Give --thousands, or save it without separators",
                FRACTION,
            )
    if not _DECIMAL.fullmatch(digits.removesuffix("%")):
        raise CellError("is not a number", INVALID if is_value(cell) else WORD)
    value = Decimal(digits.removesuffix("%").replace(",", "."))
    if value and cell[0] in "-−":
        raise CellError("is negative, which no count can be")
    if cell.endswith("%") or value != value.to_integral_value():
        raise CellError(
            "is not a whole number. Proportions and normalised values are never rounded: "
            "pass the raw counts",
            FRACTION,
        )
    if value > LARGEST:
        raise CellError("is above the limit of 2^53")
    return int(value)


def ungrouped(cell: str, mark: str) -> str:
    """A cell without the marks between its thousands, if it is a number written so."""
    is_grouped = mark in cell and (match := _GROUPED.fullmatch(cell)) and match[2] == mark
    return cell.replace(mark, "") if is_grouped else cell


def count_code(cell: str, decimal_comma: bool = False) -> int:
    """The count in a cell, or a negative code that says what it holds instead."""
    if cell[:1].isalpha():
        return MISSING if is_missing(cell) else WORD
    try:
        return whole(cell, decimal_comma=decimal_comma)
    except CellError as error:
        return error.code


def answer_code(cell: str, decimal_comma: bool = False) -> int:
    """The same, where yes or a cross is 1 and no is 0."""
    word = cell.casefold()
    return 1 if word in _YES else 0 if word in _NO else count_code(cell, decimal_comma)


def are_answers(cells: Iterable[str]) -> bool:
    """Whether these are yes and no, or crosses, in one way of writing them."""
    words = {cell.casefold() for cell in cells if not is_missing(cell)} - {"0", "1"}
    return bool(words) and any(words <= set(pair) for pair in _ANSWERS)


def real(cell: str, decimal_comma: bool) -> float | None:
    """A measurement, however it is spelt; or None.

    >>> real("72,6", False), real("1,234", False), real("1,234", True), real("1.234,5", True)
    (72.6, 1234.0, 1.234, 1234.5)
    """
    digits = cell.lstrip("+-−")
    if grouped := _GROUPED.fullmatch(digits):
        integer, mark, fraction = grouped.groups()
        if fraction or integer.count(mark) > 1 or mark not in (".," if decimal_comma else "."):
            digits = f"{integer.replace(mark, '')}.{fraction or 0}"
    if len(cell) > len(cell.lstrip("+-−")) + 1 or not _DECIMAL.fullmatch(digits):
        return None
    return float(digits.replace(",", ".")) * (-1 if cell[0] in "-−" else 1)


def pooled_from(cell: str) -> int | None:
    """The smallest count that a cell such as ``12+`` or ``>11`` covers; None for other cells."""
    if len(cell) > 64 or not (match := _POOLED.fullmatch(cell)):
        return None
    sign, after, before = match.groups()
    return whole(after or before) + (sign == ">")
