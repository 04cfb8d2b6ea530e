"""Other readings of a table that are plausible beside the one that was taken."""

import re
from collections.abc import Iterator
from itertools import pairwise

from jaxest.io import programs, records
from jaxest.io.layouts import Doubt, Request
from jaxest.io.text import CellError, Grid, meaning, plain, whole

_OCCASIONS = re.compile(
    r"n?t|(n|no|num|number)?(of)?(plots?|samples?|sites?|(sampling)?units?|occasions?|quadrats?)(no|num|number)?"
)
_FEWEST_NUMBERED = 8


def other_readings(grid: Grid, layout: str, request: Request) -> Iterator[Doubt]:
    has_occasions = request.all_occasions or request.occasions_first
    is_table = layout in ("counts", "matrix", "profiles")
    if is_table and not has_occasions and starts_with_occasions(grid):
        options = {"format": "incidence", "occasions_first": True}
        yield Doubt(
            "The first row was read as a class, but may be the number of occasions.", options
        )
    if layout == "histogram" and not request.explicit:
        yield from _not_a_histogram(grid)
    elif layout == "counts":
        yield from _not_counts(grid, request)
    elif layout == "matrix" and (columns := metadata_columns(grid)):
        names = [grid.name(c) or c + 1 for c in columns]
        yield Doubt(
            "Some columns were read as counts, but stand among the metadata.",
            {"drop": [*request.drop, *names]},
        )


def starts_with_occasions(grid: Grid) -> bool:
    return len(grid.head) > 1 and bool(_OCCASIONS.fullmatch(plain(grid.head[0].cells[0])))


def metadata_columns(grid: Grid) -> list[int]:
    """Columns of numbers that follow a column of text, after most of the counts."""
    numeric = [c for c in grid.columns if grid.is_numeric(c)]
    texts = [c for c in grid.columns if not grid.is_numeric(c) and any(grid.sample(c))]
    breaks = [c for c in texts if numeric and c > numeric[len(numeric) // 2]]
    return [c for c in numeric if breaks and c > breaks[0]]


def _not_a_histogram(grid: Grid) -> Iterator[Doubt]:
    if len(grid.columns) != 2 or meaning(grid.name(grid.columns[0])) == "count":
        return
    try:
        first, second = ([whole(text) for text in grid.sample(c)] for c in grid.columns)
    except CellError:
        return
    rises = sum(b > 2 * a + 3 for a, b in pairwise(second))
    # A real histogram thins out, and then has gaps or zeros.
    gapless = first == list(range(first[0], first[0] + len(first))) and (
        min(second) < 3 or not first[0]
    )
    unlike = (gapless and min(second) > 0) or rises > len(second) / 10 or first[0] > 10
    left, right = (c + 1 for c in grid.columns)
    # Counts that are sorted by rank fall too, but not by half at nearly every step.
    steep = sum(2 * b <= a for a, b in pairwise(second)) > 0.7 * len(second)
    if len(first) >= _FEWEST_NUMBERED and unlike and not (steep and first[0] == 1):
        yield Doubt(
            "The first column was read as counts, but may only number the classes.",
            {"count_column": right},
        )
    # Sorted by frequency, a histogram has its counts falling to 1 beside the largest frequency.
    reversed_counts = (
        len(second) > 4 and second[-1] == 1 and all(a > b for a, b in pairwise(second))
    )
    if re.match(rb"\n* {2,}\d+ \d", grid.text.data) or (
        reversed_counts and first[-1] > 2 * second[0]
    ):
        options = {"count_column": right, "frequency_column": left}
        yield Doubt("If uniq -c wrote this, the frequencies come first.", options)
        yield Doubt(
            "Or the first column holds the counts of the ids in the second.", {"count_column": left}
        )


def _not_counts(grid: Grid, request: Request) -> Iterator[Doubt]:
    values = grid.head[0].cells if len(grid.head) == 1 else grid.sample(0) * (grid.width == 1)
    for skipped in (0, 1):
        if programs.looks_alternating(values[skipped:]):
            options = {"format": "pairs", "occasions_first": bool(skipped)}
            yield Doubt(
                "The numbers may be pairs of a count and its frequency, as SpadeR has them.",
                options,
            )
    if grid.width == 2 and [plain(x) for x in grid.sample(0)[:3]] in (
        [f"{c}{j}" for j in (1, 2, 3)] for c in "fqn"
    ):
        yield Doubt("The rows were read as classes, but may be frequencies.", {"format": "pairs"})
    counts = records.count_columns(grid)
    if len(counts) != 1 or request.explicit:
        return
    plain_options = {"count_column": grid.name(counts[0])}
    for column in records.class_columns(grid)[:2]:
        options = {"class_column": grid.name(column), **plain_options}
        if len(set(grid.sample(column))) < len(grid.head):
            yield Doubt(
                f"Each row was read as a class, though names recur in {grid.describe(column)}.",
                options,
            )
        for sample in records.sample_columns(grid)[:1]:
            if len(set(grid.sample(sample))) > 1:
                options = {**options, "sample_column": grid.name(sample)}
                yield Doubt("All rows were read as one sample.", options)
