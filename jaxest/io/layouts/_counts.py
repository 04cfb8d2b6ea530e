"""The counts layout: one count a class, with or without labels."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from jaxest.common import InputError
from jaxest.io.layouts._layout import Fit, Layout, Reading, Request, frequencies
from jaxest.io.text import (
    Block,
    Doubt,
    Grid,
    Tally,
    UnclearError,
    cell,
    hash_labels,
    is_value,
    meaning,
    tally,
)

# Comparing more labels would take longer than all the rest of reading.
LABEL_LINES = 10**6

_COUNT_NAMES = ("count", "number", "frequency")
_TOTALS = [
    case(name) + colon
    for name in ("total", "totals", "sum", "grand total", "all")
    for case in (str.lower, str.upper, str.title, str.capitalize)
    for colon in ("", ":")
]


def _candidates(grid: Grid) -> list[int]:
    """The columns that could hold the counts."""
    if len(grid.columns) == 1:
        return grid.columns
    numeric = [c for c in grid.columns if grid.is_numeric(c)]
    others = [
        c
        for c in numeric
        if meaning(grid.name(c)) not in ("label", "aside")
        and not (grid.header and grid.numbers_rows(c))
    ]
    # "count,individuals" is a histogram, but "species,individuals" holds counts.
    return others or numeric[-1:]


def _is_one_line(grid: Grid) -> bool:
    return len(grid.head) == 1 and grid.width > 2 and len(_candidates(grid)) == grid.width


def _fits(grid: Grid) -> Fit:
    if _is_one_line(grid):
        return "maybe" if grid.header else "yes"
    candidates = _candidates(grid)
    if len(candidates) != 1:
        named = [c for c in candidates if meaning(grid.name(c)) == "count"]
        return "maybe" if len(named) == 1 or len(candidates) == len(grid.columns) == 2 else "no"
    column, first = candidates[0], grid.columns[0]
    name = meaning(grid.name(column))
    if name == "occasion" and not grid.name(column).lower().startswith(("s", "p")):
        return "maybe"
    if name == "label" and not grid.name(column).lower().endswith("s"):
        return "maybe"
    if len(grid.columns) == 1:
        return "maybe" if name == "frequency" else "yes"
    if len(grid.columns) == 2 and all(map(grid.is_numeric, grid.columns)):
        # Numbers beside the counts could be labels, or the counts of a histogram.
        labelled = column != first and meaning(grid.name(first)) == "label"
        vector = grid.numbers_rows(first) and grid.name(column) in ("x", "0")
        return "yes" if labelled or vector else "maybe"
    return "yes"


def _choose(grid: Grid) -> tuple[int, int | None]:
    """The column of the counts, and that of the labels."""
    candidates = _candidates(grid)
    if len(candidates) > 1:
        named = [c for c in candidates if meaning(grid.name(c)) in _COUNT_NAMES]
        candidates = named or (candidates[1:] if len(grid.columns) == 2 else candidates)
    if len(candidates) != 1:
        raise InputError(
            f"{grid.text.name}, line {grid.head[0].line}: the counts layout has one column of "
            f'numbers, not {len(candidates)}. Name only the one to use "count".'
        )
    others = [c for c in grid.columns if c != candidates[0] and meaning(grid.name(c)) != "aside"]
    labels = [c for c in others if not grid.numbers_rows(c)]
    return candidates[0], next(iter(labels), None)


def _count(grid: Grid, request: Request, block: Block, column: int, label: int | None) -> Tally:
    """Tally a block; row by row if it is irregular, or to name a cell at fault."""
    quick = tally(grid, block, column, label)
    if quick is not None and not request.excess(max(quick.table)):
        return quick
    table: Counter[int] = Counter()
    labels, lines = [], []
    for row in grid.rows(block):
        count = grid.whole(row, column)
        if problem := request.excess(count):
            raise grid.error(row, column, problem)
        table[count] += 1
        if label is not None and cell(row, label):
            labels.append(cell(row, label))
            lines.append(row.line)
    return Tally(table, hash_labels(labels), np.array(lines, dtype=np.intp))


def _tallies(grid: Grid, request: Request, column: int, label: int | None) -> Iterator[Tally]:
    for block, following in pairwise(chain(grid.blocks(), [None])):
        assert block is not None
        # The last block may end in a total.
        keep_labels = block.line <= LABEL_LINES or following is None
        yield _count(grid, request, block, column, label if keep_labels else None)


def _read(grid: Grid, request: Request) -> Reading:
    remarks: list[str] = []
    table: Counter[int] = Counter()
    if _is_one_line(grid):
        how = "counts, one a class, all on one line"
        for row in grid.rows():
            for column in range(grid.width):
                table[count := grid.whole(row, column)] += 1
                if problem := request.excess(count):
                    raise grid.error(row, column, problem)
    else:
        column, label = _choose(grid)
        how = f"counts, one a class, in {grid.describe(column)}"
        tallies = list(_tallies(grid, request, column, label))
        for part in tallies:
            table.update(part.table)
        if label is not None:
            how += f", with labels in {grid.describe(label)}"
            remarks += _check_labels(grid, request, tallies)
            if table.total() > LABEL_LINES:
                how += f" (compared for repeats in the first {LABEL_LINES:,} lines only)"
            remarks += _drop_total(grid, tallies, table, column)
        remarks += _doubts(grid, request, +table, column)
    if zeros := table.pop(0, 0):
        how += f", less {zeros} zero{'s' * (zeros > 1)}"
    data = frequencies(grid, +table, request.occasions, request.tail)
    return Reading({request.stem: data}, how, tuple(remarks))


def _check_labels(grid: Grid, request: Request, tallies: list[Tally]) -> list[str]:
    """A label on two rows means that the rows are not classes, or that a class is split."""
    ordered = np.concatenate([part.hashes for part in tallies])
    ordered.sort()
    repeats = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeats):
        return []
    lines = np.concatenate([np.asarray(p.lines, np.intp)[p.hashes == repeats[0]] for p in tallies])
    where = f"lines {lines[0]} and {lines[1]} have the same label"
    if request.explicit:
        return [f"Each row was taken as a class of its own, though {where}."]
    raise UnclearError(
        f"{grid.text.name}: {where}. The rows may be sightings or parts of one class, or each a "
        "class of its own."
    )


def _drop_total(grid: Grid, tallies: list[Tally], table: Counter[int], column: int) -> list[str]:
    """Take a spreadsheet's total row out of ``table``, where it would pass for a class."""
    hashes = hash_labels(_TOTALS)
    # In a list of words "total" may be a class, so only the sum of all other rows counts.
    half, odd = divmod(sum(count * times for count, times in table.items()), 2)
    filled = [part for part in tallies if len(part.lines)]
    ends = [(filled[-1], -1), (filled[0], 0)] if filled else []
    for part, end in ends:
        if part.hashes[end] not in hashes:
            continue
        line = int(part.lines[end])
        if not odd and grid.whole(grid.row(line), column) == half:
            table[half] -= 1
            return [f"The total on line {line} was left out."]
        return [f"Line {line} was read as a class: it is named as a total, but is not the sum."]
    return []


def _doubts(grid: Grid, request: Request, table: Counter[int], column: int) -> Iterator[str]:
    """Rows that may have been taken for what they are not."""
    if is_value(grid.name(column)) and grid.name(column) != "0":
        yield (
            f"The row that ends in {grid.name(column)} at the top was read as the header. "
            "If it is a class, put a header above it."
        )
    if table.total() > 5 and 2 * max(table) == sum(j * f for j, f in table.items()):
        yield f"The count {max(table)} is the sum of all the others. If it is a total, remove it."
    if grid.whole(grid.head[0], column) == request.occasions:
        yield Doubt(
            f"The first value, {request.occasions}, was read as a class. It may be the number of "
            "occasions, as iNEXT and SpadeR write it.",
            {"format": "incidence", "occasions": None, "occasions_first": True},
        )


COUNTS = Layout("one count a class", _fits, _read)
