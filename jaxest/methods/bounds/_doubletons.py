"""The least unseen count that the singletons and doubletons allow.

If all classes are alike, then given f0 + f1 + f2 and f1 + 2 f2, the chance of a table is
proportional to κ^f2/(f0! f1! f2!) whatever their rate. κ is 1/2, or (M - 1)/(2M) on M occasions.
That is the law behind the exact test of Hardy-Weinberg proportions (Haldane 1954). An f0 is ruled
out if so few doubletons would be too unlikely. Classes that differ give more doubletons, so the
limit holds for them too.
"""

from collections.abc import Callable
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxest.data import Batch, Floats, Mask, Stack, namespace
from jaxest.numerics import bisect, where_needed

# With fewer doubletons than this, a bootstrap's 95% limit is too high in over 7% of samples.
FEW_DOUBLETONS = 15
# For so few, the chance is summed over this many tables. The rest of them add nothing near a limit.
_SUMMED_TABLES = 64
# Only a level below one in a million could put a limit above this multiple of f1².
_HIGHEST = 1e6


def capped(
    limits: Floats, unseen: ArrayLike, data: Batch, rows: Mask, shares: Floats, *, few: bool = True
) -> Floats:
    """Lower `limits` on the `unseen` counts, cut in these rows to what f1 and f2 allow.

    `limits` has a row for each of `shares`, and the cap is too high in at most that share of
    samples. A bound that is some multiple of Chao's gets that multiple of the cap. `few` says
    that these rows have fewer than `FEW_DOUBLETONS`, as traced ones must.
    """
    xp, is_table = data.xp, isinstance(data, Stack)
    occasions = getattr(data, "occasions", None)
    kappa = 0.5 if occasions is None else (1 - 1 / occasions) / 2
    chance = partial(_chance if few else _near_chance, kappa=kappa)

    def cut(limits: Floats, unseen: Floats, f1: Floats, f2: Floats) -> Floats:
        gain = xp.where(f1 * f2 > 0, unseen * f2 / (kappa * f1**2), 1.0)
        gain = xp.maximum(gain, 1.0 if is_table else 1e-9)
        highest = xp.where(f1 > 1, xp.ceil(xp.minimum(limits / gain, _HIGHEST * f1**2)), 0.0)
        highest, f1, f2, each = map(xp.ravel, xp.broadcast_arrays(highest, f1, f2, shares[:, None]))
        least = _least_allowed(highest, f1, f2, each, chance)
        return xp.minimum(limits, gain * least.reshape(limits.shape))

    with np.errstate(all="ignore"):
        return where_needed(rows, cut, limits, unseen, data.singletons, data.doubletons)


def _least_allowed(
    highest: Floats, f1: Floats, f2: Floats, shares: Floats, chance: Callable[..., Floats]
) -> Floats:
    """The least whole f0 that is not ruled out, or else `highest`."""
    xp, is_cut = namespace(highest), highest > 0

    def search(highest: Floats, f1: Floats, f2: Floats, shares: Floats) -> Floats:
        halvings = xp.log2(xp.clip(highest.max(), 1, _HIGHEST * 2.0**106)).astype(int) + 2
        low = xp.full_like(highest, -1.0)
        found = bisect(lambda f0: chance(xp.floor(f0), f1, f2) > shares, low, highest, halvings)
        return xp.floor(found[1])

    if xp is np:  # Most limits pass, and need no search.
        is_cut &= chance(highest - 1, f1, f2) > shares
    return where_needed(is_cut, search, highest, f1, f2, shares)


def _chance(f0: Floats, f1: Floats, f2: Floats, kappa: Any) -> Floats:
    """The chance of f2 or fewer, from the ratio of each table's to that of the one before."""
    xp = namespace(f0)
    c = np.arange(_SUMMED_TABLES)[None, :]
    steps = c - f2[:, None]
    a, b = f0[:, None] + steps, f1[:, None] - 2 * steps
    ratios = kappa * b * (b - 1) / (xp.maximum(a + 1, 1) * (c + 1))
    logs = xp.log(xp.where(b > 1, ratios, 1.0))
    logs = xp.where((a >= 0) & (b >= 0), xp.cumsum(logs, axis=1) - logs, -np.inf)
    weights = xp.exp(logs - logs.max(axis=1, keepdims=True))
    return xp.sum(weights * (steps <= 0), axis=1) / weights.sum(axis=1)


def _near_chance(f0: Floats, f1: Floats, f2: Floats, kappa: Any) -> Floats:
    """The same by Skovgaard's (1987) saddlepoint."""
    a, b, c = f0 + 0.5, f1 - 1, f2 + 0.5  # Half a step on, for continuity.
    # The fitted table is t steps away, where (a + t)(c + t) = κ (b - 2t)².
    linear, gap = a + c + 4 * kappa * b, kappa * b * b - a * c
    t = 2 * gap / (linear + np.sqrt(linear**2 + 4 * (1 - 4 * kappa) * gap))
    deviance = -2 * (a * np.log1p(t / a) + b * np.log1p(-2 * t / b) + c * np.log1p(t / c))
    root = -np.sign(t) * np.sqrt(np.maximum(deviance, 0))
    information = a * b * c / ((a + c + 2 * t) * (b - 2 * t) + 4 * (a + t) * (c + t))
    wald = -gap / (b * np.sqrt(kappa * a * c)) * np.sqrt(information)
    deviate = np.where(np.abs(root) > 1e-3, root + np.log(wald / root) / root, root)
    return np.vectorize(NormalDist().cdf)(deviate)
