"""The least unseen count that the singletons and doubletons allow.

If all classes are alike, then given f0 + f1 + f2 and f1 + 2 f2, the chance of a table is
proportional to κ^f2/(f0! f1! f2!) whatever their rate. κ is 1/2, or (M - 1)/(2M) on M occasions.
That is the law behind the exact test of Hardy-Weinberg proportions (Haldane 1954). An f0 is ruled
out if so few doubletons would be too unlikely. Classes that differ give more doubletons, so the
limit holds for them too.
"""

from statistics import NormalDist
from typing import Any

import numpy as np

from jaxest.data import Batch, Floats, Stack

# With fewer doubletons than this, a bootstrap's 95% limit is too high in over 7% of samples.
FEW_DOUBLETONS = 15
# For so few, the chance is summed over this many tables. The rest of them add nothing near a limit.
_SUMMED_TABLES = 64
# Only a level below one in a million could put a limit above this multiple of f1².
_HIGHEST = 1e6


def ones_and_twos(data: Batch) -> tuple[Floats, Floats]:
    """f1 and f2 of each table; for surveys, of the total counts."""
    if isinstance(data, Stack):
        return tuple(data.cells(2)[:, 1:].T)  # type: ignore[return-value]
    totals, frequencies = data.profiles.patterns.sum(axis=1), data.profiles.frequencies
    return tuple(1.0 * frequencies[totals == j].sum(keepdims=True) for j in (1, 2))  # type: ignore[return-value]


def capped(limits: Floats, unseen: Floats, data: Batch, rows: Any, share: float) -> Floats:
    """Lower `limits` on the `unseen` counts of these rows, each cut to what f1 and f2 allow.

    The cap is too high in at most this `share` of samples. A bound that is some multiple of
    Chao's gets that multiple of the cap.
    """
    f1, f2 = (each[rows] for each in ones_and_twos(data))
    kappa = (1 - 1 / (getattr(data, "occasions", None) or np.inf)) / 2
    with np.errstate(all="ignore"):
        gain = np.where(f1 * f2 > 0, unseen * f2 / (kappa * f1**2), 1.0)
    gain = np.maximum(gain, 1.0 if isinstance(data, Stack) else 1e-9)
    highest = np.ceil(np.minimum(limits / gain, _HIGHEST * f1**2))
    return np.minimum(limits, gain * _least_allowed(highest, f1, f2, kappa, share))


def _least_allowed(highest: Floats, f1: Floats, f2: Floats, kappa: float, share: float) -> Floats:
    """The least whole f0 that is not ruled out, or else `highest`, by bisection."""
    z = NormalDist().inv_cdf(share)

    def allowed(f0: Floats, rows: Any) -> Any:
        few, found = f2[rows] < FEW_DOUBLETONS, np.empty(len(rows), bool)
        found[few] = _chance(f0[few], f1[rows[few]], f2[rows[few]], kappa) > share
        found[~few] = _deviate(f0[~few], f1[rows[~few]], f2[rows[~few]], kappa) > z
        return found

    low, high = np.full(len(f1), -1.0), np.where(f1 > 1, highest, 0.0)
    rows = np.flatnonzero(high > 0)
    rows = rows[allowed(high[rows] - 1, rows)]
    while len(rows := rows[high[rows] - low[rows] > np.maximum(1, 1e-12 * high[rows])]):
        middle = np.floor((low[rows] + high[rows]) / 2)
        is_allowed = allowed(middle, rows)
        high[rows[is_allowed]], low[rows[~is_allowed]] = middle[is_allowed], middle[~is_allowed]
    return high


def _chance(f0: Floats, f1: Floats, f2: Floats, kappa: float) -> Any:
    """The chance of f2 or fewer, from the ratio of each table's to that of the one before."""
    c = np.arange(_SUMMED_TABLES)[None, :]
    steps = c - f2[:, None]
    a, b = f0[:, None] + steps, f1[:, None] - 2 * steps
    ratios = kappa * b * (b - 1) / (np.maximum(a + 1, 1) * (c + 1))
    logs = np.log(np.where(b > 1, ratios, 1.0))
    logs = np.where((a >= 0) & (b >= 0), np.cumsum(logs, axis=1) - logs, -np.inf)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.sum(weights * (steps <= 0), axis=1) / weights.sum(axis=1)


def _deviate(f0: Floats, f1: Floats, f2: Floats, kappa: float) -> Any:
    """The normal deviate of the chance of f2 or fewer, by Skovgaard's (1987) saddlepoint."""
    a, b, c = f0 + 0.5, f1 - 1, f2 + 0.5  # Half a step on, for continuity.
    # The fitted table is t steps away, where (a + t)(c + t) = κ (b - 2t)².
    linear, gap = a + c + 4 * kappa * b, kappa * b * b - a * c
    t = 2 * gap / (linear + np.sqrt(linear**2 + 4 * (1 - 4 * kappa) * gap))
    deviance = -2 * (a * np.log1p(t / a) + b * np.log1p(-2 * t / b) + c * np.log1p(t / c))
    root = -np.sign(t) * np.sqrt(np.maximum(deviance, 0))
    information = a * b * c / ((a + c + 2 * t) * (b - 2 * t) + 4 * (a + t) * (c + t))
    wald = -gap / (b * np.sqrt(kappa * a * c)) * np.sqrt(information)
    with np.errstate(all="ignore"):
        return np.where(np.abs(root) > 1e-3, root + np.log(wald / root) / root, root)
