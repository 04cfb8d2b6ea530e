"""Limits from a standard error: lower, upper and one-sided lower."""

from statistics import NormalDist
from typing import Any

import numpy as np

from jaxest.data import Floats
from jaxest.resampling import tail_shares

# Beyond this a count is as smooth as any formula.
_FEW_UNSEEN = 1e4


def asymptotic(kind: str, observed: Floats, size: Floats, se: Floats, level: float) -> Floats:
    """A column of three limits for each size.

    "normal" is N + z se, and "log-normal" N exp(z se/N) (Mao and Lindsay 2001a, equations 19
    and 20). "log-unseen" takes the unseen count f0 as log-normal (Chao 1987):
    n + f0 exp(z sqrt(log(1 + se²/f0²))).
    """
    z = np.array([[NormalDist().inv_cdf(share)] for share in tail_shares(level)])
    with np.errstate(all="ignore"):
        if kind == "normal":
            return size + z * se
        if kind == "log-normal":
            return size * np.exp(z * se / size)
        unseen = size - observed
        return observed + unseen * np.exp(z * np.sqrt(np.log1p((se / unseen) ** 2)))


def surrounding(limits: Floats, observed: Any, size: Any) -> Floats:
    """The limits, widened until observed <= lower <= size <= upper. NaN stays NaN.

    The percentiles of a skewed bootstrap can all lie on one side of the size, above all at a low
    level. A wider interval holds at least as often.
    """
    lower, upper, one_sided = limits
    below = [np.maximum(np.minimum(each, size), observed) for each in (lower, one_sided)]
    return np.array([below[0], np.maximum(upper, size), below[1]])


def with_chance(limits: Floats, observed: float, size: float, level: float) -> Floats:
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
