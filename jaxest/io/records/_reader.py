"""The reader of records. Repeated classes are summed, and a count of 0 is no sighting."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np

from jaxest.common import InputError
from jaxest.data import (
    EventTotals,
    Group,
    Ints,
    PairTotals,
    Records,
    by_column,
    check_roles,
    samples_of,
    with_tail,
)
from jaxest.data import listed as optional_list
from jaxest.io.columns import is_bookkeeping
from jaxest.io.layouts import Counts, Reading, Request, no_group
from jaxest.io.records._taxa import chain_of
from jaxest.io.text import (
    BLANK,
    MISSING,
    Cells,
    Doubt,
    TableError,
    TextTable,
    as_id,
    is_nameless,
    listed,
    naming,
    quote,
    says,
)

_NAMED_REASONS, _BEYOND_CHANCE = 8, 60
_UNNAMED_GROUP = np.iinfo(np.int64).min

# A column, and a function that says why a row with that cell is set aside, or gives "".
Screen = tuple[int, Callable[[str], str]]


class MissingCountError(TableError):
    """A cell of a count column is blank, or marked as missing."""


@dataclass(frozen=True)
class Plan:
    """The positions of the columns. With no classes, each row is a class, or `frequency` of them.

    Attributes:
        counts: with several, each is a sample.
        distinct: a class counts once for each value here, with its largest count if there are any.
        rename: turns a class's cell into its name.
        gene: a column of genes, which stands for their chain among the `samples`.
        strict: a row that names no class is a fault, and is not set aside.
    """

    classes: Sequence[int] = ()
    counts: Sequence[int] = ()
    frequency: int | None = None
    samples: Sequence[int] = ()
    source: int | None = None
    occasion: int | None = None
    distinct: int | None = None
    screens: Sequence[Screen] = ()
    rename: Callable[[str], str] = str
    gene: int | None = None
    strict: bool = False

    @property
    def groups(self) -> tuple[Sequence[int], ...]:
        return self.samples, optional_list(self.source), optional_list(self.occasion)

    @property
    def roles(self) -> dict[str, list[int]]:
        names = "classes", "counts", "frequencies", "samples", "lists", "occasions", "events"
        columns = self.classes, self.counts, self.frequency, *self.groups, self.distinct
        return {x: own for x, own in zip(names, map(optional_list, columns), strict=True) if own}

    def describe(self, table: TextTable) -> str:
        def place(columns: list[int]) -> str:
            few = len(columns) < 4
            return (
                " and ".join(map(table.describe, columns)) if few else f"{len(columns):,} columns"
            )

        text = ", ".join(f"{role} in {place(each)}" for role, each in self.roles.items())
        if self.source is not None or self.occasion is not None:
            return f"{text}; a class counts once on each list or occasion"
        if self.distinct is not None:
            how = "with its largest count" if self.counts else "once"
            return f"{text}; a class counts {how} in each event"
        return text if self.counts else f"{text}; each row is one sighting"


class _Tally:
    """The state of a reading. A row that is set aside gets a negative number, for its reason."""

    def __init__(self, table: TextTable, plan: Plan, keep: Collection[str]) -> None:
        self.table, self.plan, self.keep = table, plan, keep
        self.classes: dict[Any, int] = {}
        self.groups: dict[Group, int] = {}
        self.events: dict[str, int] = {}
        self.reasons: dict[str, int] = {}
        self.set_aside: Counter[int] = Counter()
        self.totals, self.by_event = PairTotals(), EventTotals()
        self.rows = self.lone_rows = 0
        self.group_columns = list(chain(*plan.groups))

    def reason(self, text: str) -> int:
        return self.reasons.setdefault(text, -1 - len(self.reasons)) if text else 0

    def screen(self, column: int, text: str) -> str:
        """Why a row with this label of a class or a group is set aside."""
        # In a lone column of words, any text may be a class.
        has_others = self.table.width > 1 or self.plan.strict
        if text == self.table.name(column) != "" and has_others:
            return "the header again"
        is_class = column in self.plan.classes and not self.plan.counts
        if text in ("-", "?") and has_others and is_class:
            return "no class named"
        if not self.plan.counts or text in self.keep:
            return ""
        is_total = len(text) < 16 and text[:1].isupper() and says(text, "total")
        return quote(text) if is_total or is_bookkeeping(text) else ""

    def class_number(self, *cells: str) -> int:
        if is_nameless(cells[-1]) and all(map(is_nameless, cells)):
            return self.reason("no class named")
        if why := next(filter(None, map(self.screen, self.plan.classes, cells)), ""):
            return self.reason(why)
        name = self.plan.rename(as_id(cells[0])) if len(cells) == 1 else cells
        return self.classes.setdefault(name, len(self.classes))

    def group_number(self, *cells: str) -> int:
        if why := next(filter(None, map(self.screen, self.group_columns, cells)), ""):
            return self.reason(why)
        own = dict(zip(self.group_columns, cells, strict=True))
        if (gene := self.plan.gene) in own:
            own[gene] = chain_of(own[gene])
        if "" in own.values():
            return _UNNAMED_GROUP
        return self.groups.setdefault(Group.of(own, self.plan.groups), len(self.groups))

    def event_number(self, text: str) -> int:
        return -1 if is_nameless(text) else self.events.setdefault(text, len(self.events))

    def read(self) -> None:
        plan = self.plan
        screens = list(plan.screens)
        if not plan.classes:  # A row may still be named, as a total is.
            screens.append((0, partial(self.screen, 0)))
        used = [*(c for each in plan.roles.values() for c in each), *(c for c, _ in screens)]
        place = {c: position for position, c in enumerate(dict.fromkeys(used))}
        reasons = [(c, cache(partial(self._reason_of, why))) for c, why in screens]
        class_number, group_number = cache(self.class_number), cache(self.group_number)

        def of(cells: Cells, columns: Sequence[int]) -> Cells:
            return cells.columns([place[c] for c in columns])

        for cells in self.table.batches(list(place)):
            for column, reason in reasons:
                cells = self._kept(cells, cells.columns(place[column]).mapped(reason))[0]
            classes = groups = np.zeros(len(cells), np.int64)
            if plan.classes:
                named = of(cells, plan.classes)
                is_one = len(plan.classes) == 1
                classes = named.mapped(class_number)[:, 0] if is_one else named.joined(class_number)
                self._check_named(cells, classes)
                cells, classes = self._kept(cells, classes)
                groups = groups[: len(cells)]
            if self.group_columns:
                groups = of(cells, self.group_columns).joined(group_number)
                if (blank := groups == _UNNAMED_GROUP).any():
                    raise no_group(self.table, cells.lines[blank.argmax()], self.group_columns)
                cells, groups, classes = self._kept(cells, groups, classes)
            weighed = [*plan.counts, *plan.roles.get("frequencies", ())]
            counts = self._counts(of(cells, weighed), weighed)
            events = None if plan.distinct is None else of(cells, [plan.distinct])
            self._add(groups, classes, counts, events)

    def _reason_of(self, why: Callable[[str], str], text: str) -> int:
        return self.reason(why(text))

    def _kept(self, cells: Cells, numbers: Ints, *others: Ints) -> tuple[Any, ...]:
        """The rows whose number is not negative. The others are counted by their reason."""
        if not (aside := numbers < 0).any():
            return cells, numbers, *others
        self.set_aside.update(numbers[aside].tolist())
        return cells.rows(~aside), numbers[~aside], *(each[~aside] for each in others)

    def _check_named(self, cells: Cells, classes: Ints) -> None:
        if self.plan.strict and (wrong := classes == self.reason("no class named")).any():
            problem = "is a missing value. Fill it in, or remove the row"
            raise self.table.error(cells.lines[wrong.argmax()], self.plan.classes[0], problem)

    def _counts(self, cells: Cells, columns: list[int]) -> Ints:
        counts = cells.mapped(self.table.count)
        if counts.min(initial=0) < 0:
            row, position = divmod(int((counts < 0).argmax()), len(columns))
            error = self.table.no_count(cells.lines[row], columns[position])
            if counts[row, position] in (BLANK, MISSING):
                raise MissingCountError(str(error))
            raise error
        return counts

    def _add(self, groups: Ints, classes: Ints, counts: Ints, events: Cells | None) -> None:
        self.rows += len(groups)
        columns = list(counts.T) or [np.ones(len(groups), np.int64)]
        if not self.plan.classes:
            distinct, inverse = np.unique(columns[0], return_inverse=True)
            numbers = [self.classes.setdefault(j, len(self.classes)) for j in distinct.tolist()]
            which = np.array(numbers, np.int64)[inverse]
            self.totals.add(groups, which, columns[1] if columns[1:] else 1)
        elif events is None:
            for k, each in enumerate(columns):
                self.totals.add(groups * len(columns) + k, classes, each)
        else:
            which = events.mapped(self.event_number)[:, 0]
            self.lone_rows += int(np.count_nonzero(which < 0))
            self.by_event.add(groups, classes, which, columns[0])


def read_records(table: TextTable, plan: Plan, request: Request, kind: str = "records") -> Reading:
    groups = [[c for c in own if c != plan.gene] for own in plan.groups]
    check_roles(plan.classes, plan.counts, plan.frequency, groups, plan.distinct)
    uses = {c: role for role, columns in plan.roles.items() for c in columns}
    for column in uses.keys() & table.hidden:
        raise InputError(f"The column {quote(table.name(column))} is both used and dropped.")
    tally = _Tally(table := table.with_hashes(), plan, request.keep)
    tally.read()
    remarks = [*table.remarks, *_set_aside(tally)]
    if not tally.rows:
        raise InputError(" ".join([f"{table.file} has no records to count.", *remarks]))
    names = [table.name(c) or f"column {c + 1}" for c in plan.counts]
    totals = tally.totals if plan.distinct is None else tally.by_event.summed()
    values = None if plan.classes else list(tally.classes)
    records = Records(totals, by_column(list(tally.groups) or [Group()], names), values)
    with naming(table.file):
        samples = with_tail(samples_of(records, request.stem, request.all_occasions), request.tail)
    remarks += [*_on_names(tally), *_hidden_total(tally, records)]
    once = plan.source is not None or plan.occasion is not None
    if once and not plan.counts and (repeats := tally.rows - len(records.totals.arrays()[0])):
        remarks.append(f"Left out {repeats:,} repeat(s) of a class on the same list or occasion.")
    if plan.occasion is not None and not request.all_occasions:
        remarks.append("An occasion with no record is not counted. --occasions gives their number.")
    if plan.distinct is not None and tally.lone_rows:
        where = table.describe(plan.distinct)
        remarks.append(f"{tally.lone_rows:,} row(s) are blank in {where}, and count on their own.")
    shared = request.labelled and plan.classes and not once
    counts = Counts(records.matrix(), list(tally.classes)) if shared else None
    how = f"{tally.rows:,} rows of {kind}, with {plan.describe(table)}"
    uses = {c: "which rows count" for c, _ in plan.screens} | uses
    return Reading(samples, how, tuple(remarks), uses, counts)


def _on_names(tally: _Tally) -> Iterator[str]:
    if len(tally.plan.classes) == 1:
        yield from lookalikes("classes", tally.classes)
    kinds = "samples", "lists", "occasions"
    for kind, names in zip(kinds, zip(*tally.groups, strict=True), strict=False):
        yield from lookalikes(kind, dict.fromkeys(filter(None, names)))


def _hidden_total(tally: _Tally, records: Records) -> Iterator[Doubt]:
    """A class that is exactly half of each sample is a total, under some other name."""
    if len(tally.plan.classes) != 1 or not tally.plan.counts:
        return
    groups, classes, totals = records.totals.arrays()
    sums = np.bincount(groups, totals)
    halves = classes[(2 * totals == sums[groups]) & (np.bincount(groups)[groups] > 3)]
    is_everywhere = len(halves) == np.count_nonzero(sums) and len(set(halves.tolist())) == 1
    if is_everywhere and sums.sum() > _BEYOND_CHANCE:
        name = list(tally.classes)[halves[0]]
        if name not in tally.keep:
            text = f"{quote(name)} was read as a class, but is the sum of all the others."
            yield Doubt(text, {"drop": [name]}, likelier=len(halves) > 1)


def lookalikes(kinds: str, names: Collection[str]) -> Iterator[str]:
    first: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().lstrip("0").rstrip(".")
        if (other := first.setdefault(plain.replace("  ", " "), name)) != name:
            yield f"Ids are text, so {quote(other)} and {quote(name)} are different {kinds}."
            return


def _set_aside(tally: _Tally) -> list[str]:
    found = [(why, tally.set_aside[n]) for why, n in tally.reasons.items() if tally.set_aside[n]]
    parts = [f"{why} ({count:,})" for why, count in found[:_NAMED_REASONS]]
    if others := [why for why, _ in found[_NAMED_REASONS:]]:
        parts.append(listed(others))
    return [f"Set aside {tally.set_aside.total():,} row(s): {'; '.join(parts)}."] if found else []
