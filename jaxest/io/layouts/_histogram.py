"""The histogram layout: a count, and the number of classes seen that many times."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

from jaxest.common import InputError
from jaxest.io.columns import Holds, Profile
from jaxest.io.layouts._groups import by_group
from jaxest.io.layouts._histograms import bins_across, read_across
from jaxest.io.layouts._layout import Layout, Reading, Request, frequencies
from jaxest.io.text import CellError, Doubt, Row, TextTable, listed, pooled_from, says

_NAMED = (("count", "frequency"), ("value", "frequency"), ("count", "number"))
_UNNAMED = (("default", "default"), *(("value", x) for x in ("number", "count", "frequency")))
_CAPS = {255: "KMC's default cap", 10001: "Jellyfish's default last bin"}


def histogram_columns(profile: Profile) -> list[int]:
    """Those that are neither notes, shares nor the row numbers of R and pandas."""
    columns = [c for c in profile.columns[:500] if not profile.says(c, "aside")]
    is_index = len(columns) > 2 and profile.is_row_names(columns[0])
    is_index = is_index and profile.is_numeric[columns[0]]
    if is_index or (
        len(columns) == 3 and profile.numbers_rows(columns[0]) and ascends(profile, columns[1])
    ):
        columns = columns[1:]
    whole = [c for c in columns if c in columns[:2] or profile[c].holds != Holds.MEASUREMENTS]
    return whole if len(whole) == 2 else columns


def named_pair(profile: Profile, columns: list[int]) -> tuple[int, int] | None:
    """The columns of the count and of the frequency, if the header names one such pair."""
    named = (([c for c in columns if profile.says(c, x)] for x in signs) for signs in _NAMED)
    pairs = {(a, b) for each in named for a, b in product(*each) if a != b}
    return pairs.pop() if len(pairs) == 1 else None


def is_bare(profile: Profile, columns: list[int]) -> bool:
    """Whether two columns have no names, or only those that programs give to any."""
    pairs = (zip(columns, signs, strict=True) for signs in _UNNAMED)
    return not profile.table.header or any(all(profile.says(*each) for each in p) for p in pairs)


def ascends(profile: Profile, column: int) -> bool:
    counts: list[int] = []
    for text, code in zip(profile[column].texts, profile[column].codes.tolist(), strict=True):
        with suppress(CellError):  # Reading reports the cell.
            counts += [code] if code >= 0 else filter(None, [pooled_from(text)])
    return all(a < b for a, b in pairwise(counts))


def is_plainly_a_histogram(profile: Profile) -> bool:
    columns = histogram_columns(profile)
    if len(columns) != 2 or not all(map(profile.is_numeric.__getitem__, columns)):
        return False
    rises = is_bare(profile, columns) and ascends(profile, columns[0])
    return rises or bool(named_pair(profile, columns))


def _rows(table: TextTable, columns: list[int]) -> Iterator[Row]:
    for cells in table.batches(columns):
        for k, line in enumerate(cells.lines.tolist()):
            texts = cells.row(k)
            row = dict(zip(columns, texts, strict=True))
            yield Row(table.file, line, [row.get(c, "") for c in range(max(columns) + 1)])


def _read(profile: Profile, request: Request) -> Reading:
    table, columns = profile.table, histogram_columns(profile)
    if len(columns) == 1:
        return _read_sequence(table, request, columns[0])
    if bins_across(profile):
        return read_across(profile, request)
    counts, *others = named_pair(profile, columns) or columns
    if len(others) == 1:
        return _read_bins(table, request, counts, others[0])
    names = [table.name(c) for c in others]
    if not (all(names) and len(set(names)) == len(names) and set(others) <= set(profile.numeric)):
        raise InputError(
            f"{table.file}, line {table.head.lines[0]}: a histogram has two columns, not "
            f'{len(columns)}. Name the two to use "count" and "frequency".'
        )
    parts = [_read_bins(table, replace(request, stem=table.name(c)), counts, c) for c in others]
    samples = {name: part.samples[name] for name, part in zip(names, parts, strict=True)}
    how = f"{len(names)} histograms ({listed(names)}), with counts in {table.describe(counts)}"
    uses = {c: use for part in parts for c, use in part.uses.items()}
    return Reading(samples, how, tuple(x for part in parts for x in part.remarks), uses)


def _read_bins(table: TextTable, request: Request, counts: int, sizes: int) -> Reading:
    bins: dict[int, int] = {}
    lines: dict[int, int] = {}
    remarks: list[str] = []
    pooled = None
    for row, count, is_pooled in _bins(table, counts, sizes, bins, remarks):
        if count in lines:
            problem = f"repeats the count on line {lines[count]}. A histogram has one row a count"
            raise row.error(counts, problem)
        lines[count], bins[count] = row.line, row.whole(sizes, table.decimal_comma)
        if bins[count] and (excess := request.excess(count)):
            raise row.error(counts, excess)
        if is_pooled and (pooled is None or count < pooled[1]):
            pooled = row, count
    tail = request.tail
    if pooled:
        row, start = pooled
        if start < max(bins):
            raise row.error(counts, f"overlaps the count {max(bins)} on line {lines[max(bins)]}")
        if tail is not None and tail > start:
            raise row.error(counts, f"pools counts from {start}, but --tail is {tail}")
        tail = tail or start
        remarks.append(f"Counts of {tail} and above are pooled, as line {row.line} has it.")
    if 0 in bins:
        remarks.append(
            f"The row for count 0 (line {lines[0]}, frequency {bins.pop(0)}) was left out: "
            "unseen classes are estimated, not read."
        )
    remarks += _doubts(bins, tail)
    how = "a histogram, with counts in {} and frequencies in {}".format(
        *map(table.describe, (counts, sizes))
    )
    data = frequencies(table.file, bins, request.occasions, tail)
    uses = {counts: "counts", sizes: "frequencies"}
    return Reading({request.stem: data}, how, tuple(remarks), uses)


def _bins(
    table: TextTable, counts: int, sizes: int, so_far: dict[int, int], remarks: list[str]
) -> Iterator[tuple[Row, int, bool]]:
    """Each row with its count and whether it is pooled, less a row that totals ``so_far``."""
    for row in _rows(table, [counts, sizes]):
        text = row.cell(counts)
        if text[:1].isalpha() and says(text, "total"):
            if row.whole(sizes, table.decimal_comma) != (total := sum(so_far.values())):
                raise row.error(sizes, f"is not the sum of the rows above, {total}")
            remarks.append(f"The total on line {row.line} was left out.")
            continue
        try:
            start = pooled_from(text)
        except CellError as error:
            raise row.error(counts, str(error)) from None
        count = row.whole(counts, table.decimal_comma) if start is None else start
        yield row, count, start is not None


def _read_sequence(table: TextTable, request: Request, column: int) -> Reading:
    bins = {}
    for count, row in enumerate(_rows(table, [column]), 1):
        if row.line != table.head.lines[0] + count - 1:
            raise row.error(column, "follows a gap, so its count is unclear. Write 0 there")
        bins[count] = row.whole(column, table.decimal_comma)
        if bins[count] and (problem := request.excess(count)):
            raise row.error(column, f"stands in a row that {problem}")
    data = frequencies(table.file, bins, request.occasions, request.tail)
    how = "a histogram, one column of f1, f2, ..."
    return Reading({request.stem: data}, how, uses={column: "frequencies"})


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
        text = f"The last bin, count {last}{origin}, may hold all larger counts too."
        yield Doubt(text, {"tail": last})


HISTOGRAM = Layout(partial(by_group, _read))
