"""The bootstrap and the bag."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxest._status import STATUSES, Note
from jaxest.batch._dirichlet import dirichlet
from jaxest.batch._kernel import select
from jaxest.batch._multinomial import multinomial
from jaxest.batch._replicates import replicate
from jaxest.batch._sampler import Sampler
from jaxest.inference._intervals import percentiles, summary
from jaxest.inference._results import Results
from jaxest.inference._settings import Settings
from jaxest.methods._base import Problem

# Dirichlet(f + 1) adds one class at every count up to the largest. Stopping here keeps one
# count of a million from adding a million classes.
_LAST_SMOOTHED = 30


def resample(
    results: Results,
    problem: Problem,
    row: int,
    settings: Settings,
    advance: Callable[[int], None],
) -> None:
    """Draw one sample's replicates, and enter what they show."""
    method, count = results.method, settings.count(results.method)
    sampler = _sampler(results, problem, row, settings.seed_of(row))
    constants = select(problem.constants, row)
    sizes, statuses = replicate(
        problem.kernel, constants, sampler, count, settings.chunk_size, advance
    )
    ordered = np.sort(sizes)
    median, mean, deviation = summary(ordered)
    details = results.own_details[row]
    details.update(replicates=count, degenerate=int(np.count_nonzero(statuses)))
    if method._bag:
        results.size[row] = max(median, results.observed[row])
        details["mean"] = float(mean)
        if not np.isfinite(median):
            cause = STATUSES[np.bincount(statuses[~np.isfinite(sizes)]).argmax()]
            message = f"Half or more of the bag has no finite size. {cause.meaning}"
            results.fail_one(row, cause._note(message))
    if np.isnan(results.se[row]):
        results.se[row] = deviation
    results.limits[:, row] = percentiles(ordered, settings.level)
    if details["degenerate"]:
        results.own_notes[row].append(_degenerate(statuses))
    if settings.keep_replicates:
        results.replicates[row] = sizes


def _sampler(results: Results, problem: Problem, row: int, seed: int) -> Sampler:
    cells, observed = problem.cells[row], results.data.observed[row]
    if results.method._bag == "dirichlet":
        added = _pseudo_counts(results.data[row], problem)
        return dirichlet(np.append(0.0, cells + added), observed, seed)
    # A bag holds the number seen fixed. The bootstrap lets it vary, by giving the zero cell
    # its estimate (Mao and Lindsay 2001a, section 4.5).
    unseen = 0.0 if results.method._bag else np.floor(results.zero_cell[row] + 1e-9)
    return multinomial(np.append(max(unseen, 0.0), cells), seed)


def _pseudo_counts(table: Any, problem: Problem) -> Any:
    width = problem.cells.shape[1]
    if problem.members is not None:  # One for each pattern that occurs.
        return np.bincount(problem.members, minlength=width)
    exact = table.counts[table.counts != table.tail]
    smoothed = np.union1d(exact, np.arange(1, min(exact.max(), _LAST_SMOOTHED) + 1))
    added = np.bincount(np.where(smoothed < width, smoothed, 0), minlength=width)
    added[0] += table.tail is not None
    return added


def _degenerate(statuses: Any) -> Note:
    counts = np.bincount(statuses)
    kinds = ", ".join(f"{counts[i]:,} {STATUSES[i]}" for i in np.flatnonzero(counts) if i)
    return Note(
        "degenerate-replicates",
        f"{counts[1:].sum():,} of {len(statuses):,} replicates were degenerate ({kinds}). "
        "Resampling small frequencies does this; it is no fault in the data.",
        "They stay in the percentiles, as infinite where the estimate diverges.",
    )
