"""The sizes of duplicate sets in the metrics file of Picard's MarkDuplicates."""

import re
from collections.abc import Iterator

from jaxest.common import InputError
from jaxest.io.layouts import Reading, Request, frequencies
from jaxest.io.text import Grid, Row, Text, find_separator, split

_SECTION = re.compile(r'(?im)^[ "]*## *(METRICS CLASS|HISTOGRAM|htsjdk).*\n')
_SETS = ("non_optical_sets", "all_sets")


def is_picard(text: Text) -> bool:
    """Whether a file has the section marks of a Picard metrics file."""
    return bool(_SECTION.search(text.data[: 2**16].decode(errors="ignore")))


def _sections(text: Text, title: str) -> Iterator[Grid]:
    """The tables under a title, each with all its rows in ``head``."""
    content = text.data.decode()
    marks = list(_SECTION.finditer(content))
    for mark, end in zip(marks, [*(m.start() for m in marks[1:]), None], strict=False):
        if mark[1].upper() == title:
            body = content[mark.end() : end]
            separator = text.separator or find_separator(body)
            rows = list(split(body, separator, text.name, content.count("\n", 0, mark.end()) + 1))
            if rows:
                yield Grid(text, separator, [c.casefold() for c in rows[0].cells], rows[1:], 0)


def _column(grid: Grid, name: str) -> Iterator[tuple[Row, int]]:
    if grid.header and name in grid.header:
        column = grid.header.index(name)
        yield from ((row, grid.whole(row, column)) for row in grid.head)


def read_picard(text: Text, request: Request) -> Reading:
    """The histogram of set sizes. The column beside the sizes is a prediction, and is not read."""
    histograms = _sections(text, "HISTOGRAM")
    sets = next(histograms, None)
    if next(histograms, None):
        raise InputError(f"{text.name} holds several Picard histograms. Pass one file at a time.")
    name = next((name for name in _SETS if sets and name in (sets.header or ())), None)
    if sets is None or name is None or not sets.head:
        raise InputError(
            f"{text.name} is not a Picard metrics file with a histogram column named all_sets or "
            "non_optical_sets. MarkDuplicates writes them for paired reads, in recent versions; "
            "VALUE and CoverageMult are predictions, not counts."
        )
    table: dict[int, int] = {}
    for row, frequency in _column(sets, name):
        if (size := sets.whole(row, 0)) in table:
            raise sets.error(row, 0, "repeats an earlier set size")
        table[size] = frequency
    table.pop(0, None)
    data = frequencies(sets, table, None, request.tail)
    how = f"Picard MarkDuplicates metrics, with the frequencies of set sizes in {name}"
    return Reading({request.stem: data}, how, tuple(_doubts(text, sets)))


def _doubts(text: Text, sets: Grid) -> Iterator[str]:
    if (metrics := next(_sections(text, "METRICS CLASS"), None)) is None:
        return
    if len(metrics.head) > 1:
        yield (
            f"Picard pools the sets of all {len(metrics.head)} libraries. For the size of each, "
            "run MarkDuplicates on each."
        )
    if metrics.separator == " ":
        return
    examined = sum(pairs for _, pairs in _column(metrics, "read_pairs_examined"))
    counted = sum(sets.whole(row, 0) * times for row, times in _column(sets, "all_sets"))
    if 0 < counted < examined:
        yield (
            f"The histogram accounts for {counted:,} of the {examined:,} read pairs examined. "
            "Check that the file is complete."
        )
