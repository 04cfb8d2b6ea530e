"""The histories layout: which lists hold each unit, as 0/1 columns or as strings like 0110."""

import re

import numpy as np

from jaxest.common import InputError
from jaxest.io.layouts._columns import (
    Columns,
    classify,
    is_binary,
    may_name_frequency,
    names_frequency,
    require,
    with_numbered_header,
)
from jaxest.io.layouts._layout import Fit, Layout, Reading, Request, profiles
from jaxest.io.layouts._table import Ints, load_table, never_seen, repeated_labels
from jaxest.io.text import Doubt, Grid, cell, listed, meaning

_HISTORY = re.compile(r"(?i)ch|(capture|encounter)?[ ._-]?(histor(y|ies)|patterns?)")
_COVARIATE = re.compile(r"(?i)sex|gender|(fe)?male|age|adult|juvenile|group|stratum")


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


def strings(grid: Grid) -> tuple[int, Fit] | None:
    """The column of strings such as 0110, and how sure it is that they are not counts."""
    for column in grid.columns:
        name = grid.name(column)
        if _HISTORY.fullmatch(name) and len(grid.sample(column)[0]) > (len(grid.columns) > 2):
            return column, "yes" if grid.is_numeric(column) else "no"
    for column in grid.columns[:2]:
        cells = grid.sample(column)
        size = len(cells[0])
        named = meaning(grid.name(column)) in ("label", "count", "frequency")
        if size < 2 or named or any(fault(c, size) for c in cells):
            continue
        if any(c[0] == "0" for c in cells):
            return column, "yes"
        return column, "maybe" if size > 2 and len(set(cells)) > 1 else "no"
    return None


def _spelt_out(grid: Grid, column: int) -> bool:
    """Whether a column's letter follows that of the column before it."""
    return column > 0 and grid.name(column - 1) == chr(ord(grid.name(column)) - 1)


def binary_columns(grid: Grid) -> Columns:
    """The roles of the columns where all counts are 0 or 1, so that others stand out."""
    columns = classify(grid)
    values, frequency, label = list(columns.values), columns.frequency, columns.label
    covariates = [c for c in values if _COVARIATE.fullmatch(grid.name(c))]
    values = [c for c in values if c not in covariates]
    if len(values) > 2 and len(grid.head) > 2 and grid.numbers_rows(values[0]):
        label = values.pop(0)
    named = [c for c in values if may_name_frequency(grid.name(c))]
    # Among lists called a, b, c, ..., f and n are lists too.
    lettered = all(len(grid.name(c)) == 1 for c in values)
    named = [c for c in named if not (lettered and is_binary(grid, c) and _spelt_out(grid, c))]
    named = [c for c in named if grid.name(c) not in ("F", "N") or not is_binary(grid, c)]
    if not grid.header and values and not is_binary(grid, values[-1]):
        named = values[-1:]
    if frequency is None and named:
        values.remove(frequency := named[-1])
    return Columns(values, frequency, label, columns.total, (*columns.ignored, *covariates))


def _fits(grid: Grid) -> Fit:
    if (found := strings(grid)) and found[1] != "no":
        return found[1]
    grid = with_numbered_header(grid)
    columns = binary_columns(grid)
    lists = [c for c in columns.values if is_binary(grid, c)]
    if len(lists) < 2:
        return "no"
    if len(lists) < len(columns.values):
        return "maybe" if len(lists) + 1 == len(columns.values) else "no"
    if columns.frequency is not None:
        return "yes" if grid.header else "maybe"
    tall = len(grid.head) > len(lists) or sum(1 for _ in grid.rows()) > len(lists)
    return "yes" if tall else "maybe"


def _read(grid: Grid, request: Request) -> Reading:
    if found := strings(grid):
        return _read_strings(grid, request, found[0])
    grid = with_numbered_header(grid)
    columns = binary_columns(grid)
    if len(columns.values) < 2 and len(grid.columns) <= 2 and len(grid.sample(0)[0]) > 1:
        # Strings with a fault in them: reading names it.
        numeric = [c for c in grid.columns if grid.is_numeric(c)]
        return _read_strings(grid, request, (numeric or grid.columns)[0])
    require(grid, columns, 2, "histories")
    table = load_table(grid, request, columns)
    table.refuse_above(
        1,
        lambda _: (
            "is not 0 or 1, so these are not lists. If the column holds frequencies, name it "
            '"frequency", and if it is a covariate, drop it'
        ),
    )
    remarks = table.notes()
    if columns.frequency is not None:
        _refuse_row_sums(grid, columns.frequency, table.counts, table.weights)
    elif not request.explicit:
        remarks += (
            Doubt(
                "Each column was taken as a list with a detection rate of its own. They may be "
                "equal occasions or plots, as in an incidence table.",
                {"format": "incidence"},
            ),
        )
    data = profiles(grid.text.name, table.counts, table.weights, 1, table.names)
    how = f"histories over {len(data.names)} lists ({listed(data.names)}){columns.describe(grid)}"
    return Reading({request.stem: data}, how, remarks)


def _refuse_row_sums(grid: Grid, column: int, counts: Ints, weights: Ints) -> None:
    if not names_frequency(grid.name(column)) and (counts.sum(axis=1) == weights).all():
        raise InputError(
            f"{grid.text.name}: {grid.describe(column)} is the sum of each row, so it may count "
            'captures, not units. Name it "total" or "frequency".'
        )


def _read_strings(grid: Grid, request: Request, column: int) -> Reading:
    others = [c for c in grid.columns if c != column]
    if grid.header:
        weights = [c for c in others if names_frequency(grid.name(c))]
        weights = weights or [c for c in others if may_name_frequency(grid.name(c))]
    else:
        weights = [c for c in others if c > column and grid.is_numeric(c)]
    if len(weights) > 1:
        raise grid.error(
            grid.head[0], weights[1], 'may be a second frequency. Name only one column "frequency"'
        )
    frequency = next(iter(weights), None)
    label = next((c for c in others if meaning(grid.name(c)) == "label" and c != frequency), None)
    unused = tuple(c for c in others if c not in (frequency, label))
    columns = Columns([column], frequency, label, None, unused)
    histories, sizes, lines, labels = [], [], [], []
    size = len(cell(grid.head[0], column))
    for row in grid.rows():
        if problem := fault(history := cell(row, column), size):
            raise grid.error(row, column, problem)
        histories.append(history)
        sizes.append(1 if frequency is None else grid.whole(row, frequency))
        lines.append(row.line)
        labels.append("" if label is None else cell(row, label))
    counts, times = digits(histories), np.array(sizes, np.int64)
    remarks = columns.remarks(grid) + repeated_labels(grid, request, lines, labels)
    if frequency is not None:
        _refuse_row_sums(grid, frequency, counts, times)
    elif any(map(grid.is_numeric, unused)):
        remarks.append('Each row is one unit. If a column holds frequencies, name it "frequency".')
    how = f"histories over {size} lists in {grid.describe(column)}{columns.describe(grid)}"
    data = profiles(grid.text.name, counts, times, 1, None)
    return Reading({request.stem: data}, how, (*remarks, *never_seen(counts, times)))


HISTORIES = Layout("capture histories over several lists", _fits, _read, ())
