"""The reader of records. Repeated classes are summed, and a count of 0 is no sighting."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from jaxest.common import InputError
from jaxest.data import Group, PairTotals, Records, check_roles, samples_of, with_tail
from jaxest.io.layouts import Reading, Request, is_bookkeeping, lookalikes
from jaxest.io.records._columns import find_column
from jaxest.io.text import CellError, Grid, Lookup, Piece, TableError, listed, pieces, quote, whole

_MISSING = ("", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "None")
_NOT_A_COUNT = -1
_NAMED_REASONS = 8

# A column, and a function that says why a row with that cell is set aside, or gives "".
Filter = tuple[int, Callable[[str], str]]


class CountError(TableError):
    """A cell of a count column holds no count."""


@dataclass(frozen=True)
class Plan:
    """The positions of the columns. With no classes, each row is a class, or `frequency` of them.

    Attributes:
        counts: with several, each is a sample.
        rename: turns a class's cell into its name.
    """

    classes: Sequence[int] = ()
    counts: Sequence[int] = ()
    frequency: int | None = None
    sample: int | None = None
    source: int | None = None
    occasion: int | None = None
    filters: Sequence[Filter] = ()
    rename: Callable[[str], str] = str

    @property
    def groups(self) -> tuple[int | None, ...]:
        return self.sample, self.source, self.occasion

    def describe(self, grid: Grid) -> str:
        roles = {"classes": self.classes, "counts": self.counts, "frequencies": [self.frequency]}
        roles |= {"samples": [self.sample], "lists": [self.source], "occasions": [self.occasion]}

        def place(columns: Any) -> str:
            few = len(columns) < 4
            return " and ".join(map(grid.describe, columns)) if few else f"{len(columns):,} columns"

        return ", ".join(
            f"{role} in {place(each)}"
            for role, each in roles.items()
            if each and each[0] is not None
        )


@dataclass
class _Tally:
    """The state of a reading. A `Lookup` gives a negative number to a row that is set aside."""

    grid: Grid
    plan: Plan
    dropped_labels: set[str]
    classes: dict[Any, int] = field(default_factory=dict)
    groups: dict[Group, int] = field(default_factory=dict)
    reasons: dict[str, int] = field(default_factory=dict)
    set_aside: Counter[int] = field(default_factory=Counter)
    matched: set[str] = field(default_factory=set)
    rows: int = 0

    def reason(self, text: str) -> int:
        return self.reasons.setdefault(text, -1 - len(self.reasons)) if text else 0

    def screen(self, column: int, text: str) -> str:
        """Why a row with this label of a class or a group is set aside."""
        if text in self.dropped_labels:
            self.matched.add(text)
            return f"{quote(text)}, as asked"
        if text == self.grid.name(column) != "" and self.plan.counts:
            return "the header again"
        return quote(text) if self.plan.counts and is_bookkeeping(text, anywhere=True) else ""

    def screen_class(self, *cells: str) -> int:
        if all(text in _MISSING for text in cells):
            return self.reason("no class named")
        return self.reason(next(filter(None, map(self.screen, self.plan.classes, cells)), ""))

    def class_number(self, *cells: str) -> int:
        if aside := self.screen_class(*cells):
            return aside
        name = self.plan.rename(_composed(cells[0])) if len(cells) == 1 else cells
        return self.classes.setdefault(name, len(self.classes))

    def group_number(self, *cells: str) -> int:
        columns = [c for c in self.plan.groups if c is not None]
        if why := next(filter(None, map(self.screen, columns, cells)), ""):
            return self.reason(why)
        if "" in cells:
            return np.iinfo(np.int64).min
        parts = iter(map(_composed, cells))
        group = Group(*(None if c is None else next(parts) for c in self.plan.groups))
        return self.groups.setdefault(group, len(self.groups))

    def count(self, text: str) -> int:
        try:
            return whole(text, decimal_comma=self.grid.separator == ";")
        except CellError:
            return _NOT_A_COUNT

    def keep(self, numbers: Any) -> Any:
        """Which rows stay. The others are counted by their reason."""
        if (aside := numbers < 0).any():
            self.set_aside.update(numbers[aside].tolist())
        return ~aside


def _composed(name: str) -> str:
    """One spelling for an accented letter, which systems store in two ways."""
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def read_records(grid: Grid, plan: Plan, request: Request, kind: str = "records") -> Reading:
    check_roles(plan.classes, plan.counts, plan.frequency, plan.groups)
    filters, labels = _drops(grid, plan, request.drop)
    tally = _Tally(grid, plan, labels)
    if not plan.classes:  # A row may still be named, as a total is.
        filters.append((grid.columns[0], partial(tally.screen, grid.columns[0])))
    totals = _sum_records(tally, [*filters, *plan.filters])
    if unmatched := sorted(labels - tally.matched):
        raise InputError(f"{grid.text.name} has no column or row {quote(unmatched[0])} to drop.")
    remarks = _set_aside(tally)
    if not tally.rows:
        raise InputError(" ".join([f"{grid.text.name} has no records to count.", *remarks]))
    groups = (
        [Group(grid.name(c) or f"column {c + 1}") for c in plan.counts] if plan.counts[1:] else []
    )
    records = Records(
        totals,
        groups or list(tally.groups) or [Group()],
        None if plan.classes else list(tally.classes),
    )
    try:
        samples = with_tail(samples_of(records, request.stem, request.all_occasions), request.tail)
    except InputError as error:
        raise InputError(f"{grid.text.name}: {error}") from error
    if len(plan.classes) == 1:
        remarks += lookalikes("class", tally.classes)
    for role, names in zip(
        ("sample", "list", "occasion"), zip(*tally.groups, strict=True), strict=False
    ):
        remarks += lookalikes(role, dict.fromkeys(filter(None, names)))
    if plan.occasion is not None and not request.all_occasions:
        remarks.append(
            "An occasion with no record is not counted. --occasions gives the true number."
        )
    each = "" if plan.counts else "; each row is one sighting"
    if plan.source is not None or plan.occasion is not None:
        each = "; a class counts once on each list or occasion"
    how = f"{tally.rows:,} rows of {kind}, with {plan.describe(grid)}{each}"
    repeats = bool(plan.classes) and tally.rows > len(tally.classes)
    return Reading(samples, how, tuple(remarks), repeats)


def _sum_records(tally: _Tally, filters: Sequence[Filter]) -> PairTotals:
    grid, plan, totals = tally.grid, tally.plan, PairTotals()
    screens = [Lookup([c], lambda text, why=why: tally.reason(why(text))) for c, why in filters]
    group_columns = [c for c in plan.groups if c is not None]
    groups, classes = (
        Lookup(group_columns, tally.group_number),
        Lookup(plan.classes, tally.class_number),
    )
    weighed = [*plan.counts, *([] if plan.frequency is None else [plan.frequency])]
    counts = [Lookup([column], tally.count) for column in weighed]
    for piece in pieces(grid):
        rows = np.arange(len(piece))
        for screen in screens:
            rows = rows[tally.keep(screen(piece, rows))]
        which = classes(piece, rows) if plan.classes else np.zeros(len(rows), np.int64)
        stays = tally.keep(which)
        rows, which = rows[stays], which[stays]
        where = groups(piece, rows) if group_columns else np.zeros(len(rows), np.int64)
        if (blank := where == np.iinfo(np.int64).min).any():
            row = piece.row(int(rows[blank.argmax()]))
            column = next(c for c in group_columns if not [*row.cells, *[""] * grid.width][c])
            raise grid.error(
                row, column, "names no sample, list or occasion. Fill it in, or drop the row"
            )
        stays = tally.keep(where)
        rows, which, where = rows[stays], which[stays], where[stays]
        values = [_checked(piece, rows, count) for count in counts]
        tally.rows += len(rows)
        if plan.classes:
            for k, each in enumerate(values or [1]):
                totals.add(where + k, which, each)
        else:
            distinct, inverse = np.unique(values[0], return_inverse=True)
            numbers = [tally.classes.setdefault(j, len(tally.classes)) for j in distinct.tolist()]
            totals.add(where, np.array(numbers, np.int64)[inverse], values[1] if values[1:] else 1)
    return totals


def _checked(piece: Piece, rows: Any, count: Lookup) -> Any:
    values = count(piece, rows)
    if (wrong := values == _NOT_A_COUNT).any():
        try:
            piece.grid.whole(piece.row(int(rows[wrong.argmax()])), count.columns[0])
        except InputError as error:
            raise CountError(str(error)) from None
    return values


def _drops(grid: Grid, plan: Plan, drop: Sequence[str | int]) -> tuple[list[Filter], set[str]]:
    """Filters for each COLUMN=VALUE, and the labels of the other rows to leave out."""
    filters: list[Filter] = []
    labels = set()
    for item in map(str, drop):
        if item in (grid.header or ()):
            if find_column(grid, item) in (
                *plan.classes,
                *plan.counts,
                plan.frequency,
                *plan.groups,
            ):
                raise InputError(f"The column {quote(item)} is both used and dropped.")
        elif match := re.fullmatch("([^=]+)=(.*)", item):
            value, why = match[2], f"{item}, as asked"
            filters.append(
                (find_column(grid, match[1]), lambda text, v=value, w=why: w * (text == v))  # type: ignore[misc]
            )
        else:
            labels.add(item)
    return filters, labels


def _set_aside(tally: _Tally) -> list[str]:
    found = [(why, tally.set_aside[n]) for why, n in tally.reasons.items() if tally.set_aside[n]]
    parts = [f"{why} ({count:,})" for why, count in found[:_NAMED_REASONS]]
    if others := [why for why, _ in found[_NAMED_REASONS:]]:
        parts.append(listed(others))
    return [f"Set aside {tally.set_aside.total():,} row(s): {'; '.join(parts)}."] if found else []
