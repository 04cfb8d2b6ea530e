"""The report's table and picture of every sample."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxest.common import InputError, Note, number, percent
from jaxest.estimates import Estimate
from jaxest.estimates.summaries import SampleSummary, Summary
from jaxest.report._axes import GREY, GUIDE, RED, Axes, label, legend, shortened, size_scale
from jaxest.report._figures import Picture, picture, side_by_side
from jaxest.report._intervals import has_numbers

# More samples than this are drawn as points, without their names.
_MOST_NAMED, _MOST_POINTS = 60, 1_000


class Cell(NamedTuple):
    text: str
    value: float | None = None  # What it is sorted by, if not its text.


class Overview(NamedTuple):
    picture: Picture
    head: Sequence[str]
    rows: list[list[Cell]]
    total: list[Cell] | None
    notes: list[tuple[Note, int]]  # The first of each kind, and how many samples have one.


def overview(fits: Sequence[Estimate], summary: Summary | None) -> Overview:
    """A row for each sample of the summary, or without one, for each fit."""
    leading = fits[-1 if summary else 0].method
    own, title = [fit for fit in fits if fit.method == leading], f"{leading} by sample"
    if len(own) <= _MOST_NAMED:
        drawn = side_by_side(title, own)
    else:
        caption = "Each point is a sample. The further above the line, the more it missed."
        if len(own) > _MOST_POINTS:
            caption += f" These are the first {_MOST_POINTS:,}."
        drawn = picture(title, caption, partial(_against_seen, own[:_MOST_POINTS]))
    if summary:
        head = [name.capitalize() for name in summary.headings[:-1]]
        rows = [_summary_cells(summary, row) for row in summary]
        total = _summary_cells(summary, summary.pooled) if summary.pooled else None
        notes = [(note, len(names)) for note, names in summary.notes_by_kind()]
        return Overview(drawn, [*head, "Notes"], rows, total, notes)
    head = ["Sample", "Method", "Seen", "Size", f"{percent(fits[0].level)} interval"]
    firsts = {note.code: note for fit in reversed(fits) for note in fit.notes}
    counts = Counter(code for _, code in {(f.sample, n.code): 0 for f in fits for n in f.notes})
    notes = [(firsts[code], times) for code, times in counts.most_common()]
    return Overview(drawn, [*head, "Lower limit", "Status"], [*map(_fit_cells, fits)], None, notes)


def _cell(text: str, value: float) -> Cell:
    return Cell(text.replace("inf", "∞"), float(f"{value:.10g}") if math.isfinite(value) else None)


def _summary_cells(summary: Summary, row: SampleSummary) -> list[Cell]:
    name, *texts, _ = summary.cells(row)
    values = row.observed, row.coverage, row.at_least, row.size, row.lower
    codes = ", ".join(note.code for note in row.notes)
    return [Cell(shortened(name, 200)), *map(_cell, texts, values), Cell(codes)]


def _fit_cells(fit: Estimate) -> list[Cell]:
    numbers = [
        _cell(number(fit.size), fit.size),
        _cell(f"{number(fit.lower)} to {number(fit.upper)}", fit.lower),
        _cell(number(fit.lower_limit), fit.lower_limit),
    ]
    return [
        Cell(shortened(fit.sample or "", 200)),
        Cell(fit.method),
        Cell(f"{fit.observed:,}", fit.observed),
        *(numbers if has_numbers(fit) else [Cell("n/a")] * len(numbers)),
        Cell(fit.status),
    ]


def _against_seen(fits: Sequence[Estimate], *, ax: Axes) -> None:
    rows = [(fit.observed, fit.size, fit.lower, fit.upper) for fit in fits if has_numbers(fit)]
    if not rows:
        raise InputError("No sample has an estimate.")
    seen, size, lower, upper = np.array(rows).T
    ends = size_scale(ax, "x", seen)
    _, top = size_scale(ax, "y", [*seen, *size, *upper])
    ax.vlines(seen, lower, np.minimum(upper, top), color=GREY, alpha=0.2, linewidth=0.7)
    ax.plot(seen, size, "o", color=RED, markersize=2.5, label="estimate")
    ax.plot(*[np.linspace(*ends, 200)] * 2, **GUIDE, label="none missed")
    label(ax, "Seen", f"Size, with {percent(fits[0].level)} limits")
    legend(ax)
