"""The counts layout: one count a class, with or without labels."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np

from jaxest.common import InputError
from jaxest.io.columns import Holds, Profile, bookkeeping, subtotals
from jaxest.io.layouts._columns import Columns, row_labels
from jaxest.io.layouts._groups import by_group
from jaxest.io.layouts._layout import Counts, Layout, Reading, Request, frequencies
from jaxest.io.layouts._wide import check_labels
from jaxest.io.text import (
    BLANK,
    LABEL,
    Cells,
    Doubt,
    TextTable,
    ahead,
    is_value,
    listed,
    quote,
    says,
)

# Comparing more labels would take longer than all the rest of reading.
LABEL_LINES = 10**6
_MOST_COLUMNS = 100
COUNT_NAMES = ("count", "abundance", "number", "frequency")
# A last row with no telling name is a total only if it sums so many rows, to so much.
_FEWEST_SUMMED, _BEYOND_CHANCE = 5, 30


def candidates(profile: Profile) -> list[int]:
    """The columns that could hold the counts."""
    if len(profile.columns) == 1:
        return profile.columns
    if len(profile.numeric) > _MOST_COLUMNS:
        return profile.numeric
    found = [c for c in profile.numeric if not profile.says(c, *LABEL, "aside")]
    found = [c for c in found if not (profile.table.header and profile.numbers_rows(c))]
    # "count,individuals" is a histogram, but "species,individuals" holds counts.
    return found or profile.numeric[-1:]


def likely_counts(profile: Profile) -> list[int]:
    """The same, less those whose content or name shows them to be something else."""
    found = candidates(profile)
    if not 1 < len(found) <= _MOST_COLUMNS:
        return found

    def could_count(c: int) -> bool:
        if profile.says(c, *COUNT_NAMES):
            return profile[c].holds != Holds.MEASUREMENTS
        is_named = profile.says(c, "numbering", "lineage", "time") or profile.hints(c, "identifier")
        is_named &= not (profile[c].is_long_tailed or 0 in profile[c].values)
        return profile[c].holds in (Holds.COUNTS, Holds.BINARY) and not is_named

    return list(filter(could_count, found)) or found


def is_one_line(profile: Profile) -> bool:
    width = profile.table.width
    return len(profile.table.head) == 1 and width > 2 and len(candidates(profile)) == width


def counts_columns(profile: Profile) -> Columns:
    table, found = profile.table, likely_counts(profile)
    if len(found) > 1:
        named = [c for c in found if profile.says(c, *COUNT_NAMES)]
        found = named or (found[1:] if len(profile.columns) == 2 else found)
    if len(found) != 1:
        raise InputError(
            f"{table.file}, line {table.head.lines[0]}: the counts layout has one column of "
            f'numbers, not {len(found)}. Name only the one to use "count".'
        )
    others = [c for c in profile.columns if c != found[0] and not profile.says(c, "aside")]
    labels = row_labels(profile, "classes", found)
    labels = labels or [c for c in others if not profile.numbers_rows(c)][:1]
    unused = [c for c in profile.numeric if not (c in found + labels or profile.is_row_names(c))]
    return Columns(found, labels, left_out={c: profile[c].holds.value for c in unused})


@dataclass
class _Tally:
    """How often each count occurs; and the label, line and count of the rows that were labelled."""

    table: Counter[int] = field(default_factory=Counter)
    labels: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)

    def remove(self, rows: list[int]) -> None:
        for row in sorted(rows, reverse=True):
            self.table[self.counts[row]] -= 1
            del self.labels[row], self.lines[row], self.counts[row]


def _batches(table: TextTable, columns: Columns, all_labels: bool) -> Iterator[Cells]:
    def cells(blocks: Any) -> Cells:
        block, following = blocks
        # The last block may end in a total.
        labelled = all_labels or block.line <= LABEL_LINES or following is None
        return table.cells(block, [*columns.values, *(columns.labels if labelled else [])])

    if table.is_short:
        return table.batches([*columns.values, *columns.labels])
    return ahead(cells, pairwise(chain(table.parts(), [None])))


def _tally(table: TextTable, request: Request, columns: Columns) -> _Tally:
    tally, (column,) = _Tally(), columns.values
    for cells in _batches(table, columns, request.labelled):
        counts = cells.columns(0).mapped(table.count)
        if cells.codes.shape[1] > 1:
            parts = zip(*map(cells.column, range(1, cells.codes.shape[1])), strict=True)
            tally.labels += map(" ".join, parts)
            tally.lines += cells.lines.tolist()
            tally.counts += counts.tolist()
        elif (wrong := counts < 0).any():
            raise table.no_count(cells.lines[wrong.argmax()], column)
        elif problem := request.excess(int(counts.max(initial=0))):
            raise table.error(cells.lines[counts.argmax()], column, problem)
        values, times = np.unique(counts, return_counts=True)
        tally.table.update(dict(zip(values.tolist(), times.tolist(), strict=True)))
    return tally


def _read(profile: Profile, request: Request) -> Reading:
    table = profile.table
    if is_one_line(profile):
        row = table.row(int(table.head.lines[0]))
        values = [row.whole(column, table.decimal_comma) for column in range(table.width)]
        if problem := request.excess(max(values)):
            raise row.error(values.index(max(values)), problem)
        return _reading(table, request, Counter(values), "counts, one a class, all on one line")
    columns = counts_columns(profile)
    (column,), tally = columns.values, _tally(table, request, columns)
    remarks = [*columns.remarks(table), *_set_aside(tally, request)]
    if min(tally.counts, default=0) < 0:
        raise table.no_count(
            next(x for x, n in zip(tally.lines, tally.counts, strict=True) if n < 0), column
        )
    if problem := request.excess(most := max(tally.counts, default=0)):
        raise table.error(tally.lines[tally.counts.index(most)], column, problem)
    remarks += check_labels(table.file, request, np.array(tally.lines), tally.labels)
    remarks += _doubts(profile, request, +tally.table, column)
    how = f"counts, one a class, in {table.describe(column)}"
    if columns.labels:
        how += f", with labels in {' and '.join(map(table.describe, columns.labels))}"
        if tally.table.total() > len(tally.labels):
            how += f" (compared for repeats in the first {LABEL_LINES:,} lines only)"
    is_matched = request.labelled and tally.labels
    counts = Counts(np.array([tally.counts]), tally.labels) if is_matched else None
    reading = _reading(table, request, tally.table, how)
    return replace(reading, remarks=tuple(remarks), uses=columns.uses("counts"), counts=counts)


def _reading(table: TextTable, request: Request, tally: Counter[int], how: str) -> Reading:
    if zeros := tally.pop(0, 0):
        how += f", less {zeros} zero{'s' * (zeros > 1)}"
    data = frequencies(table.file, +tally, request.occasions, request.tail)
    return Reading({request.stem: data}, how)


def _set_aside(tally: _Tally, request: Request) -> Iterator[str]:
    """Take out the rows that would pass for classes: counters, totals and closing notes."""
    counted = 0
    if found := bookkeeping(tally.labels, words_too=not request.explicit) - set(request.keep):
        rows = [row for row, label in enumerate(tally.labels) if label in found]
        names, counted = [tally.labels[k] for k in rows], sum(tally.counts[k] for k in rows)
        yield f"Set aside {len(rows)} row(s) that are no class: {listed(names)}."
        tally.remove(rows)
    while len(tally.labels) > _FEWEST_SUMMED and _is_closing(tally, request):
        yield f"Line {tally.lines[-1]}, {quote(tally.labels[-1])}, was left out as no class."
        tally.remove([len(tally.labels) - 1])
    if tally.labels:
        yield from _without_total(tally, request, counted)
    is_whole = len(tally.labels) == tally.table.total()
    if is_whole and (rows := subtotals(np.array(tally.counts)[:, None])):
        names = [tally.labels[row] for row in rows]
        if not set(names) & set(request.keep):
            yield f"Set aside {len(rows)} row(s) that each sum a group: {listed(names)}."
            tally.remove(rows)


def _without_total(tally: _Tally, request: Request, counted: int) -> Iterator[str]:
    """In a list of words "total" may be a class, so it must be the sum of the others."""
    total = sum(count * times for count, times in tally.table.items() if count > 0)
    seen = sum(times for count, times in tally.table.items() if count > 0)
    last = len(tally.labels) - 1
    # The number of classes may stand just after their total, or just before.
    closing = [last - 1, last] if last > _FEWEST_SUMMED and tally.counts[last] == seen - 2 else []
    if last > _FEWEST_SUMMED and tally.counts[last - 1] == seen - 2:
        closing = closing or [last, last - 1]
    for rows in filter(None, [closing, [last], [0]]):
        label, line, count = tally.labels[rows[0]], tally.lines[rows[0]], tally.counts[rows[0]]
        if label in request.keep:
            continue
        is_named = says(label, "total") or label.casefold().rstrip(":") == "all"
        rest = total - sum(tally.counts[row] for row in rows)
        is_late = rows[0] > _FEWEST_SUMMED
        if count in (rest, rest + counted) and (is_named or (is_late and count > _BEYOND_CHANCE)):
            tally.remove(rows)
            also = ", with the number of classes" if rows[1:] else ""
            yield f"The total on line {line} was left out{also}."
            return
        if is_named and not rows[1:]:
            text = f"Line {line} was read as a class: it is named as a total, but is not the sum."
            yield Doubt(text, {"drop": [label]}, is_late and count == max(tally.counts))
            return


def _is_closing(tally: _Tally, request: Request) -> bool:
    """Whether the last row is a summary, or a note with no count."""
    label = tally.labels[-1]
    is_note = tally.counts[-1] == BLANK and (":" in label or label.count(" ") > 3)
    is_summary = says(label, "summary", "index") and not label.islower()
    return label not in request.keep and (is_note or is_summary)


def _doubts(profile: Profile, request: Request, tally: Counter[int], column: int) -> Iterator[str]:
    """Rows that may have been taken for what they are not."""
    name = profile.table.name(column)
    if is_value(name) and name != "0":
        yield f"The top row, with {name}, was read as the header. If it is a class, add a header."
    if tally.total() > _FEWEST_SUMMED and 2 * max(tally) == sum(j * f for j, f in tally.items()):
        yield f"The count {max(tally)} is the sum of all the others. If it is a total, remove it."
    if profile.codes[0, column] == request.occasions:
        yield Doubt(
            f"The first value, {request.occasions}, was read as a class. It may be the number of "
            "occasions, as iNEXT and SpadeR write it.",
            {"format": "incidence", "occasions": None, "occasions_first": True},
        )


COUNTS = Layout(partial(by_group, _read))
