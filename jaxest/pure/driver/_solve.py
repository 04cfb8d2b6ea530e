"""Refuse, fit, resample, set the limits, and settle the status."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxest.common import InputError, Note, Status
from jaxest.data import Alone, AnyArray, Batch, Mask, Stack, namespace
from jaxest.methods import Fit, Method, Problem, UnusableError
from jaxest.numerics import computed_once, may_hold, sums_by
from jaxest.pure.driver import _limits
from jaxest.pure.driver._data_notes import data_notes, pooling_notes
from jaxest.pure.driver._resampling import resampled
from jaxest.pure.driver._settings import RESAMPLED, Settings
from jaxest.pure.driver._solution import (
    WITH_NUMBERS,
    Solution,
    blank,
    failed,
    failed_by_number,
    flagged,
    has,
    overruled,
    warnings_last,
    with_details,
    with_limits,
)
from jaxest.runtime import beside_the_card

_ONLY_ENDLESS = Status.NOT_APPLICABLE.note(
    "This method cannot allow for a sample drawn without replacement, and would be too high.",
    "Use chao1 for a minimum, and ensemble for the total.",
)
_LOWER_BOUND = Note(
    "lower-bound",
    "This is a lower bound. It says how many classes there are at least, and cannot say how many "
    "more, so its upper limit is no limit on the population.",
    "For a minimum, quote one such method's lower limit; moment is the usual choice.",
)
DEGENERATE = Note(
    "degenerate-replicates",
    "Some replicates were degenerate. Resampling small frequencies does this; it is no fault in "
    "the data.",
    "They stay in the percentiles, as infinite where the estimate diverges.",
)


@dataclass(frozen=True)
class Job:
    """One method on one batch.

    Attributes:
        given: the data as they came.
        data: the same, as the method has converted them.
        seeds: one for each table.
        wants_limits: false if only the size and the status are read.
        advance: on the host, it is told of finished replicates.
    """

    method: Method
    given: Batch
    data: Batch
    settings: Settings
    seeds: AnyArray
    wants_limits: bool = True
    advance: Callable[[int], None] = lambda _: None

    @property
    def is_census(self) -> Mask:
        """Whether each sample is the whole of a finite population."""
        is_table = isinstance(self.data, Stack)
        return self.data.times_left == 0 if is_table else np.zeros(1, bool)  # type: ignore[union-attr]


def refused(job: Job, solution: Solution, refusals: Any, needs_singletons: bool) -> Solution:
    lacking = (job.data.singletons == 0) & ~job.is_census & needs_singletons
    return failed(solution, [(lacking, Status.NO_SINGLETONS.note()), *refusals])


def _by_kernel(job: Job, solution: Solution) -> Solution:
    try:
        problem = _prepared(job.method, job.data)
    except UnusableError as unusable:
        return failed(solution, [(True, unusable.note)])
    problem = replace(problem, _level=job.settings.level if job.wants_limits else None)
    solution = refused(job, solution, problem.refusals, problem.needs_singletons)
    method, settings = job.method, job.settings.affordable(job.method, problem.most_replicates)
    if not method.bag:
        if not may_hold(has(solution, Status.OK)):
            return solution
        solution = _fitted(job, problem, solution)
    if settings.count(method) and may_hold(has(solution, Status.OK)):
        solution = resampled(method, job.data, problem, solution, settings, job.seeds, job.advance)
    if not job.wants_limits:
        return solution
    solution = _with_interval(method, problem, solution, settings)
    if method._refines_chao and solution.interval in (*RESAMPLED, "bag percentiles"):
        solution = _limits.for_few_doubletons(solution, job.data, settings.level)
    if isinstance(job.data, Stack) and job.data.population_size and not _has_own_limits(problem):
        solution = _limits.within_population(solution, job.data, settings.level)
    return solution


def solve(job: Job, find: Callable[[Job, Solution], Solution] = _by_kernel) -> Solution:
    """`find` enters the size and the limits. The host has its own for a method without a kernel."""
    method, data = job.method, job.data
    solution = failed(blank(method.observed(data)), [(data.observed == 0, Status.EMPTY.note())])
    if job.settings.population_size and not method._takes_finite:
        solution = failed(solution, [(True, _ONLY_ENDLESS)])
    else:
        solution = find(job, solution)
    if "fit" in solution._details:
        solution = failed(solution, method._misfits(data, solution._details["fit"]))
    solution = overruled(solution, method._objections(job.given))
    if job.wants_limits and isinstance(data, Stack):
        solution = flagged(solution, _about_the_table(job, data, solution), ~job.is_census)
    solution = failed(solution, [(~data.xp.isfinite(solution.size), Status.UNDEFINED.note())])
    solution = replace(solution, size=computed_once(_reported_size(method, solution)))
    if not job.wants_limits:
        return solution
    solution = _limits.finished(solution, job.is_census)
    if solution.interval == "posterior":  # Its warning stands beside what it assumes.
        solution = warnings_last(solution)
    return flagged(solution, _about_the_method(job, solution))


def _prepared(method: Method, data: Batch) -> Problem:
    problem = method.prepare(data)
    if data.xp is np or isinstance(data, Stack) or _has_own_limits(problem):
        return problem
    # The method saw only which patterns there are. That fixes all of the problem but its cells.
    if getattr(method, "weights", None) == "effort" and data.profiles.occasions is None:
        raise InputError("weights=effort reads the data on the host. Give the weights as numbers.")
    if problem.members is None or method.observed(Alone(data.profiles))[0] != len(problem.members):
        raise InputError(f"{method} has no pure function on several lists. Use jaxest.estimate.")
    cells = sums_by(problem.members, data.frequencies, problem.cells.shape[1])[None]
    problem = replace(problem, cells=cells, refusals=[] if problem._check else problem.refusals)
    if problem._check:
        problem._check(problem)
    return problem


def _fitted(job: Job, problem: Problem, solution: Solution) -> Solution:
    method, data, usable = job.method, job.data, has(solution, Status.OK)
    fit, se = computed_once(_fit(job, problem, usable))
    size = data.xp.where(usable, data.observed + fit.unseen, np.nan)
    solution = failed_by_number(replace(solution, size=size, se=se), fit.status)
    if job.wants_limits:
        solution = flagged(solution, method.notes(data, fit), has(solution, Status.OK))
    return with_details(solution, fit=fit, fitted=usable)


def _fit(job: Job, problem: Problem, usable: Mask) -> tuple[Fit, Any]:
    arguments = job.data, problem, usable, job.settings.chunk_size
    # Compiling one table's own fit for a card would take longer than its replicates do there.
    is_lone = job.data.xp is np and len(usable) == 1 and job.settings.count(job.method)
    try:
        with beside_the_card() if is_lone else nullcontext():
            return job.method.fit(*arguments)
    except TypeError:
        if job.wants_limits:
            raise
        return Method.fit(job.method, *arguments)  # A user's own `fit` need not be traceable.


def _has_own_limits(problem: Problem) -> bool:
    return problem.interval == "posterior"


def _with_interval(
    method: Method, problem: Problem, solution: Solution, settings: Settings
) -> Solution:
    kind, details = settings.interval or problem.interval, solution._details
    if _has_own_limits(problem):
        return with_limits(solution, details["fit"].extra["limits"].T, interval=problem.interval)
    if settings.count(method) and settings.interval in (None, *RESAMPLED):
        name = "bag percentiles" if method.bag else settings.interval or "bootstrap"
        return replace(solution, interval=name)
    if kind == "profile":
        return _limits.by_profile(method, problem, details["fit"], solution, settings.level)
    if method.bag or problem.kernel.differentiable or method.has_profile:
        numbers = solution.observed, solution.size, solution.se
        return with_limits(
            solution, _limits.asymptotic(kind, *numbers, settings.level), interval=kind
        )
    return solution


def _reported_size(method: Method, solution: Solution) -> Any:
    """The size as its status leaves it. NaN stands for a table that was not fitted."""
    xp = namespace(solution.size)
    # Only a bound keeps a negative value: it is one term of a sequence that users inspect.
    withheld = has(solution, Status.NOT_CONVERGED, Status.NO_ESTIMATE)
    withheld |= has(solution, Status.NEGATIVE) & (not method.lower_bound)
    size = xp.where(withheld, np.nan, solution.size)
    # The number seen is itself a lower bound, and all that data without singletons show.
    is_plain = has(solution, Status.EMPTY, Status.NO_SINGLETONS) | method.lower_bound
    is_plain &= ~xp.isfinite(size) & ~has(solution, Status.BOUNDARY)
    return xp.where(is_plain, solution.observed, size)


def _about_the_table(job: Job, table: Stack, solution: Solution) -> Iterator[tuple[Mask, Note]]:
    yield from data_notes(table)
    if isinstance(job.given, Alone):
        yield from (
            (rows & has(solution, Status.OK), note) for rows, note in pooling_notes(job.given)
        )
    unsaid = ~has(solution, Status.NO_SINGLETONS, Status.EMPTY)
    yield (table.singletons == 0) & unsaid, Status.NO_SINGLETONS.note()


def _about_the_method(job: Job, solution: Solution) -> Iterator[tuple[Mask, Note]]:
    details = solution._details
    yield has(solution, Status.OK) & job.method.lower_bound, _LOWER_BOUND
    if "fit" in details:
        for rows, note in job.method._assumptions(job.data, details["fit"]):
            yield rows & has(solution, *WITH_NUMBERS), note
    if "summary" in details:
        yield details["resampled"] & details["summary"].statuses[:, 1:].any(axis=1), DEGENERATE
