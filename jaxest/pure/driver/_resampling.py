"""The bootstrap and the bag."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxest.common import Status
from jaxest.data import Alone, Batch, Floats, namespace
from jaxest.methods import Method, Problem
from jaxest.numerics import sums_by
from jaxest.pure.driver._settings import Settings
from jaxest.pure.driver._solution import Solution, failed_by_number, has, with_details, with_limits
from jaxest.pure.driver._spreads import Spreads
from jaxest.resampling import Populations, Summary, limits_by, replicate
from jaxest.runtime import Fit, evaluate

# An unseen count that is whole but for rounding must not be floored to one less.
_ROUNDING_SLACK = 1e-9
# Dirichlet(f + 1) adds one class at every count up to the largest. Stopping here keeps one
# count of a million from adding a million classes.
_LAST_SMOOTHED = 30


def resampled(
    method: Method,
    data: Batch,
    problem: Problem,
    solution: Solution,
    settings: Settings,
    seeds: Any,
    advance: Callable[[int], None],
) -> Solution:
    """With the limits from the replicates, and for a bag the median as its size."""
    xp, usable, distribution = data.xp, has(solution, Status.OK), method.bag or "multinomial"
    cells, unseen, constants = problem.cells, xp.zeros(len(data)), problem.constants
    if distribution == "dirichlet":
        cells = cells + _pseudo_counts(data, problem)
    elif not method.bag:
        # A bag holds the number seen fixed. The bootstrap lets it vary, by giving the zero cell
        # its estimate (Mao and Lindsay 2001a, section 4.5).
        unseen = problem.kernel.zero_cell(solution._details["fit"])
        unseen = xp.where(usable, xp.maximum(xp.floor(unseen + _ROUNDING_SLACK), 0.0), 0.0)
    weights = xp.column_stack([unseen, cells])
    if xp is not np and not method.bag:  # The size keeps its derivative.
        weights, constants = jax.lax.stop_gradient((weights, constants))
    totals = data.observed if distribution == "dirichlet" else weights.sum(axis=1)
    is_refined = settings.interval in ("bca", "t") and not method.bag
    draw = partial(
        replicate,
        constants=constants,
        distribution=distribution,
        populations=Populations(weights, totals, seeds),
        usable=usable,
        count=settings.count(method),
        level=settings.level,
        packed=problem._packed,
        keep=settings.keep_replicates or is_refined,
        chunk_size=settings.chunk_size,
    )
    summary = draw(problem.kernel, advance=advance)
    if is_refined:
        spreads = Spreads(problem.kernel, problem.kernel.differentiable or method.has_profile)
        own = evaluate(spreads, weights[:, 1:], constants, usable, settings.chunk_size)[0]
        errors = draw(spreads, advance=lambda _: None) if settings.interval == "t" else None
        summary = summary._replace(limits=_refined(solution.size, summary, own, errors, settings))
    if xp is not np or not settings.keep_replicates:
        summary = summary._replace(sizes=None)
    median = xp.where(usable, xp.maximum(summary.median, solution.observed), np.nan)
    solution = with_limits(
        with_details(solution, summary=summary, resampled=usable),
        xp.where(usable[None], summary.limits.T, np.nan),
        size=median if method.bag else solution.size,
        se=xp.where(usable & xp.isnan(solution.se), summary.spread, solution.se),
    )
    if not method.bag:
        return solution
    causes = xp.where(xp.isfinite(summary.median), 0, summary.not_finite.argmax(axis=1))
    return failed_by_number(solution, causes, "Half or more of the bag has no finite size. ")


def _refined(
    sizes: Any, summary: Summary, own: Fit, errors: Summary | None, settings: Settings
) -> Floats:
    """The BCa or the studentised limits, given the `Spreads` of the tables and their replicates."""
    xp, rows = namespace(sizes), np.array(list(summary.sizes))
    drawn = xp.stack(list(summary.sizes.values()))
    with np.errstate(all="ignore"):
        ratios = errors and own.unseen[rows, None] / xp.stack([errors.sizes[row] for row in rows])
    options = {"acceleration": own.extra[rows], "error_ratios": ratios}
    limits = limits_by(settings.interval or "", settings.level, sizes[rows], drawn, **options)
    places = np.zeros(len(sizes), int)
    places[rows] = np.arange(len(rows))
    return limits[places]


def _pseudo_counts(data: Batch, problem: Problem) -> Floats:
    """One for each pattern that occurs; or for each low count, and each higher one that occurs."""
    xp, (tables, width) = data.xp, problem.cells.shape
    if isinstance(data, Alone):
        return sums_by(problem.members, 1.0 * (data.frequencies > 0), width)[None]
    counts, is_pooled = data.counts, data.counts >= data.tails[data.rows]
    is_high = (data.frequencies > 0) & ((counts > _LAST_SMOOTHED) | is_pooled)
    places = data.rows * width + xp.where(is_pooled | (counts >= width), 0, counts)
    low = np.arange(1, _LAST_SMOOTHED + 1)
    cell_of_low = 1.0 * (np.where(low < width, low, 0)[:, None] == np.arange(width)[None, :])
    of_low = (low[None, :] <= data.largest[:, None]) @ cell_of_low
    return of_low + sums_by(places, 1.0 * is_high, tables * width).reshape(tables, width)
