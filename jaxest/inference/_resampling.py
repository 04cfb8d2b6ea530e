"""The bootstrap and the bag."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxest.common import STATUSES, Note
from jaxest.data import Floats, Ints
from jaxest.inference._results import Results
from jaxest.inference._settings import Settings
from jaxest.methods.contract import LAST_SMOOTHED, Problem
from jaxest.resampling import Populations, Summary, replicate
from jaxest.runtime import select

# An unseen count that is whole but for rounding must not be floored to one less.
_ROUNDING_SLACK = 1e-9


def resample(
    results: Results,
    problem: Problem,
    rows: Ints,
    settings: Settings,
    advance: Callable[[int], None],
) -> None:
    """Draw the replicates of these samples, and enter what they show."""
    weights = _weights(results, problem, rows)
    distribution = results.method.bag or "multinomial"
    totals = results.data.observed[rows] if distribution == "dirichlet" else weights.sum(axis=1)
    for positions, summary in replicate(
        problem.kernel,
        select(problem.constants, rows),
        distribution,
        Populations(weights, totals, settings.seeds_of(rows)),
        count=settings.count(results.method),
        level=settings.level,
        keep=settings.keep_replicates,
        chunk_size=settings.chunk_size,
        advance=advance,
    ):
        _enter(results, rows[positions], summary)


def _enter(results: Results, rows: Ints, summary: Summary) -> None:
    results.limits[:, rows] = summary.limits.T
    results.se[rows] = np.where(np.isnan(results.se[rows]), summary.spread, results.se[rows])
    if results.method.bag:
        results.size[rows] = np.maximum(summary.median, results.observed[rows])
    count, listed = int(summary.statuses[0].sum()), rows.tolist()
    for row, usual in zip(listed, summary.statuses[:, 0].tolist(), strict=True):
        results.own_details[row].update(replicates=count, degenerate=count - usual)
    if results.method.bag:
        for row, mean in zip(listed, summary.mean.tolist(), strict=True):
            results.own_details[row]["mean"] = mean
        for i in np.flatnonzero(~np.isfinite(summary.median)):
            cause = STATUSES[summary.not_finite[i].argmax()]
            message = f"Half or more of the bag has no finite size. {cause.meaning}"
            results.fail_one(listed[i], cause.note(message))
    for i in np.flatnonzero(summary.statuses[:, 0] < count):
        results.own_notes[listed[i]].append(_degenerate(summary.statuses[i].tolist()))
    if summary.sizes is not None:
        results.replicates.update(zip(listed, summary.sizes, strict=True))


def _weights(results: Results, problem: Problem, rows: Ints) -> Floats:
    """The weight of the zero cell, then of the kernel's cells."""
    cells, unseen = problem.cells[rows], np.zeros(len(rows))
    if results.method.bag == "dirichlet":
        cells = cells + [_pseudo_counts(results.data[row], problem) for row in rows.tolist()]
    elif not results.method.bag:
        # A bag holds the number seen fixed. The bootstrap lets it vary, by giving the zero cell
        # its estimate (Mao and Lindsay 2001a, section 4.5).
        unseen = np.maximum(np.floor(results.zero_cell[rows] + _ROUNDING_SLACK), 0.0)
    return np.column_stack([unseen, cells])


def _pseudo_counts(table: Any, problem: Problem) -> Any:
    width = problem.cells.shape[1]
    if problem.members is not None:  # One for each pattern that occurs.
        return np.bincount(problem.members, minlength=width)
    exact = table.counts[table.counts != table.tail]
    smoothed = np.union1d(exact, np.arange(1, min(exact.max(), LAST_SMOOTHED) + 1))
    added = np.bincount(np.where(smoothed < width, smoothed, 0), minlength=width)
    added[0] += table.tail is not None
    return added


def _degenerate(tally: list[int]) -> Note:
    kinds = ", ".join(f"{count:,} {STATUSES[i]}" for i, count in enumerate(tally) if i and count)
    return Note(
        "degenerate-replicates",
        f"{sum(tally[1:]):,} of {sum(tally):,} replicates were degenerate ({kinds}). "
        "Resampling small frequencies does this; it is no fault in the data.",
        "They stay in the percentiles, as infinite where the estimate diverges.",
    )
