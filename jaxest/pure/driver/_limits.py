"""The limits, in the order lower, upper and one-sided lower, and their corrections."""

from statistics import NormalDist
from typing import Any

import numpy as np

from jaxest.common import Note, Status
from jaxest.data import AnyArray, Batch, Floats, Mask, Stack, namespace
from jaxest.methods import Fit, Method, Problem
from jaxest.methods.bounds import FEW_DOUBLETONS, capped
from jaxest.numerics import may_hold
from jaxest.pure.driver._solution import (
    WITH_NUMBERS,
    Solution,
    flagged,
    has,
    limits_of,
    with_limits,
)
from jaxest.resampling import tail_shares

# Beyond this a count is as smooth as any formula.
_FEW_UNSEEN = 1e4
_FEW_DOUBLETONS = Note(
    "few-doubletons",
    "So few classes were seen twice that the replicates would put the lower limits too high. They "
    "come from an exact test instead.",
    "Sample more to raise them.",
)
_NO_SPREAD = Note(
    "no-spread",
    "The interval came out with no width, which is no proof of certainty.",
    "Only the lower limit is given.",
)
_NO_INTERVAL = Note(
    "no-interval",
    "A limit could not be computed. In its place stands the number seen, or infinity, which say "
    "nothing about these data.",
    "Draw replicates if there were none, or use another method.",
)
_IMPRECISE = Note(
    "imprecise",
    "The standard error exceeds the size itself, so the size says little.",
    "Report the lower limit. For a moment bound, a lower order or a bag is steadier.",
)


def asymptotic(kind: str, observed: AnyArray, size: AnyArray, se: AnyArray, level: float) -> Any:
    """A column of three limits for each size.

    "normal" is N + z se, and "log-normal" N exp(z se/N) (Mao and Lindsay 2001a, equations 19
    and 20). "log-unseen" takes the unseen count f0 as log-normal (Chao 1987):
    n + f0 exp(z sqrt(log(1 + se²/f0²))).
    """
    z = np.array([[NormalDist().inv_cdf(share)] for share in tail_shares(level)])
    xp, (observed, size, se) = namespace(size), (each[None] for each in (observed, size, se))
    with np.errstate(all="ignore"):
        if kind == "normal":
            return size + z * se
        if kind == "log-normal":
            return size * xp.exp(z * se / size)
        unseen = size - observed
        return observed + unseen * xp.exp(z * xp.sqrt(xp.log1p((se / unseen) ** 2)))


def surrounding(limits: Floats, observed: Any, size: Any) -> Floats:
    """The limits, widened until observed <= lower <= size <= upper. NaN stays NaN.

    The percentiles of a skewed bootstrap can all lie on one side of the size, above all at a low
    level. A wider interval holds at least as often.
    """
    xp, (lower, upper, one_sided) = namespace(limits), limits
    below = [xp.maximum(xp.minimum(each, size), observed) for each in (lower, one_sided)]
    return xp.stack([below[0], xp.maximum(upper, size), below[1]])


def with_whole_counts(limits: Floats, observed: float, size: float, level: float) -> Floats:
    """The limits, widened to those of a Poisson count with the unseen count as its mean.

    Even a known model leaves that much to chance. It matters where only a few are missed, and a
    smooth formula would rule out that none are.
    """
    from scipy.special import pdtrik

    unseen = size - observed
    if not 0 < unseen < _FEW_UNSEEN:
        return limits
    shares = np.array(tail_shares(level))
    counts = observed + np.where(shares > np.exp(-unseen), np.ceil(pdtrik(shares, unseen)), 0)
    return np.where([False, True, False], np.maximum(limits, counts), np.minimum(limits, counts))


def by_profile(
    method: Method, problem: Problem, fit: Fit, solution: Solution, level: float
) -> Solution:
    unseen = [
        method.profile_limits(problem, fit, row, level) if may_hold(ok) else np.full(3, np.nan)
        for row, ok in enumerate(has(solution, Status.OK))
    ]
    limits = solution.observed[None] + namespace(solution.size).column_stack(unseen)
    return with_limits(solution, limits, interval="profile")


def for_few_doubletons(solution: Solution, data: Batch, level: float) -> Solution:
    """A refinement of Chao's bound is no surer than f1 and f2 allow."""
    few = has(solution, Status.OK) & (data.doubletons < FEW_DOUBLETONS)
    if not may_hold(few):
        return solution
    observed, limits = solution.observed[None], limits_of(solution)[::2]
    allowed = capped(
        limits - observed, solution.unseen, data, few, np.array(tail_shares(level)[::2])
    )
    is_lowered = allowed < limits - observed
    lower, one_sided = data.xp.where(is_lowered, observed + allowed, limits)
    solution = with_limits(solution, (lower, solution.upper, one_sided))
    return flagged(solution, [(is_lowered.any(axis=0), _FEW_DOUBLETONS)])


def within_population(solution: Solution, stack: Stack, level: float) -> Solution:
    """The rest of a finite population holds a whole number of classes, at most one a member."""
    rows = zip(
        limits_of(solution).T, solution.observed.tolist(), solution.size.tolist(), strict=True
    )
    limits = np.column_stack([with_whole_counts(*row, level) for row in rows])
    if not stack.occasions:
        limits = np.minimum(
            limits, stack.observed + (stack.population_size or 0) - stack.individuals
        )
    return with_limits(solution, limits)


def finished(solution: Solution, is_census: Mask) -> Solution:
    """Every table keeps the promise observed <= lower <= size <= upper, or has no limits."""
    xp, observed, stands = namespace(solution.size), solution.observed, has(solution, *WITH_NUMBERS)
    se, limits = (
        xp.where(stands, solution.se, np.nan),
        xp.where(stands[None], limits_of(solution), np.nan),
    )
    is_flat = (limits[1] <= xp.maximum(limits[0], observed)) & ~is_census
    lower, upper, one_sided = limits = surrounding(limits, observed, solution.size)
    notes = [
        (stands & xp.isnan(limits).any(axis=0), _NO_INTERVAL),
        (xp.isfinite(se) & (se > solution.size), _IMPRECISE),
        (is_flat, _NO_SPREAD),
    ]
    upper = xp.where(is_flat | xp.isnan(upper), np.inf, upper)
    ends = xp.fmax(lower, observed), upper, xp.fmax(one_sided, observed)
    return flagged(with_limits(solution, ends, se=se), notes)
