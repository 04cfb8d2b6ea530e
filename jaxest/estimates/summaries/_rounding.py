"""Numbers with only the digits that the data support."""

import math
from collections.abc import Callable
from typing import NamedTuple

from jaxest.estimates.summaries._row import SampleSummary, has_note

_UNKNOWN = "n/a"


class Rounded(NamedTuple):
    coverage: str
    at_least: str
    size: str
    range: str
    more: str
    more_range: str


def rounded(row: SampleSummary) -> Rounded:
    """Each to two digits of its uncertainty. Limits are rounded outward, so they stay true."""
    seen, doubt = row.observed, row.size - row.lower
    least_doubt = min(row.at_least - seen, doubt) if doubt > 0 else (row.at_least - seen) / 10
    least = _stepped(row.at_least, least_doubt, math.floor, seen)
    is_endless = has_note(row, "stream-of-errors")
    start = least if row.lower == row.at_least else _stepped(row.lower, doubt, math.floor, least)
    more_doubt = row.more - row.more_lower
    more_start = _stepped(row.more_lower, more_doubt, math.floor, 0)
    return Rounded(
        coverage_text(row.coverage),
        _text(least),
        _UNKNOWN if is_endless else _text(_stepped(row.size, doubt, round, start)),
        _UNKNOWN if is_endless else _range(start, row.size, row.upper),
        _text(_stepped(row.more, more_doubt, round, 0)),
        _range(more_start, row.more, row.more_upper),
    )


def coverage_text(share: float) -> str:
    """With enough decimals that an incomplete sample never shows 100%."""
    if math.isnan(share):
        return _UNKNOWN
    decimals = 0 if share == 1 else max(1, math.ceil(-math.log10(100 * (1 - share))))
    return f"{share:.{decimals}%}"


def _range(start: float, value: float, upper: float) -> str:
    if math.isnan(value):
        return _UNKNOWN
    if math.isinf(upper):
        return f"{_text(start)} or more"
    return f"{_text(start)} to {_text(_stepped(upper, upper - value, math.ceil, start))}"


def _stepped(value: float, doubt: float, how: Callable[[float], int], least: float) -> float:
    """It keeps two digits of the value too, and as many more as keep it from `least` up."""
    if not math.isfinite(value):
        return math.nan
    scale = min(doubt, value)
    step = 10 ** max(math.floor(math.log10(scale)) - 1, 0) if scale > 0 else 1
    while step > 1 and how(value / step) * step < least:
        step //= 10
    return max(how(value / step) * step, least)


def _text(number: float) -> str:
    return _UNKNOWN if math.isnan(number) else f"{number:,.0f}"
