"""Columns of a pandas or Polars frame, or of a mapping from name to column."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from jaxest.common import InputError, unknown
from jaxest.data._profiles import distinct_rows
from jaxest.data._records import EventTotals, Group, PairTotals, Records, by_column
from jaxest.data._validate import Ints, Mask, whole_numbers

Column = str | int


def as_list(given: object) -> list[Any]:
    """One value or several, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def listed(given: object) -> list[Any]:
    """The same for an optional argument, where None stands for no values."""
    return [] if given is None else as_list(given)


def as_columns(frame: Any) -> dict[Any, Any]:
    if hasattr(frame, "collect_schema"):
        return dict((frame.collect() if hasattr(frame, "collect") else frame).to_dict())
    if not (isinstance(frame, Mapping) or hasattr(frame, "iloc")):
        raise InputError(
            "Expected a pandas or Polars frame, or a mapping from name to column, not "
            f"{type(frame).__name__}. For a file, use jaxest.read."
        )
    columns = dict(frame.items())
    if len(columns) < len(frame.keys()):
        raise InputError("Two columns have the same name. Give each its own.")
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError("The columns do not all have the same length.")
    return columns


def column_name(columns: Mapping[Any, Any], given: Column) -> Any:
    """A column by its name, or else by its number from 1."""
    if given in columns:
        return given
    if isinstance(given, Integral) and 1 <= given <= len(columns):
        return list(columns)[given - 1]
    raise unknown("column", given, map(str, columns))


def encoded(column: Any) -> tuple[Ints, list[str]]:
    """Each entry's number in order of first appearance, or -1 if it is missing; and the texts."""
    if hasattr(column, "factorize"):
        codes, values = column.factorize()
    elif hasattr(column, "replace_strict"):
        column = (column.fill_nan(None) if column.dtype.is_float() else column).cast(str)
        values = column.drop_nulls().unique(maintain_order=True)
        codes = column.replace_strict(values, range(len(values)), default=-1).to_numpy()
    else:
        values = {value: 0 for value in column if value is not None and value == value}
        values = {value: number for number, value in enumerate(values)}
        codes = [values.get(value, -1) for value in column]
    # Values that read alike, such as "oak" and "oak ", are one.
    numbers: dict[str, int] = {}
    texts = (str(value).strip() for value in values)
    renumbered = [numbers.setdefault(text, len(numbers)) if text else -1 for text in texts]
    return np.array([*renumbered, -1])[np.asarray(codes, np.int64)], list(numbers)


def frame_records(
    frame: Any,
    classes: Sequence[Column],
    counts: Sequence[Column],
    frequency: Column | None,
    groups: Sequence[Sequence[Column]],
    event: Column | None,
    drop: Sequence[Column],
) -> tuple[Records, list[str]]:
    """`groups` are the columns of the parts of a `Group`. Also gives remarks on what was left."""
    columns = as_columns(frame)
    classes, counts = ([column_name(columns, c) for c in each] for each in (classes, counts))
    groups = [[column_name(columns, c) for c in each] for each in groups]
    used = [name for each in groups for name in each]
    labels = {name: encoded(columns[name]) for name in (*classes, *used)}
    kept = _not_dropped(columns, labels, drop, {*labels, *counts})
    remarks = [f"Left out {np.count_nonzero(~kept):,} row(s), as asked."] if not kept.all() else []
    nameless = kept & np.all([labels[name][0] < 0 for name in classes] or False, axis=0)
    if nameless.any():
        remarks.append(f"Set aside {np.count_nonzero(nameless):,} row(s) that name no class.")
    rows = np.flatnonzero(kept & ~nameless)
    if not len(rows):
        raise InputError("There are no records.")

    def numbers(name: Column) -> Ints:
        column = columns[name]
        values = np.asarray(column.to_numpy() if hasattr(column, "to_numpy") else column)[rows]
        return whole_numbers(values, lambda i: f"The count in row {rows[i] + 1}, column {name!r}")

    def combined(names: Sequence[Column]) -> tuple[Ints, Ints]:
        """The distinct rows of these columns' numbers, and which each record has."""
        if len(names) == 1:
            codes = labels[names[0]][0][rows]
            present = np.bincount(codes) > 0
            return np.flatnonzero(present)[:, None], (np.cumsum(present) - 1)[codes]
        distinct, places = distinct_rows(np.column_stack([labels[n][0][rows] + 1 for n in names]))
        return distinct - 1, places

    for name in used:
        if (missing := labels[name][0][rows] < 0).any():
            raise InputError(f"Row {rows[missing.argmax()] + 1} has no value in column {name!r}.")
    distinct, places = combined(used) if used else (np.zeros((1, 0), int), np.int64(0))
    cells = ({x: labels[x][1][k] for x, k in zip(used, row, strict=True)} for row in distinct)
    found = [Group.of(own, groups) for own in cells]
    totals = PairTotals()
    if not classes:
        values, which = np.unique(numbers(counts[0]), return_inverse=True)
        totals.add(
            places, which, 1 if frequency is None else numbers(column_name(columns, frequency))
        )
        return Records(totals, found, values.tolist()), remarks
    which = combined(classes)[1]
    if event is not None:
        by_event, events = EventTotals(), encoded(columns[column_name(columns, event)])[0][rows]
        by_event.add(places, which, events, numbers(counts[0]) if counts else 1)
        return Records(by_event.summed(), found), remarks
    for k, name in enumerate(counts or [None]):
        totals.add(places * max(len(counts), 1) + k, which, 1 if name is None else numbers(name))
    return Records(totals, by_column(found, list(map(str, counts)))), remarks


def _not_dropped(
    columns: Any,
    labels: Mapping[Column, tuple[Ints, list[str]]],
    drop: Sequence[Column],
    used: set[Column],
) -> Mask:
    kept = np.ones(len(next(iter(columns.values()))), bool)
    for item in drop:
        if item in used:
            raise InputError(f"The column {item!r} is both used and dropped.")
        name, _, value = str(item).partition("=")
        if name in columns and name != item:
            codes, texts = encoded(columns[name])
            hits = [codes == (texts.index(value) if value else -1)] if value in [*texts, ""] else []
        else:
            hits = [
                codes == texts.index(str(item))
                for codes, texts in labels.values()
                if str(item) in texts
            ]
        if not hits and item not in columns:
            raise InputError(f"Cannot drop {item!r}: no column or row has that name.")
        kept &= ~np.any(hits or False, axis=0)
    return kept


def check_roles(
    classes: Sequence[Column],
    counts: Sequence[Column],
    frequency: Column | None,
    groups: Sequence[Sequence[Column]],
    event: Column | None,
) -> None:
    """Refuse columns that make no records together."""
    samples, source, occasion = groups
    given = [*classes, *counts, *samples, *source, *occasion, *listed(frequency), *listed(event)]
    rules = {
        "Name the column of the classes, or that of the counts": not (classes or counts),
        "A frequency column goes with a count column, and with no class column": (
            frequency is not None and (classes or len(counts) != 1)
        ),
        "Lists, occasions and several count columns all need a class column": (
            not classes and (counts[1:] or source or occasion)
        ),
        "Several count columns are each a sample, so no list or occasion column goes with them": (
            counts[1:] and (source or occasion)
        ),
        "A distinct column needs a class column, and takes no lists, occasions or several counts": (
            event is not None and (not classes or counts[1:] or source or occasion)
        ),
        "One column cannot have two roles": len(set(given)) < len(given),
    }
    for rule, broken in rules.items():
        if broken:
            raise InputError(f"{rule}.")
