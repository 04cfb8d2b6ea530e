"""The whole number in a cell, however it is spelt. Nothing is ever rounded."""

import re
from decimal import Decimal

# The largest range in which float64 holds every whole number.
LARGEST = 2**53

_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,'’_\s]*([eE][-+]?\d+)?%?")
_MISSING = re.compile(r"(?i)n/?a|nan|null|none|-?inf|[-–—.?]|#(n/a|[a-z/0]+[!?])|#{4,}")
_POOLED = re.compile(r"(?i)(>=|≥|>)\s*(\d.*)|(\d.*?)\s*(?:\+|or more|and (?:above|over|more))")
_GROUPED = re.compile(r"([1-9]\d{0,2}([,.'’_\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_DECIMAL = re.compile(r"(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?")


class CellError(ValueError):
    """What is wrong with a cell, worded to follow the cell's text."""


def is_value(cell: str) -> bool:
    """Whether a cell stands for a number, valid or not, rather than for a name."""
    if cell.isdecimal():
        return len(cell) <= 64 or not cell.strip("01")
    return len(cell) <= 64 and any(p.fullmatch(cell) for p in (_NUMERIC, _POOLED, _MISSING))


def is_one_or_zero(cell: str) -> bool:
    """Whether a cell is 0 or 1, however it is spelt."""
    try:
        return whole(cell) <= 1
    except CellError:
        return False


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
        raise CellError("is a missing value. Write 0 if nothing was seen, or remove the row")
    if len(cell) > 64:
        raise CellError("is not a count")
    digits = cell[1:] if cell[0] in "+-−" else cell
    if grouped := _GROUPED.fullmatch(digits):
        integer, mark, fraction = grouped.groups()
        digits = f"{integer.replace(mark, '')}.{fraction or 0}"
        could_be_decimal = mark == "." or (mark == "," and decimal_comma)
        if could_be_decimal and integer.count(mark) == 1 and not fraction:
            raise CellError(
                f"is ambiguous: {integer.replace(mark, '')} with a thousands separator, or a "
                "decimal. Save the numbers without separators or decimals"
            )
    if not _DECIMAL.fullmatch(digits.removesuffix("%")):
        raise CellError("is not a number")
    value = Decimal(digits.removesuffix("%").replace(",", "."))
    if value and cell[0] in "-−":
        raise CellError("is negative, which no count can be")
    if cell.endswith("%") or value != value.to_integral_value():
        raise CellError(
            "is not a whole number. Proportions and normalised values are never rounded: "
            "pass the raw counts"
        )
    if value > LARGEST:
        raise CellError("is above the limit of 2^53")
    return int(value)


def pooled_from(cell: str) -> int | None:
    """The smallest count that a cell such as ``12+`` or ``>11`` covers; None for other cells."""
    if len(cell) > 64 or not (match := _POOLED.fullmatch(cell)):
        return None
    sign, after, before = match.groups()
    return whole(after or before) + (sign == ">")
