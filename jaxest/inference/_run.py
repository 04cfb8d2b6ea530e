"""One method on one batch of samples."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from jaxest._precision import in_float64
from jaxest._status import Status
from jaxest.batch._kernel import Fit, select
from jaxest.data._samples import Alone, Batch
from jaxest.data._stack import Stack
from jaxest.inference._data_notes import data_notes
from jaxest.inference._intervals import asymptotic
from jaxest.inference._resampling import resample
from jaxest.inference._results import Results
from jaxest.inference._settings import Settings
from jaxest.methods._base import Mask, Method, Problem, UnusableError
from jaxest.methods._direct import Direct


@in_float64
def run(method: Method, data: Batch, settings: Settings, advance: Callable[[int], None]) -> Results:
    """`advance` is told of each step of work; a sample has one, and one for each replicate."""
    data = method._view(data)
    results = Results(method, data, settings.level)
    results.fail(data.observed == 0, Status.EMPTY._note())
    count, drawn = settings.count(method), 0
    try:
        problem = method._prepare(data)
    except UnusableError as unusable:
        results.fail(True, unusable.note)
    else:
        _refuse(results, problem)
        if isinstance(method, Direct):
            drawn = _answer(results, problem, settings, advance)
        else:
            _points(results, problem, settings.chunk_size)
            if count and len(rows := np.flatnonzero(results.ok)):
                resample(results, problem, rows, settings, advance)
                drawn = count * len(rows)
            _choose_interval(results, problem, settings)
    if isinstance(data, Stack):
        results.shared_notes += data_notes(data)
        unsaid = _lack_singletons(data) & ~results.has(Status.NO_SINGLETONS, Status.EMPTY)
        results.shared_notes.append((unsaid, Status.NO_SINGLETONS._note()))
    results.finish()
    advance(len(data) * (count + 1) - drawn)
    return results


def _refuse(results: Results, problem: Problem) -> None:
    if problem.needs_singletons:
        results.fail(_lack_singletons(results.data), Status.NO_SINGLETONS._note())
    for rows, note in problem.refusals:
        results.fail(rows, note)


def _answer(
    results: Results, problem: Problem, settings: Settings, advance: Callable[[int], None]
) -> int:
    """Enter the answers of a method that makes its own interval, and return their number."""
    method: Any = results.method
    rows, results.interval = np.flatnonzero(results.ok), "posterior"
    seeds = settings.seeds_of(rows).tolist()
    answers = method._answers(
        results.data, problem, rows, settings.level, seeds, settings.chunk_size
    )
    for row, answer in zip(rows.tolist(), answers, strict=False):
        results.size[row], results.se[row] = answer.size, answer.se
        results.limits[:, row] = answer.limits
        results.own_details[row], results.own_notes[row] = answer.details, answer.notes
        if answer.failure:
            results.fail_one(row, answer.failure)
        if settings.keep_replicates:
            results.replicates[row] = answer.draws
        else:
            answer.details.pop("draws", None)
        advance(1)
    return len(rows)


def _points(results: Results, problem: Problem, chunk_size: int | None) -> None:
    method, data, usable = results.method, results.data, results.ok
    if method._bag:
        results.describe = lambda row: method._bag_details(data[row])
    if method._bag or not usable.any():
        return
    fit, results.se = method._fit(data, problem, usable, chunk_size)
    results.fail_by_number(fit.status)
    # Only a bound keeps a negative value: it is one term of a sequence that users inspect.
    withheld = (fit.status == Status.NEGATIVE.number) & (not method.lower_bound)
    stopped = fit.status == Status.NOT_CONVERGED.number
    results.size = np.where(usable & ~withheld & ~stopped, data.observed + fit.unseen, np.nan)
    results.zero_cell = problem.kernel.zero_cell(fit)
    results.shared_notes += [(rows & results.ok, note) for rows, note in method._notes(data, fit)]
    results.describe = partial(_describe, method, data, fit, usable & ~stopped)


def _lack_singletons(data: Batch) -> Mask:
    if isinstance(data, Alone):
        return np.array([1 not in data.profiles.patterns.sum(axis=1)])
    return data.total(data.counts == 1) == 0


def _describe(method: Method, data: Batch, fit: Fit, usable: Mask, row: int) -> dict[str, Any]:
    return method._details(data[row], select(fit, row)) if usable[row] else {}


def _choose_interval(results: Results, problem: Problem, settings: Settings) -> None:
    if settings.count(results.method) and settings.interval in (None, "bootstrap"):
        results.interval = "bag percentiles" if results.method._bag else "bootstrap"
    elif settings.interval == "profile":
        results.interval = "profile"
        for row in np.flatnonzero(results.ok):
            unseen = results.method._profile(problem, row, settings.level)  # type: ignore[attr-defined]
            results.limits[:, row] = results.observed[row] + unseen
    elif results.method._bag or problem.kernel.differentiable:
        results.interval = settings.interval or problem.interval
        results.limits = asymptotic(
            results.interval, results.observed, results.size, results.se, settings.level
        )
