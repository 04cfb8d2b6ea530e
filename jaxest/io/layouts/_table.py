"""The numbers of a wide table as one array, with a row a class."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from jaxest.common import InputError
from jaxest.io.layouts._bookkeeping import is_total
from jaxest.io.layouts._columns import Columns
from jaxest.io.layouts._layout import Request
from jaxest.io.text import (
    Block,
    Doubt,
    Grid,
    UnclearError,
    cell,
    check_cells,
    meaning,
    quote,
    rectangle,
)

Ints = NDArray[np.int64]

_BLANK = -1


@dataclass(frozen=True)
class CountTable:
    """Counts of shape (classes, samples), and the number of classes that each row stands for.

    ``names`` has one for each sample, if the file names them all. ``place`` gives the line and
    column in the file of an entry.
    """

    grid: Grid
    counts: Ints
    weights: Ints
    names: list[str] | None
    place: Callable[[int, int], tuple[int, int]]
    remarks: tuple[str, ...]

    def refuse_above(self, limits: Ints | int, problem: Callable[[int], str]) -> None:
        """Name the first cell over its sample's limit; ``problem`` takes the sample."""
        over = (self.counts > limits) & (self.weights > 0)[:, None]
        if over.any():
            row, sample = divmod(int(over.argmax()), over.shape[1])
            raise self.error(row, sample, problem(sample))

    def error(self, row: int, sample: int, problem: str) -> InputError:
        """An error that names the line and cell of an entry."""
        line, column = self.place(row, sample)
        return self.grid.error(self.grid.row(line), column, problem)

    def notes(self) -> tuple[str, ...]:
        """The remarks, with one on the classes that were never seen."""
        return (*self.remarks, *never_seen(self.counts, self.weights))


def never_seen(counts: Ints, weights: Ints) -> list[str]:
    """A sentence on the rows of zeros, if there are any."""
    if not (unseen := sum(weights[~counts.any(axis=1)].tolist())):
        return []
    return [f"Left out {unseen} class(es) with only zeros in the columns read, as unseen."]


def numbers(
    grid: Grid, columns: list[int], label: int | None, blank: int | None = None
) -> tuple[Ints, list[int], list[str]]:
    """Some columns as an array, with each row's line and label."""
    check_cells(grid.text.name, len(columns) * grid.text.data.count(b"\n"))
    parts, lines, labels = [], [], []
    wanted = np.array(columns, np.intp)
    for block in grid.blocks():
        part = rectangle(grid, block, wanted, label, blank)
        values, block_lines, block_labels = part or _by_rows(grid, block, columns, label, blank)
        parts.append(values.astype(np.min_scalar_type(-1 - int(values.max(initial=0)))))
        lines += block_lines
        labels += block_labels
    return np.concatenate(parts, dtype=np.int64), lines, labels


def _by_rows(
    grid: Grid, block: Block, columns: list[int], label: int | None, blank: int | None
) -> tuple[Ints, list[int], list[str]]:
    """Read an irregular block, or name the cell at fault. A spelling is parsed once."""
    known = {} if blank is None else {"": blank}
    values, lines, labels = [], [], []
    for row in grid.rows(block):
        padded = row.cells + [""] * (grid.width - len(row.cells))
        cells = list(map(padded.__getitem__, columns))
        for text in dict.fromkeys(cells):
            if text not in known:
                known[text] = grid.whole(row, columns[cells.index(text)])
        values.append(np.fromiter(map(known.__getitem__, cells), np.int64, len(cells)))
        lines.append(row.line)
        labels.append("" if label is None else cell(row, label))
    return np.array(values, np.int64).reshape(len(lines), len(columns)), lines, labels


def _fill_blanks(
    grid: Grid, matrix: Ints, lines: list[int], columns: list[int], turned: bool
) -> list[str]:
    """Blanks are zeros where the file writes no zero, or in a sample with nothing else."""
    if not (blanks := matrix == _BLANK).any():
        return []
    doubtful = blanks & ~blanks.all(axis=int(turned), keepdims=True)
    if doubtful.any() and not matrix.all():
        row, column = divmod(int(doubtful.argmax()), len(columns))
        problem = "is a missing value, since other cells say 0. Write 0 if nothing was seen"
        raise grid.error(grid.row(lines[row]), columns[column], problem)
    matrix[blanks] = 0
    row, column = divmod(int(blanks.argmax()), len(columns))
    first = f"line {lines[row]}, {grid.describe(columns[column])}"
    return [f"Took {np.count_nonzero(blanks):,} blank cell(s) as 0, the first on {first}."]


