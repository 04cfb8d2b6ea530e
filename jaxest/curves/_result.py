"""The rows that `curve` and `effort` return."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jaxest.common import Note, PlainFields, Rows, Status, number
from jaxest.data import Arrays, Floats


@dataclass(frozen=True)
class CurvePoint(PlainFields):
    """One sample's diversity of one order at one effort. Read `status` before the numbers.

    Attributes:
        sample: the name of the sample.
        method: "sichel" or "chao", whichever made this row.
        q: the order of the Hill number. 0 counts the classes. It is an int if all orders are whole.
        at_least: for order 0, the sightings that a class needs to be counted.
        effort: the individuals, or for incidence data the occasions.
        times: the effort over the sample's own. Above 1, the row is a prediction.
        value: the expected number of classes, or the Hill number.
        lower: the lower end of the band.
        upper: its upper end.
        coverage: the share of all individuals whose class a sample of this effort has seen.
        level: the band's confidence level.
        status: "ok", or why there is no value.
        notes: remarks on the data and the result, each with a remedy.
    """

    sample: str
    method: str
    q: float
    at_least: int
    effort: float
    times: float
    value: float
    lower: float
    upper: float
    coverage: float
    level: float
    status: Status
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Effort(PlainFields):
    """The effort that one sample needs to reach one goal.

    Attributes:
        sample: the name of the sample.
        method: "sichel" or "chao".
        coverage: the coverage wanted, or None.
        more: the number of new classes wanted, or None.
        effort: the individuals or occasions in all, the sample's own included; `inf` if the goal
            is out of reach.
        lower: the lower limit of that effort.
        upper: its upper limit; `inf` if the goal may be out of reach.
        times: the effort over the sample's own.
        level: the confidence level.
        status: "ok", or why there is no effort.
        notes: remarks on the data and the result, each with a remedy.
    """

    sample: str
    method: str
    coverage: float | None
    more: float | None
    effort: float
    lower: float
    upper: float
    times: float
    level: float
    status: Status
    notes: tuple[Note, ...]


class Curve(Rows[CurvePoint]):
    """A sequence of `CurvePoint`, by sample, then order, then point.

    Attributes:
        units: what each sample's effort counts, such as "individuals" or "occasions", by its name.
        coverage_errors: the bootstrap error of each row's coverage; NaN where there is none.
    """

    row_type = CurvePoint
    headings = ("sample", "q", "effort", "times", "value", "lower", "upper", "coverage", "status")

    coverage_errors: Floats | None = None
    _errors: Floats | None = None  # Of the values of the method "chao".
    # The samples and the question, if the points are the usual ones. It is not pickled.
    _asked: Any = None

    def __init__(self, columns: Arrays, units: Mapping[str, str]) -> None:
        super().__init__(columns)
        self.units, self.coverage_errors = units, columns.get("coverage_error")
        self._errors = columns.get("error")

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_asked"}

    def cells(self, row: CurvePoint) -> Sequence[str]:
        numbers = (number(each) for each in (row.value, row.lower, row.upper))
        coverage = "n/a" if math.isnan(row.coverage) else f"{row.coverage:.4f}"
        place = _effort(row.effort), _times(row.times)
        return row.sample, f"{row.q:g}", *place, *numbers, coverage, row.status


def errors_of(rows: object) -> Floats | None:
    """The standard errors of a `Curve`'s values. Loose rows and earlier pickles have none."""
    return rows._errors if isinstance(rows, Curve) else None


class Efforts(Rows[Effort]):
    """A sequence of `Effort`, by sample, then goal."""

    row_type = Effort
    headings = ("sample", "goal", "effort", "lower", "upper", "times", "status")

    def cells(self, row: Effort) -> Sequence[str]:
        goal = f"{row.more:,.10g} more" if row.coverage is None else f"coverage {row.coverage:g}"
        efforts = (_effort(round(each, 0)) for each in (row.effort, row.lower, row.upper))
        return row.sample, goal, *efforts, _times(row.times), row.status


def _effort(value: float) -> str:
    return number(value).removesuffix(".0")


def _times(value: float) -> str:
    return "n/a" if math.isnan(value) else f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
