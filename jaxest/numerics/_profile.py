"""Limits for the unseen count u, at which a profile log-likelihood has fallen by z²/2.

Both searches move in log(1 + u), on the host or within a trace. They ask the log-likelihood for
three counts at a time, and it answers NaN where its fit fails.
"""

from __future__ import annotations

from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from jaxest.data import AnyArray, namespace
from jaxest.numerics._either import repeat

LogLikelihood = Callable[[Any], AnyArray]

_MOST_CLIMBS, _MOST_REFINEMENTS = 20, 60
# As shares of a stride: the spacing of differences, and the moves at which the searches end.
_SPACING, _AT_THE_PEAK, _AT_THE_LIMIT = 0.02, 1e-3, 1e-8


class _Brackets(NamedTuple):
    """For each limit, a point on either side. A gap is the root of twice the fall, less |z|."""

    inside: AnyArray
    inside_gap: AnyArray
    outside: AnyArray
    outside_gap: AnyArray  # NaN until a point outside has been found.
    last: AnyArray  # The point that was tried last; in the end, the limit.
    refinements: AnyArray
    done: AnyArray


def highest(
    log_likelihood: LogLikelihood, unseen: AnyArray, stride: AnyArray
) -> tuple[AnyArray, AnyArray]:
    """The count at the peak that is within a few strides of `unseen`, and the value there."""
    xp, spacing = namespace(stride), _SPACING * stride

    def climb(state: tuple[Any, ...]) -> tuple[Any, ...]:
        point, _, best, top, climbs = state
        points = xp.maximum(point, spacing) + spacing * np.array([-1.0, 0.0, 1.0])
        below, middle, above = values = log_likelihood(xp.expm1(points))
        slope, bend = (above - below) / 2, xp.maximum(2 * middle - above - below, 1e-300)
        step = xp.clip(spacing * slope, -stride * bend, stride * bend) / bend
        following = xp.maximum(points[1] + step, 0.0)
        best = xp.where(values.max() > top, points[values.argmax()], best)
        return following, abs(following - point), best, xp.fmax(values.max(), top), climbs + 1

    def going_on(state: tuple[Any, ...]) -> Any:
        return (state[1] > _AT_THE_PEAK * stride) & (state[-1] < _MOST_CLIMBS)

    start = xp.log1p(unseen)
    best, top = repeat(going_on, climb, (start, stride, start, xp.float64(-np.inf), 0))[2:4]
    return xp.expm1(best), top


def profile_limits(
    log_likelihood: LogLikelihood,
    peak: tuple[AnyArray, AnyArray],
    shares: tuple[float, ...],
    stride: AnyArray | float,
    most: float,
) -> Any:
    """The limits with these `shares` below them, from the count and the value at the `peak`.

    Each walks outward by strides, since the likelihood can have a second mode. Then false position
    closes in, with the Illinois rule (Dowell and Jarratt 1971). A limit beyond `most`, or one that
    a failed fit hides, is given as the widest there can be.
    """
    xp, z = namespace(peak[1]), np.array([NormalDist().inv_cdf(share) for share in shares])
    ends, widest = np.where(z > 0, np.log1p(most), 0.0), np.where(z > 0, np.inf, 0.0)

    def turn(old: _Brackets) -> _Brackets:
        is_walking = xp.isnan(old.outside_gap)
        share = old.inside_gap / (old.inside_gap - old.outside_gap)
        further = xp.clip(old.inside + np.sign(z) * stride, 0.0, np.log1p(most))
        point = xp.where(is_walking, further, old.inside + share * (old.outside - old.inside))
        point = xp.where(old.done, old.inside, point)
        gap = xp.sqrt(2 * xp.maximum(peak[1] - log_likelihood(xp.expm1(point)), 0.0)) - abs(z)
        is_inside = gap < 0
        # An end that stays for a second turn counts for half as much.
        kept = xp.where(is_inside == (old.last == old.inside), 0.5, 1.0)
        kept = xp.where(is_walking, 1.0, kept)
        is_lost = xp.isnan(gap) | (is_walking & is_inside & (point == ends))
        is_near = ~is_walking & (abs(point - old.last) <= _AT_THE_LIMIT * stride)
        return _Brackets(
            xp.where(is_inside, point, old.inside),
            xp.where(is_inside, gap, kept * old.inside_gap),
            xp.where(is_inside, old.outside, point),
            xp.where(is_inside, kept * old.outside_gap, gap),
            xp.where(old.done, old.last, xp.where(is_lost, widest, point)),
            old.refinements + ~is_walking,
            old.done | is_lost | is_near | (old.refinements >= _MOST_REFINEMENTS),
        )

    start, unknown = xp.full(len(z), xp.log1p(peak[0])), np.full(len(z), np.nan)
    first = _Brackets(start, -abs(z), start, unknown, start, np.zeros(len(z), int), z == 0)
    with np.errstate(invalid="ignore"):
        return xp.expm1(repeat(lambda state: ~state.done.all(), turn, first).last)
