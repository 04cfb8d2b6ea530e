"""Limits from a standard error or from replicates: lower, upper and one-sided lower."""

import math
from statistics import NormalDist

import numpy as np

from jaxest.data._validate import Floats


def tail_shares(level: float) -> tuple[float, float, float]:
    return (1 - level) / 2, (1 + level) / 2, 1 - level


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


def percentiles(ordered: Floats, level: float) -> list[float]:
    """G⁻¹(u) = inf{x: G(x) ≥ u} of sorted replicates (Mao and Lindsay 2001a, section 4.5).

    A replicate with no value, sorted last as NaN, counts against every limit: as low for a
    lower one and as high for the upper one. Dropping it would narrow the interval.
    """
    count, defined = len(ordered), int(np.searchsorted(ordered, np.nan))
    # The slack keeps 0.025 × 1000 from rounding up to 26.
    low, high, one = (max(math.ceil(u * count - 1e-7) - 1, 0) for u in tail_shares(level))
    low, one = low - (count - defined), one - (count - defined)
    return [
        ordered[low] if low >= 0 else -np.inf,
        ordered[high] if high < defined else np.inf,
        ordered[one] if one >= 0 else -np.inf,
    ]


def summary(ordered: Floats) -> tuple[float, float, float]:
    """Median, mean and spread of the sorted replicates that have a value.

    The spread is half the span of the middle 68%. It is a normal's standard deviation, and unlike
    the sample's is not set by the one largest replicate.
    """
    values = ordered[: np.searchsorted(ordered, np.nan)]
    if not len(values):
        return np.nan, np.nan, np.nan
    median = (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2
    low = int(NormalDist().cdf(-1) * len(values))
    spread = (values[-1 - low] - values[low]) / 2 if np.isfinite(values[-1 - low]) else np.inf
    return median, values.mean(), spread
