"""Numbers and names as people read them."""

import math
from collections.abc import Container, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from jaxest.common._errors import InputError


def number(value: float) -> str:
    if math.isnan(value):
        return "n/a"
    return f"{value:,.1f}" if abs(value) < 1e6 else f"{value:,.0f}"


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def printable(text: str) -> str:
    """Text from a file with its control characters spelt out, so that no terminal obeys them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def checked_unit(unit: object) -> str:
    if not (isinstance(unit, str) and unit.strip()):
        raise InputError(f"The unit is a word in the plural, such as species, not {unit!r}.")
    return printable(unit.strip())


def aligned(rows: Sequence[Sequence[str]], left: Container[int]) -> list[str]:
    """Rows as lines with straight columns: those in `left` flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if column in left else str.rjust for column in range(len(widths))]
    return [
        "  ".join(
            pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def plain(value: Any) -> Any:
    """A value in the types of JSON. What is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return str(value) if isinstance(value, str | Fraction) else value
