"""One method on one batch of samples."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxest.common import Note, Status, in_float64
from jaxest.data import Alone, Batch, Ints, Stack, within_population
from jaxest.inference._data_notes import data_notes, pooling_notes
from jaxest.inference._intervals import asymptotic, with_chance
from jaxest.inference._resampling import resample
from jaxest.inference._results import Results
from jaxest.inference._settings import Settings
from jaxest.methods.bounds import FEW_DOUBLETONS, capped, ones_and_twos
from jaxest.methods.contract import Mask, Method, Problem, UnusableError
from jaxest.methods.posterior import Answer, PosteriorMethod
from jaxest.resampling import tail_shares
from jaxest.runtime import Fit, beside_the_card, placed, select

_ONLY_ENDLESS = Status.NOT_APPLICABLE.note(
    "This method cannot allow for a sample drawn without replacement, and would be too high.",
    "Use chao1 for a minimum, and ensemble for the total.",
)
_FEW_DOUBLETONS = Note(
    "few-doubletons",
    "So few classes were seen twice that the replicates would put the lower limits too high. They "
    "come from an exact test instead.",
    "Sample more to raise them.",
)


@in_float64
def run(method: Method, data: Batch, settings: Settings, advance: Callable[[int], None]) -> Results:
    """`advance` is told of each step of work; a sample has one, and one for each replicate."""
    with placed(settings.seconds(method, len(data))):
        return _run(method, data, settings, advance)


def _run(
    method: Method, data: Batch, settings: Settings, advance: Callable[[int], None]
) -> Results:
    given, data = data, method.convert(within_population(data, settings.population_size))
    results = Results(method, data, settings.level)
    results.fail(data.observed == 0, Status.EMPTY.note())
    count = settings.count(method)
    if settings.population_size and not method._takes_finite:
        results.fail(True, _ONLY_ENDLESS)
        steps = 0
    elif isinstance(method, PosteriorMethod) and isinstance(data, Stack):
        steps = _enter_answers(results, method, data, settings, advance)
    elif isinstance(method, PosteriorMethod) and isinstance(data, Alone):
        steps = _enter_lone_answer(results, method, data, settings)
    else:
        steps = _enter_fits(results, settings, advance)
    if isinstance(method, PosteriorMethod) and isinstance(given, Alone):
        note = method._objection(given.profiles)
        if note and results.with_numbers[0]:
            results.fail_one(0, note)
    if isinstance(data, Stack):
        results.shared_notes += [(rows & ~results.is_census, n) for rows, n in data_notes(data)]
        if isinstance(given, Alone):
            results.shared_notes += [(results.ok, note) for note in pooling_notes(given.profiles)]
        unsaid = _lack_singletons(data) & ~results.has(Status.NO_SINGLETONS, Status.EMPTY)
        results.shared_notes.append((unsaid & ~results.is_census, Status.NO_SINGLETONS.note()))
    results.finish()
    advance(len(data) * (count + 1) - steps)
    return results


def _enter_fits(results: Results, settings: Settings, advance: Callable[[int], None]) -> int:
    """Enter the estimates and intervals of a method with a kernel. Returns the steps reported."""
    try:
        problem = results.method.prepare(results.data)
    except UnusableError as unusable:
        results.fail(True, unusable.note)
        return 0
    _refuse(results, problem.refusals, problem.needs_singletons)
    # Compiling one table's own fit for a card would take longer than its replicates do there.
    is_lone = len(results.data) == 1 and settings.count(results.method)
    with beside_the_card() if is_lone else nullcontext():
        fit = _points(results, problem, settings.chunk_size)
    if settings.replicates is None and problem.most_replicates is not None:
        affordable = min(settings.count(results.method), problem.most_replicates)
        if affordable or settings.interval != "bootstrap":
            settings = replace(settings, replicates=affordable)
    count, rows = settings.count(results.method), np.flatnonzero(results.ok)
    if count and len(rows):
        resample(results, problem, rows, settings, advance)
    _choose_interval(results, problem, fit, settings)
    if results.method._refines_chao and results.interval in ("bootstrap", "bag percentiles"):
        _allow_for_few_doubletons(results)
    if settings.population_size:
        _as_limits_of_a_count(results, rows)
    return count * len(rows)


def _as_limits_of_a_count(results: Results, rows: Ints) -> None:
    """The rest of a finite population holds a whole number of classes, at most one a member."""
    stack: Any = results.data
    for row in rows.tolist():
        known = results.observed[row], results.size[row], results.level
        results.limits[:, row] = with_chance(results.limits[:, row], *known)
    if not stack.occasions:
        most = stack.observed + stack.population_size - stack.individuals
        results.limits = np.minimum(results.limits, most)


def _allow_for_few_doubletons(results: Results) -> None:
    few = results.ok & (ones_and_twos(results.data)[1] < FEW_DOUBLETONS)
    if not few.any():
        return
    observed, lowered = results.observed[few], np.zeros(len(few), bool)
    for side in (0, 2):
        limits, share = results.limits[side, few] - observed, tail_shares(results.level)[side]
        allowed = capped(limits, results.size[few] - observed, results.data, few, share)
        lowered[few] |= allowed < limits
        results.limits[side, few] = np.where(
            allowed < limits, observed + allowed, results.limits[side, few]
        )
    results.shared_notes.append((lowered, _FEW_DOUBLETONS))


def _refuse(
    results: Results, refusals: Iterable[tuple[Mask, Note]], needs_singletons: bool
) -> None:
    if needs_singletons:
        results.fail(
            _lack_singletons(results.data) & ~results.is_census, Status.NO_SINGLETONS.note()
        )
    for rows, note in refusals:
        results.fail(rows, note)


def _enter_answers(
    results: Results,
    method: PosteriorMethod,
    stack: Stack,
    settings: Settings,
    advance: Callable[[int], None],
) -> int:
    """Enter the answers of a method that makes its own interval. Returns the steps reported."""
    _refuse(results, method.refusals(stack), method.needs_singletons)
    rows, results.interval = np.flatnonzero(results.ok), "posterior"
    if not len(rows):
        return 0
    seeds = settings.seeds_of(rows).tolist()
    answers = method.answers(stack, rows, settings.level, seeds, settings.chunk_size)
    for row, answer in zip(rows.tolist(), answers, strict=True):
        _enter_answer(results, row, answer, settings)
        advance(1)
    return len(rows)


def _enter_lone_answer(
    results: Results, method: PosteriorMethod, data: Alone, settings: Settings
) -> int:
    results.interval = "posterior"
    seed = int(settings.seeds_of(np.zeros(1, np.int64))[0])
    try:
        if results.ok[0]:
            answer = method.answer_profiles(
                data.profiles, settings.level, seed, settings.chunk_size
            )
            _enter_answer(results, 0, answer, settings)
    except UnusableError as unusable:
        results.fail(True, unusable.note)
    return 0


def _enter_answer(results: Results, row: int, answer: Answer, settings: Settings) -> None:
    results.size[row], results.se[row] = answer.size, answer.se
    results.limits[:, row] = answer.limits
    results.own_details[row], results.own_notes[row] = answer.details, answer.notes
    if answer.failure:
        results.fail_one(row, answer.failure)
    if settings.keep_replicates:
        results.replicates[row] = answer.draws
    else:
        answer.details.pop("draws", None)


def _points(results: Results, problem: Problem, chunk_size: int | None) -> Fit | None:
    method, data, usable = results.method, results.data, results.ok
    if method.bag:
        results.describe = partial(_describe_bag, method, data)
    if method.bag or not usable.any():
        return None
    fit, results.se = method.fit(data, problem, usable, chunk_size)
    results.fail_by_number(fit.status)
    stopped = fit.status == Status.NOT_CONVERGED.number
    results.size = np.where(usable, data.observed + fit.unseen, np.nan)
    results.zero_cell = problem.kernel.zero_cell(fit)
    results.shared_notes += [(rows & results.ok, note) for rows, note in method.notes(data, fit)]
    results.describe = partial(_describe, method, data, fit, usable & ~stopped)
    return fit


def _lack_singletons(data: Batch) -> Mask:
    if isinstance(data, Alone):
        return np.array([1 not in data.profiles.patterns.sum(axis=1)])
    return data.singletons == 0


def _describe(method: Method, data: Batch, fit: Fit, usable: Mask, row: int) -> dict[str, Any]:
    return method.details(data[row], select(fit, row)) if usable[row] else {}


def _describe_bag(method: Method, data: Batch, row: int) -> dict[str, Any]:
    return method.bag_details(data[row])


def _choose_interval(results: Results, problem: Problem, fit: Any, settings: Settings) -> None:
    method, kind = results.method, settings.interval or problem.interval
    if settings.count(method) and settings.interval in (None, "bootstrap"):
        results.interval = "bag percentiles" if method.bag else "bootstrap"
    elif kind == "profile":
        results.interval = kind
        for row in np.flatnonzero(results.ok).tolist():
            unseen = method.profile_limits(problem, fit, row, settings.level)
            results.limits[:, row] = results.observed[row] + unseen
    elif method.bag or problem.kernel.differentiable or method.has_profile:
        results.interval = kind
        results.limits = asymptotic(
            kind, results.observed, results.size, results.se, settings.level
        )
