"""One method on one batch of samples: the driver, on the host."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from jaxest.common import Status, in_float64
from jaxest.data import Batch, Mask, Stack, within_population
from jaxest.estimates._results import Results
from jaxest.methods import Answer, Fit, Method, UnusableError
from jaxest.pure.driver import Job, Settings, Solution, answered, refused, solve
from jaxest.runtime import placed, select


@in_float64
def run(method: Method, data: Batch, settings: Settings, advance: Callable[[int], None]) -> Results:
    """`advance` is told of each step of work; a sample has one, and one for each replicate."""
    left = len(data) * (settings.count(method) + 1)

    def count(steps: int) -> None:
        nonlocal left
        left -= steps
        advance(steps)

    with placed(settings.seconds(method, len(data))):
        converted = method.convert(within_population(data, settings.population_size))
        job = Job(method, data, converted, settings, settings.seeds_of(len(data)), advance=count)
        solution = solve(job) if method._has_kernel else solve(job, _by_answers)
    advance(left)
    return Results(job, solution, _describer(job, solution))


def _by_answers(job: Job, solution: Solution) -> Solution:
    """For a method that samples a posterior, and answers one table at a time."""
    method: Any = job.method
    if isinstance(job.data, Stack):
        solution = refused(job, solution, method.refusals(job.data), method.needs_singletons)
    rows, answers = np.flatnonzero(solution.status == Status.OK.number), {}
    try:
        for row, answer in zip(rows.tolist(), _answers(job, rows), strict=True):
            if not job.settings.keep_replicates:
                answer.draws = np.empty(0)
                answer.details.pop("draws", None)
            answers[row] = answer
            job.advance(1)
    except UnusableError as unusable:
        return refused(job, solution, [(True, unusable.note)], needs_singletons=False)
    return answered(solution, answers)


def _answers(job: Job, rows: Any) -> Iterator[Answer]:
    method: Any = job.method
    level, seeds, chunk_size = job.settings.level, job.seeds[rows].tolist(), job.settings.chunk_size
    if not len(rows):
        return
    if isinstance(job.data, Stack):
        yield from method.answers(job.data, rows, level, seeds, chunk_size)
    else:
        yield method.answer_profiles(job.data.profiles, level, seeds[0], chunk_size)


def _describer(job: Job, solution: Solution) -> Callable[[int], dict[str, Any]] | None:
    """What gives a row's details when they are asked for. It can be pickled."""
    if job.method.bag:
        return partial(_describe_bag, job.method, job.data) if solution.interval != "none" else None
    if (fit := solution._details.get("fit")) is None:
        return None
    usable = solution._details["fitted"] & (fit.status != Status.NOT_CONVERGED.number)
    return partial(_describe, job.method, job.data, fit, usable)


def _describe(method: Method, data: Batch, fit: Fit, usable: Mask, row: int) -> dict[str, Any]:
    return method.details(data[row], select(fit, row)) if usable[row] else {}


def _describe_bag(method: Method, data: Batch, row: int) -> dict[str, Any]:
    return method.bag_details(data[row])
