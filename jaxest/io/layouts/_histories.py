"""The histories layout: which lists hold each unit, as 0/1 columns or as strings like 0110."""

from dataclasses import replace

import numpy as np

from jaxest.common import InputError
from jaxest.data import Ints
from jaxest.io.columns import Profile
from jaxest.io.layouts._columns import (
    Columns,
    groups_of,
    may_name_frequency,
    names_frequency,
    require,
    taken_columns,
)
from jaxest.io.layouts._layout import Layout, Reading, Request, profiles
from jaxest.io.layouts._lists import doubtful_lists, list_columns
from jaxest.io.layouts._wide import Wide, check_labels, checked, load_wide, loaded
from jaxest.io.text import LABEL, Doubt, listed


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
        is_named = profile.says(c, "history")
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
    return Reading(samples, how, tuple(remarks), uses)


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
    frequency = next(iter(weights), None)
    columns = Columns([column], labels, frequency, unused, groups_of(table, request))
    size, known = len(profile[column].texts[0]), dict[str, int]()
    wide = loaded(table, columns, lambda text: known.setdefault(text, len(known)))
    which, faults = wide.matrix[:, 0], [fault(history, size) for history in known]
    if (wrong := np.array(list(map(bool, faults)))[which]).any():
        raise table.error(wide.lines[wrong.argmax()], column, str(faults[which[wrong.argmax()]]))
    doubts = []
    for c in [c for c in unused if profile.is_numeric[c] and not weights][:1]:
        text = f"Each row is one unit, unless {table.describe(c)} holds frequencies."
        is_likely = len(profile) > 4 and not profile[column].repeats and profile[c].is_long_tailed
        doubts.append(Doubt(text, {"frequency_column": table.flag(c)}, is_likely))
    return checked(replace(wide, matrix=digits(list(known))[which], remarks=tuple(doubts)))


HISTORIES = Layout(_read, (), ("classes", "lists", "frequency", "samples"))
