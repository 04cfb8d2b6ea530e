"""The histories layout: which lists hold each unit, as 0/1 columns or as strings like 0110."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jaxest.common import InputError
from jaxest.data import Ints
from jaxest.io.columns import Profile
from jaxest.io.layouts._columns import (
    Columns,
    may_name_frequency,
    names_frequency,
    require,
    taken_columns,
)
from jaxest.io.layouts._layout import Layout, Reading, Request, profiles
from jaxest.io.layouts._lists import doubtful_lists, list_columns
from jaxest.io.layouts._wide import Wide, check_labels, load_wide
from jaxest.io.text import LABEL, SAMPLE, Doubt, listed

_HISTORY = re.compile(r"(?i)ch|(capture|encounter)?[ ._-]?(histor(y|ies)|patterns?)")


def fault(history: str, size: int) -> str | None:
    """What is wrong with a string that should be a history over ``size`` lists."""
    if not history or history.strip("01"):
        return "is not a history of 0s and 1s"
    if len(history) != size:
        return (
            f"has {len(history)} digit(s), but the first history has {size}. If a spreadsheet "
            "dropped the leading zeros, save the column as text"
        )
    return None


def digits(histories: list[str]) -> Ints:
    """Valid histories as an array with a row each."""
    codes = np.frombuffer("".join(histories).encode(), np.uint8) - ord("0")
    return codes.reshape(len(histories), -1).astype(np.int64)


def strings(profile: Profile) -> tuple[int, bool] | None:
    """The column of strings such as 0110, and whether it is sure that they are not counts."""
    for c in profile.numeric[:100]:
        is_named = _HISTORY.fullmatch(profile.table.name(c))
        if is_named and len(profile[c].texts[0]) > (len(profile.columns) > 2):
            return c, True
    for c in profile.columns[: 2 if len(profile.numeric) > 10 else 10]:
        cells = profile.head.rows(slice(500)).column(c)
        size = len(cells[0])
        faults = sum(bool(fault(each, size)) for each in cells)
        if size < 2 or profile.says(c, *LABEL, "count", "frequency") or faults > len(cells) / 10:
            continue
        if any(each[:1] == "0" and len(each) == size for each in cells):
            return c, True
        if size > 2 and len(set(cells)) > 1 and not faults:
            return c, False
    return None


def _read(profile: Profile, request: Request) -> Reading:
    table, found = profile.table, None if request.roles.lists else strings(profile)
    columns = list_columns(profile, request)
    if not found and len(columns.values) < 2 and len(profile.columns) <= 2:
        first = (profile.numeric or profile.columns)[0]
        found = (first, True) if len(profile[first].texts[0]) > 1 else None  # With a fault in them.
    wide = (
        _of_strings(profile, request, found[0]) if found else _of_columns(profile, request, columns)
    )
    columns, names = wide.columns, None if found else wide.names
    remarks = list(wide.notes())
    if columns.frequency is not None and request.roles.frequency is None:
        _refuse_row_sums(wide, columns.frequency)
    if not found and not request.roles.lists:
        remarks += doubtful_lists(table, columns.values, wide.matrix, wide.weights)
    samples = {}
    for name, part in wide.by_group(request.stem):
        remarks += check_labels(table.file, request, part.lines, part.labels)
        samples[name] = profiles(table.file, part.matrix, part.weights, 1, names)
    how = f"histories over {wide.matrix.shape[1]} lists "
    how += f"in {table.describe(found[0])}" if found else f"({listed(samples[name].names)})"
    how, uses = how + columns.describe(table), columns.uses("histories" if found else "a list")
    for c in taken_columns(profile, request):
        how, uses[c] = f"{how}, samples in {table.describe(c)}", "samples"
    if not wide.groups:
        remarks += strata(profile, columns)
    return Reading(samples, how, tuple(remarks), uses)


def strata(profile: Profile, columns: Columns) -> Iterator[Doubt]:
    """The likeliest column by which the rows could be grouped."""
    others = [*columns.left_out, *columns.labels]
    levels = [c for c in others if 1 < profile[c].distinct <= len(profile) / 2]
    named = [c for c in levels if profile.says(c, *SAMPLE, "place")]
    for c in (named or [c for c in levels if profile.is_text(c)])[:1]:
        text = f"All rows were read as one sample, though {profile.table.describe(c)} groups them."
        yield Doubt(text, {"sample_column": profile.table.flag(c)})


def _of_columns(profile: Profile, request: Request, columns: Columns) -> Wide:
    require(profile, columns, 2, "histories")
    wide = load_wide(profile, request, columns, binary=True)
    wide.refuse_above(1, lambda _: "is not 0 or 1, as the cells of a list are")
    return wide


def _refuse_row_sums(wide: Wide, column: int) -> None:
    table = wide.table
    if not names_frequency(table.name(column)) and (wide.matrix.sum(axis=1) == wide.weights).all():
        raise InputError(
            f"{table.file}: {table.describe(column)} is the sum of each row, so it may count "
            'captures, not units. Name it "total" or "frequency".'
        )


def _of_strings(profile: Profile, request: Request, column: int) -> Wide:
    table, taken = profile.table, taken_columns(profile, request)
    others = [c for c in profile.columns if c != column and c not in taken]
    if request.roles.frequency is not None:
        weights = [table.find(request.roles.frequency)]
    elif table.header:
        weights = [c for c in others if names_frequency(table.name(c))]
        weights = weights or [c for c in others if may_name_frequency(table.name(c))]
    else:
        weights = [c for c in others if c > column and profile.is_numeric[c]]
    if len(weights) > 1:
        problem = 'may be a second frequency. Name only one column "frequency"'
        raise table.error(table.head.lines[0], weights[1], problem)
    labels = [c for c in others if profile.says(c, *LABEL) and c not in weights][:1]
    unused = {c: profile[c].holds.value for c in others if c not in (*weights, *labels)}
    columns = Columns([column], labels, next(iter(weights), None), unused)
    remarks = columns.remarks(table)
    for c in [c for c in unused if profile.is_numeric[c] and not weights][:1]:
        text = f"Each row is one unit, unless {table.describe(c)} holds frequencies."
        is_likely = len(profile) > 4 and not profile[column].repeats and profile[c].is_long_tailed
        remarks.append(Doubt(text, {"frequency_column": table.flag(c)}, is_likely))
    size, wanted = len(profile[column].texts[0]), [column, *labels, *taken, *weights]
    lines, texts = [], list[list[str]]([] for _ in wanted)
    for cells in table.batches(wanted):
        lines += cells.lines.tolist()
        for position, own in enumerate(texts):
            own += cells.column(position)
    times = list(map(table.count, texts[-1])) if weights else [1] * len(lines)
    for line, history, weight in zip(lines, texts[0], times, strict=True):
        if wrong := fault(history, size):
            raise table.error(line, column, wrong)
        if weight < 0:
            raise table.no_count(line, weights[0])
    names, groups = (
        texts[1] if labels else [""] * len(lines),
        texts[1 + len(labels) :][: len(taken)],
    )
    wide = Wide(
        table, columns, digits(texts[0]), np.array(lines), np.array(times), names, groups, False
    )
    return replace(wide, remarks=tuple(remarks))


HISTORIES = Layout(_read, (), ("classes", "lists", "frequency", "sample"))
