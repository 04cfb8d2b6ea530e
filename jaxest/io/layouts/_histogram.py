"""The histogram layout: a count, and the number of classes seen that many times."""

from collections.abc import Iterator
from itertools import pairwise

from jaxest.common import InputError
from jaxest.io.layouts._layout import Fit, Layout, Reading, Request, frequencies
from jaxest.io.text import CellError, Doubt, Grid, Row, cell, meaning, pooled_from, whole

_NAMED = {("count", "frequency"), ("value", "frequency"), ("count", "number")}
_UNNAMED = {("default", "default"), ("value", "number"), ("value", "count")}
_CAPS = {255: "KMC's default cap", 10001: "Jellyfish's default last bin"}


def _columns(grid: Grid) -> list[int]:
    columns = [c for c in grid.columns if meaning(grid.name(c)) != "aside"]
    if len(columns) == 3 and (grid.numbers_rows(columns[0]) or _row_names(grid, columns[0])):
        return columns[1:]
    return columns


def _row_names(grid: Grid, column: int) -> bool:
    """R keeps the old row numbers of a filtered or sorted table."""
    return grid.header is not None and not grid.name(column) and grid.is_numeric(column)


def _named(grid: Grid, columns: list[int]) -> tuple[int, int] | None:
    """The columns of the count and of the frequency, if the header names one such pair."""
    meanings = {c: meaning(grid.name(c)) for c in columns}
    known = [c for c in columns if meanings[c]][:20]
    pairs = [(a, b) for a in known for b in known if (meanings[a], meanings[b]) in _NAMED]
    return pairs[0] if len(pairs) == 1 else None


def _ascends(grid: Grid, column: int) -> bool:
    counts = []
    for text in grid.sample(column):
        try:
            counts.append(pooled_from(text) or whole(text))
        except CellError:
            continue  # Reading reports the cell.
    return all(a < b for a, b in pairwise(counts))


def _fits(grid: Grid) -> Fit:
    columns = _columns(grid)
    meanings = tuple(meaning(grid.name(c)) for c in columns)
    if len(columns) == 1:
        return "maybe" if meanings == ("frequency",) else "no"
    named = _named(grid, columns)
    if len(columns) != 2:
        return "maybe" if named else "no"
    if named and grid.is_numeric(named[0]):
        # In k-mer work "frequency,count" often names the same two things the other way round.
        count, frequency = named
        swapped = frequency < count and _ascends(grid, frequency) and not _ascends(grid, count)
        return "maybe" if swapped else "yes"
    if not all(map(grid.is_numeric, columns)) or meanings[0] == "label":
        return "no"
    bare = grid.header is None or meanings in _UNNAMED
    if bare and len(grid.columns) == 3 and grid.header is None:
        return "maybe"
    return "yes" if bare and _ascends(grid, columns[0]) else "maybe"


def _read(grid: Grid, request: Request) -> Reading:
    columns = _columns(grid)
    if len(columns) == 1:
        return _read_sequence(grid, request, columns[0])
    pair = _named(grid, columns) or columns
    if len(pair) != 2:
        raise InputError(
            f"{grid.text.name}, line {grid.head[0].line}: a histogram has two columns, not "
            f'{len(columns)}. Name the two to use "count" and "frequency".'
        )
    counts, sizes = pair
    table: dict[int, int] = {}
    lines: dict[int, int] = {}
    remarks: list[str] = []
    pooled = None
    for row, count, is_pooled in _bins(grid, counts, sizes, table, remarks):
        if count in lines:
            problem = f"repeats the count on line {lines[count]}. A histogram has one row a count"
            raise grid.error(row, counts, problem)
        lines[count], table[count] = row.line, grid.whole(row, sizes)
        if table[count] and (excess := request.excess(count)):
            raise grid.error(row, counts, excess)
        if is_pooled and (pooled is None or count < pooled[1]):
            pooled = row, count
    tail = request.tail
    if pooled:
        row, start = pooled
        if start < max(table):
            problem = f"overlaps the count {max(table)} on line {lines[max(table)]}"
            raise grid.error(row, counts, problem)
        if tail is not None and tail > start:
            raise grid.error(row, counts, f"pools counts from {start}, but --tail is {tail}")
        tail = tail or start
        remarks.append(f"Counts of {tail} and above are pooled, as line {row.line} has it.")
    if 0 in table:
        remarks.append(
            f"The row for count 0 (line {lines[0]}, frequency {table.pop(0)}) was left out: "
            "unseen classes are estimated, not read."
        )
    remarks += _doubts(table, tail)
    how = (
        f"a histogram, with counts in {grid.describe(counts)} "
        f"and frequencies in {grid.describe(sizes)}"
    )
    data = frequencies(grid, table, request.occasions, tail)
    return Reading({request.stem: data}, how, tuple(remarks))


def _bins(
    grid: Grid, counts: int, sizes: int, so_far: dict[int, int], remarks: list[str]
) -> Iterator[tuple[Row, int, bool]]:
    """Each row with its count and whether it is pooled, less a row that totals ``so_far``."""
    for row in grid.rows():
        text = cell(row, counts)
        if text[:1].isalpha() and meaning(text) == "total":
            if grid.whole(row, sizes) != (total := sum(so_far.values())):
                raise grid.error(row, sizes, f"is not the sum of the rows above, {total}")
            remarks.append(f"The total on line {row.line} was left out.")
            continue
        try:
            start = pooled_from(text)
        except CellError as error:
            raise grid.error(row, counts, str(error)) from None
        yield row, grid.whole(row, counts) if start is None else start, start is not None


def _read_sequence(grid: Grid, request: Request, column: int) -> Reading:
    table = {}
    for count, row in enumerate(grid.rows(), 1):
        if row.line != grid.head[0].line + count - 1:
            raise grid.error(row, column, "follows a gap, so its count is unclear. Write 0 there")
        table[count] = grid.whole(row, column)
        if table[count] and (problem := request.excess(count)):
            raise grid.error(row, column, f"stands in a row that {problem}")
    data = frequencies(grid, table, request.occasions, request.tail)
    return Reading({request.stem: data}, "a histogram, one column of f1, f2, ...", ())


def _doubts(table: dict[int, int], tail: int | None) -> Iterator[str]:
    """Signs that the program that wrote the histogram cut off either end."""
    if not table.get(1) and table.get(2):
        yield (
            "The histogram starts at count 2. KMC drops singletons unless it is run with -ci1, "
            "and the estimates depend on them."
        )
    last = max(table, default=0)
    if tail is not None or not table.get(last):
        return
    before = max(table.get(last - step, 0) for step in (1, 2, 3))
    piled_up = last >= 10 and before > 0 and table[last] >= max(10, 3 * before)
    if piled_up or (last in _CAPS and table[last] > before):
        origin = f" ({_CAPS[last]})" if last in _CAPS else ""
        yield Doubt(
            f"The last bin, count {last}{origin}, may hold all larger counts too.", {"tail": last}
        )


HISTOGRAM = Layout("a count and its frequency on each row", _fits, _read)
