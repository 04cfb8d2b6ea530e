"""The few numbers to report of one sample."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from jaxest.common import Note, PlainFields, Status
from jaxest.data import Data, Frequencies, Samples, Stack, batches, singletons, units_of
from jaxest.estimates import Estimate, coverage
from jaxest.methods.bounds import FEW_DOUBLETONS, capped
from jaxest.methods.contract import pooled

Kind = Literal["counts", "lists", "surveys"]
Sampling = Literal["individuals", "occasions", "units", "series"]
# The sentences of a summary say what these notes do.
_SAID_ALREADY = ("lower-bound", "model-based")


@dataclass(frozen=True)
class SampleSummary(PlainFields):
    """The numbers behind a summary, not rounded. One that the data do not give is NaN.

    Attributes:
        sample: the name of the sample.
        kind: "counts", overlapping "lists", or several kinds of "surveys".
        observed: the number of classes seen.
        singletons: how many of them were seen once, or on one list.
        coverage: the share of all individuals whose class has been seen (Good 1953).
        at_least: the one-sided lower limit of `moment`, or the exact limit from f1 and f2 if that
            is lower. For lists, the one-sided limit of `ensemble`.
        size: the best estimate, by `ensemble`.
        lower: the lower end of its range, or `at_least` if that is higher.
        upper: the upper end; `inf` where discovery is still climbing.
        more: the new classes that twice the effort would find, by the default curve.
        more_lower: the lower end of that prediction's band.
        more_upper: its upper end.
        level: the confidence level.
        status: "ok", or why there is no best estimate.
        notes: remarks on the data and the result, each with a remedy.
        sampling: what was taken to be drawn: "individuals", "occasions", whole "units" such as
            plots, or the first units of a "series". None for lists and surveys.
        population_size: how many of those there are, if that was given. `at_least` is then the
            limit of `chao1`.
        effort_unit: the word for the individuals or occasions, such as "reads", if there is one.
        lists: for the kind "lists", how many hold any unit.
    """

    sample: str
    kind: Kind
    observed: int
    singletons: int
    coverage: float
    at_least: float
    size: float
    lower: float
    upper: float
    more: float
    more_lower: float
    more_upper: float
    level: float
    status: Status
    notes: tuple[Note, ...]
    sampling: Sampling | None = None
    population_size: int | None = None
    effort_unit: str | None = None
    lists: int | None = None


def row_of(
    name: str,
    data: Data,
    bound: Estimate | None,
    best: Estimate | None,
    level: float,
    population_size: int | None,
) -> SampleSummary:
    """From the fits of the bound and of `ensemble`, where they were made."""
    kind = _kind(data, best)
    if kind == "lists":
        bound = best
    elif kind == "surveys":
        best = None
    leading = best or bound
    status, notes = (leading.status, leading.notes) if leading else (Status.NOT_APPLICABLE, ())
    if status == Status.CAPTURE_RESPONSE:
        bound = None  # It too assumes that there is none.
    sizes = (best.size, best.lower, best.upper) if best and status == "ok" else (math.nan,) * 3
    more = (best.details.get("doubled") if best else None) or (math.nan,) * 3
    at_least = min(_at_least(data, bound, kind, level), sizes[0])
    return SampleSummary(
        sample=name,
        kind=kind,
        observed=data.observed,
        singletons=singletons(data),
        coverage=_coverage(data, population_size) if kind == "counts" else math.nan,
        at_least=at_least,
        size=sizes[0],
        lower=max(sizes[1], at_least),
        upper=sizes[2],
        more=more[0],
        more_lower=more[1],
        more_upper=more[2],
        level=level,
        status=status,
        notes=tuple(note for note in notes if note.code not in _SAID_ALREADY),
        sampling=_sampling(data) if kind == "counts" else None,
        population_size=population_size,
        lists=_used_lists(data) if kind == "lists" else None,
    )


def has_note(row: SampleSummary, code: str) -> bool:
    return any(note.code == code for note in row.notes)


def _used_lists(data: Any) -> int:
    return int(data.patterns.any(axis=0).sum())


def _sampling(data: Data) -> Sampling:
    if units := units_of(data):
        return "series" if units.ordered else "units"
    return "occasions" if data.occasions else "individuals"


def _at_least(data: Data, bound: Estimate | None, kind: Kind, level: float) -> float:
    """The bound's own limit is a little too high in small samples, so the exact one caps it."""
    usable = (Status.OK,) if kind == "lists" else (Status.OK, Status.NO_DOUBLETONS)
    if bound is None or bound.status not in usable:
        return float(data.observed)
    if kind == "lists":
        return bound.lower_limit
    batch = pooled(next(batches(Samples([data])))[1])
    if bound.status != Status.OK and not isinstance(batch, Stack):
        return float(data.observed)
    limit = bound.lower_limit if bound.status == Status.OK else math.inf
    unseen = np.array([[limit - data.observed], [bound.unseen]])
    shares, few = np.array([1 - level]), batch.doubletons[0] < FEW_DOUBLETONS
    allowed = capped(unseen[:1], unseen[1], batch, np.ones(1, bool), shares, few=few)[0, 0]
    return limit if allowed == unseen[0, 0] else data.observed + float(allowed)


def _kind(data: Data, best: Estimate | None) -> Kind:
    if isinstance(data, Frequencies):
        return "counts"
    if data.are_lists and best and ("dependence" in best.details or not data.observed):
        return "lists"
    return "counts" if best and best.status != Status.NOT_APPLICABLE else "surveys"


def _coverage(data: Data, population_size: int | None) -> float:
    """A pooled tail hides the number of sightings, and so the coverage."""
    table = data if isinstance(data, Frequencies) else data.pool()
    if not table.observed or table.tail:
        return math.nan
    if population_size is None:
        return coverage(table)
    return 1 - (1 - coverage(table)) * (
        1 - (table.occasions or table.individuals) / population_size
    )