def repeated_labels(grid: Grid, request: Request, lines: list[int], labels: list[str]) -> list[str]:
    """Refuse a label on two rows, or remark on it if the caller named the layout."""
    first: dict[str, int] = {}
    for line, label in zip(lines, labels, strict=True):
        if label and first.setdefault(label, line) != line:
            where = f"lines {first[label]} and {line} have the same label, {quote(label)}"
            if request.explicit:
                return [f"Each row was taken on its own, though {where}."]
            raise UnclearError(
                f"{grid.text.name}: {where}. The rows may be parts of one class, or each its own."
            )
    return []


def _ends_in_total(grid: Grid, columns: Columns, matrix: Ints) -> bool:
    """A margin under another name, such as the "All" of pandas."""
    name = grid.name(columns.values[-1])
    if name == "All" and len(columns.values) > 1:
        return bool((2 * matrix[:, -1] == matrix.sum(axis=1)).all())
    return bool(name) and is_total(matrix.T, -1)


def load_table(
    grid: Grid, request: Request, columns: Columns, *, blanks: bool = False
) -> CountTable:
    """Read the counts, less a spreadsheet's totals, and turn them as ``request.rows`` says."""
    width = len(columns.values)
    extra = [c for c in (columns.frequency, columns.total) if c is not None]
    turned = request.rows == "samples"
    # Between spaces a blank cell leaves no trace, so a short row cannot be lined up.
    blank = _BLANK if blanks and grid.separator != " " else None
    matrix, lines, labels = numbers(grid, columns.values + extra, columns.label, blank)
    remarks = columns.remarks(grid)
    if blank:
        remarks += _fill_blanks(grid, matrix, lines, columns.values + extra, turned)
    for end in (-1, 0):
        if len(lines) > 1 and (
            meaning(labels[end]) == "total" or (labels[end] and is_total(matrix, end))
        ):
            if (2 * matrix[end] != matrix.sum(axis=0)).any():
                remarks.append(
                    f"Line {lines[end]} was kept: it is named as a total, but is not one."
                )
                continue
            remarks.append(f"The total on line {lines.pop(end)} was left out.")
            matrix = np.delete(matrix, end, axis=0)
            del labels[end]
    if (
        columns.total is None
        and columns.frequency is None
        and _ends_in_total(grid, columns, matrix)
    ):
        columns, width = (
            columns._replace(values=columns.values[:-1], total=columns.values[-1]),
            width - 1,
        )
    counts = matrix[:, :width]
    if columns.total is not None:
        if (wrong := counts.sum(axis=1) != matrix[:, -1]).any():
            problem = (
                'is not the sum of its row. Remove the column, or name a frequency "frequency"'
            )
            raise grid.error(grid.row(lines[wrong.argmax()]), columns.total, problem)
        remarks.append(f"The totals in {grid.describe(columns.total)} were left out.")
    remarks += repeated_labels(grid, request, lines, labels)

    def place(row: int, column: int) -> tuple[int, int]:
        return lines[row], columns.values[column]

    if turned and columns.frequency is not None:
        raise InputError(
            f"{grid.text.name}: with --rows samples no column can hold frequencies, as "
            f"{grid.describe(columns.frequency)} does."
        )
    counts = counts.T if turned else counts
    names = labels if turned else [grid.name(c) for c in columns.values]
    weights = np.ones(len(counts), np.int64) if columns.frequency is None else matrix[:, width]
    where = (lambda row, column: place(column, row)) if turned else place
    return CountTable(grid, counts, weights, names if all(names) else None, where, tuple(remarks))


def with_occasions(
    table: CountTable, request: Request
) -> tuple[CountTable, tuple[int, ...] | None]:
    """Each sample's occasions, from the caller or the first entry, checked against its counts."""
    whole, width = table, table.counts.shape[1]
    if request.occasions_first:
        given = tuple(table.counts[0].tolist())
        if 0 in given:
            raise table.error(0, given.index(0), "cannot be a number of occasions")
        table = replace(table, counts=table.counts[1:], weights=table.weights[1:])
    elif not request.all_occasions:
        return table, None
    else:
        given = request.all_occasions * (width if len(request.all_occasions) == 1 else 1)
        if len(given) != width:
            raise InputError(
                f"{table.grid.text.name} has {width} sample(s), but --occasions has {len(given)}."
            )
        if tuple(table.counts[0].tolist()) == given:
            doubt = Doubt(
                "The first class was seen on every occasion. That entry may be the number of "
                "occasions, as iNEXT and SpadeR write it.",
                {"occasions": None, "occasions_first": True},
            )
            table = replace(table, remarks=(*table.remarks, doubt))
    whole.refuse_above(np.array(given), lambda k: f"is more than the {given[k]} occasions")
    return table, given
