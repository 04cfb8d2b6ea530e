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
    at_least = _to(row.at_least, least_doubt, math.floor, seen)
    is_endless = has_note(row, "stream-of-errors")
    more_doubt = row.more - row.more_lower
    return Rounded(
        coverage_text(row.coverage),
        at_least,
        _UNKNOWN if is_endless else _to(row.size, doubt, round, seen),
        _UNKNOWN if is_endless else _range(row.lower, row.size, row.upper, seen),
        _to(row.more, more_doubt, round, 0),
        _range(row.more_lower, row.more, row.more_upper, 0),
    )


def coverage_text(share: float) -> str:
    """With enough decimals that an incomplete sample never shows 100%."""
    if math.isnan(share):
        return _UNKNOWN
    decimals = 0 if share == 1 else max(1, math.ceil(-math.log10(100 * (1 - share))))
    return f"{share:.{decimals}%}"


def _range(lower: float, value: float, upper: float, least: int) -> str:
    if math.isnan(value):
        return _UNKNOWN
    start = _to(lower, value - lower, math.floor, least)
    if math.isinf(upper):
        return f"{start} or more"
    return f"{start} to {_to(upper, upper - value, math.ceil, least)}"


def _to(value: float, doubt: float, how: Callable[[float], int], least: int) -> str:
    if not math.isfinite(value):
        return _UNKNOWN
    step = 10 ** max(math.floor(math.log10(doubt)) - 1, 0) if doubt > 0 else 1
    return f"{max(how(value / step) * step, least):,}"
