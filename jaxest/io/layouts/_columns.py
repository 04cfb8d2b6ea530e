"""Which columns of a wide table hold counts, which a frequency, and which only labels."""

from dataclasses import replace
from typing import NamedTuple

from jaxest.common import InputError
from jaxest.io.text import Grid, is_missing, is_one_or_zero, meaning

_ROW_NAMES = ("", "X", "Unnamed: 0", "...1")


class Columns(NamedTuple):
    """The positions of a table's columns, by role."""

    values: list[int]
    frequency: int | None = None
    label: int | None = None
    total: int | None = None
    ignored: tuple[int, ...] = ()

    def describe(self, grid: Grid) -> str:
        """The columns beside the counts, as the end of a phrase."""
        roles = {"frequencies": self.frequency, "labels": self.label}
        return "".join(f", {k} in {grid.describe(c)}" for k, c in roles.items() if c is not None)

    def remarks(self, grid: Grid) -> list[str]:
        """A sentence on the columns that were not used, if there are any."""
        names = ", ".join(map(grid.describe, self.ignored[:10])) + ", ..." * (
            len(self.ignored) > 10
        )
        return [f"Not used: {names}."] if names else []


def is_binary(grid: Grid, column: int) -> bool:
    """Whether a column starts with nothing but 0, 1 and missing values."""
    sample = grid.sample(column)
    if meaning(grid.head[-1].cells[0]) == "total":
        sample.pop()
    cells = [text for text in set(sample) if not is_missing(text)]
    return bool(cells) and all(map(is_one_or_zero, cells))


def names_frequency(name: str) -> bool:
    """Whether a name can only mean a frequency. F and NI may well be lists or places."""
    return meaning(name) == "frequency" and len(name) > 2


def may_name_frequency(name: str) -> bool:
    """Whether a name means a frequency in some tables, and something else in others."""
    return name.casefold() in ("f", "n", "count", "counts", "number")


def with_numbered_header(grid: Grid) -> Grid:
    """Take a first row such as ``2019,2020,2021`` as the header, where it cannot be data."""
    if grid.header or len(grid.head) < 2 or len(names := grid.head[0].cells) != grid.width:
        return grid
    below = replace(grid, header=names, head=grid.head[1:])
    if len(set(names)) < len(names):
        return grid
    odd = [c for c, name in enumerate(names) if name and not is_one_or_zero(name)]
    corner = not names[0] and all(below.sample(0))
    if corner or names_frequency(names[-1]) or sum(is_binary(below, c) for c in odd) >= 2:
        return below
    return grid


def is_row_names(grid: Grid, column: int) -> bool:
    """Whether a column is the index that R and pandas write first."""
    if not grid.header or column != grid.columns[0]:
        return False
    return not grid.name(column) or (len(grid.head) > 1 and grid.numbers_rows(column))


def _is_label(grid: Grid, column: int) -> bool:
    name, first = grid.name(column), column == grid.columns[0]
    if not grid.is_numeric(column):
        return first or meaning(name) == "label"
    if not grid.header:
        return False
    if first and not name:
        return True
    if name in _ROW_NAMES:
        return len(grid.head) > 2 and grid.numbers_rows(column)
    # A list may be called "patients" and a population "plot": only distinct numbers are labels.
    cells = grid.sample(column)
    kind = meaning(name)
    if kind == "label" and name.casefold().endswith("id"):
        return True
    labels = kind == "label" or (kind == "occasion" and grid.width > 2)
    distinct = len(set(cells)) == len(cells) and not is_binary(grid, column)
    return first and labels and distinct


def classify(grid: Grid) -> Columns:
    """Give each column its role, from its name and its first cells."""
    labels = [c for c in grid.columns if _is_label(grid, c)]
    label = next((c for c in labels if meaning(grid.name(c)) == "label"), next(iter(labels), None))
    numeric = [
        c
        for c in grid.columns
        if c not in labels and grid.is_numeric(c) and meaning(grid.name(c)) != "aside"
    ]
    # A frequency column without numbers is a fault to report, not one to pass over.
    frequency = next((c for c in reversed(grid.columns) if names_frequency(grid.name(c))), None)
    total = next((c for c in numeric if meaning(grid.name(c)) == "total"), None)
    used = {*numeric, label, frequency}
    ignored = tuple(c for c in grid.columns if c not in used)
    values = [c for c in numeric if c not in (frequency, total)]
    return Columns(values, frequency, label, total, ignored)


def require(grid: Grid, columns: Columns, least: int, layout: str) -> None:
    """Refuse too few columns of counts, or a second column of frequencies."""
    where = f"{grid.text.name}, line {grid.head[0].line}"
    if len(columns.values) < least:
        raise InputError(
            f"{where}: the {layout} layout has at least {least} column(s) of counts, not "
            f"{len(columns.values)}."
        )
    for column in columns.values:
        if columns.frequency is not None and names_frequency(grid.name(column)):
            raise InputError(
                f"{where}: {grid.describe(column)} and {grid.describe(columns.frequency)} are "
                "both named as frequencies. Keep one."
            )
