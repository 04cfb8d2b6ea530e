"""The sizes of duplicate sets in the metrics file of Picard's MarkDuplicates or its like."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from jaxest.common import InputError
from jaxest.io.layouts import Reading, Request, frequencies
from jaxest.io.text import Row, Text, find_separator, split

_SECTION = re.compile(r'(?im)^[ "]*## *(METRICS CLASS|HISTOGRAM|htsjdk).*\n')
_SETS = ("non_optical_sets", "all_sets")


def is_picard(text: Text) -> bool:
    """Whether a file has the section marks of a Picard metrics file."""
    return bool(_SECTION.search(text.data[: 2**16].decode(errors="ignore")))


class _Section(NamedTuple):
    header: list[str]
    rows: list[Row]
    is_aligned: bool  # Between spaces, a name of several words moves the cells after it.

    @property
    def names(self) -> list[str]:
        return [name.casefold() for name in self.header]

    def column(self, name: str) -> Iterator[tuple[Row, int]]:
        if name in self.names:
            yield from ((row, row.whole(self.names.index(name))) for row in self.rows)

    def sets(self, column: int) -> dict[int, int]:
        table: dict[int, int] = {}
        for row in self.rows:
            if (size := row.whole(0)) in table:
                raise row.error(0, "repeats an earlier set size")
            table[size] = row.whole(column)
        table.pop(0, None)
        return table


def _sections(text: Text, title: str) -> Iterator[_Section]:
    content = text.data.decode()
    marks = list(_SECTION.finditer(content))
    for mark, end in zip(marks, [*(m.start() for m in marks[1:]), None], strict=False):
        if mark[1].upper() == title:
            body = content[mark.end() : end]
            separator = text.separator or find_separator(body.split("\n"))
            rows = list(split(body, separator, text.name, content.count("\n", 0, mark.end()) + 1))
            if rows:
                yield _Section(rows[0].cells, rows[1:], separator != " ")


def read_picard(text: Text, request: Request) -> Reading:
    """The histogram of set sizes. The column beside the sizes is a prediction, and is not read."""
    histograms = _sections(text, "HISTOGRAM")
    sets = next(histograms, _Section([""], [], True))
    if next(histograms, None):
        raise InputError(f"{text.name} holds several Picard histograms. Pass one file at a time.")
    if sets.names[0] == "duplication_group_count" and sets.rows and sets.header[1:]:
        return _by_library(text.name, sets, request)
    name = next((name for name in _SETS if name in sets.names), None)
    if name is None or not sets.rows:
        raise InputError(
            f"{text.name} is not a Picard metrics file with a histogram column named all_sets or "
            "non_optical_sets. MarkDuplicates writes them for paired reads, in recent versions; "
            "VALUE and CoverageMult are predictions, not counts."
        )
    data = frequencies(text.name, sets.sets(sets.names.index(name)), None, request.tail)
    how = f"Picard MarkDuplicates metrics, with the frequencies of set sizes in {name}"
    return Reading({request.stem: data}, how, tuple(_doubts(text, sets)), effort_unit="read pairs")


def _by_library(file: str, sets: _Section, request: Request) -> Reading:
    names = sets.header[1:] if len(sets.rows[0].cells) > 2 else [request.stem]
    tables = {name: sets.sets(column) for column, name in enumerate(names, 1)}
    samples = {name: frequencies(file, x, None, request.tail) for name, x in tables.items()}
    remark = "Picard counts optical duplicates in these sets, so they make a library look smaller."
    how = "Picard EstimateLibraryComplexity metrics, with a histogram of set sizes a library"
    return Reading(samples, how, (remark,), effort_unit="read pairs")


def _doubts(text: Text, sets: _Section) -> Iterator[str]:
    if (metrics := next(_sections(text, "METRICS CLASS"), None)) is None:
        return
    if len(metrics.rows) > 1:
        yield (
            f"Picard pools the sets of all {len(metrics.rows)} libraries. For the size of each, "
            "run MarkDuplicates on each."
        )
    if not metrics.is_aligned:
        return
    examined = sum(pairs for _, pairs in metrics.column("read_pairs_examined"))
    counted = sum(row.whole(0) * times for row, times in sets.column("all_sets"))
    if 0 < counted < examined:
        yield (
            f"The histogram accounts for {counted:,} of the {examined:,} read pairs examined. "
            "Check that the file is complete."
        )
