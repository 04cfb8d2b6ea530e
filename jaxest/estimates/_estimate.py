"""The result of one method on one sample."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from jaxest.common import Note, Status, number, percent, plain, printable
from jaxest.data import Floats

NUMBERS = ("observed", "size", "unseen", "se", "lower", "upper", "lower_limit", "level")
FIELDS = ("sample", "method", *NUMBERS, "status", "notes")

_NOT_EXPORTED = ("draws", "doubled")


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """An estimated number of classes. Read `status` before the numbers.

    Where the status is "ok", observed <= lower <= size <= upper. `se` is by the delta method where
    there is one, and else half the span of the middle 68% of the replicates. A replicate is inf
    where it diverges, and NaN where it has no value. `details` always has `interval` and
    `lower_bound`, and after resampling the counts `replicates` and `degenerate`.

    Attributes:
        sample: the name of the sample, if it has one.
        method: the spelling of the method.
        observed: the number of classes seen.
        size: the estimated number of classes, seen and unseen, not rounded.
        se: its standard error.
        lower: the lower end of the two-sided interval; never below `observed`.
        upper: its upper end; `inf` where the data put no limit.
        lower_limit: the one-sided lower limit at the same level.
        level: the confidence level.
        replicates: the size in each replicate; empty if none were drawn.
        status: "ok", or why the method could not use the data.
        notes: remarks on the data and the result, each with a remedy.
        details: what the method adds, and under "interval" how the limits were made.
    """

    sample: str | None
    method: str
    observed: int
    size: float
    se: float
    lower: float
    upper: float
    lower_limit: float
    level: float
    replicates: Floats
    status: Status
    notes: tuple[Note, ...]
    details: Mapping[str, Any]

    @property
    def unseen(self) -> float:
        """The estimated number of classes that the sample missed."""
        return self.size - self.observed

    def to_dict(self) -> dict[str, Any]:
        """Every field but the replicates and draws, in plain types. Not finite becomes None."""
        details = {key: value for key, value in self.details.items() if key not in _NOT_EXPORTED}
        return plain({**{name: getattr(self, name) for name in FIELDS}, "details": details})

    def _lines(self) -> list[tuple[str, str]]:
        how = interval_title(self)
        level = percent(self.level)
        return [
            *([] if self.sample is None else [("sample", printable(self.sample))]),
            ("method", method_title(self)),
            ("observed", f"{self.observed:,}"),
            ("size", f"{number(self.size)} (unseen {number(self.unseen)}, se {number(self.se)})"),
            (f"{level} interval", f"{number(self.lower)} to {number(self.upper)} ({how})"),
            (f"{level} lower limit", number(self.lower_limit)),
            ("status", str(self.status)),
            *(("note", str(note)) for note in self.notes),
        ]

    def __repr__(self) -> str:
        return "\n".join(
            textwrap.fill(text, 100, initial_indent=f"{label:<17} ", subsequent_indent=" " * 18)
            for label, text in self._lines()
        )

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = (f"<tr><th>{a}</th><td {left}>{escape(b)}</td></tr>" for a, b in self._lines())
        return f"<table>{''.join(rows)}</table>"


def method_title(fit: Estimate) -> str:
    """The method, with whatever it chose from the data or is known by."""
    keys = [key for key in ("order", "components", "terms", "cutoff") if fit.details.get(key)]
    words = [
        f"{key} {fit.details[key]}" for key in keys if f"{key}={fit.details[key]}" not in fit.method
    ]
    words += [fit.details["variant"]] if "variant" in fit.details else []
    words += [fit.details["model"]] if len(fit.details.get("models", ())) > 1 else []
    return fit.method + (f" ({', '.join(words)})" if words else "")


def interval_title(fit: Estimate) -> str:
    """The kind of interval, with its number of replicates."""
    count = fit.details.get("replicates")
    return fit.details["interval"] + (f", {count:,} replicates" if count else "")
