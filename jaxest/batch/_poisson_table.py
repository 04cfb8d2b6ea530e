"""An alias table of fixed size for the Poisson distribution of any whole-number rate."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxest.data._validate import Floats

SLOT_BITS = 10
SLOTS = 2**SLOT_BITS
DEGREE = 20
# The table spans this many standard deviations; under 1e-18 of the mass lies outside.
_SPAN = 18.5


class PoissonTable(NamedTuple):
    """Slot k stands for the `width` deviations from the rate that begin at first + k·width.

    Up to a rate of about 3,000 the width is 1 and the table is the distribution. Above, it
    is a step function over the density, and a rejection test removes the excess.
    """

    first: float
    width: float
    envelope: Floats  # The largest Pois(x)/Pois(rate) in each slot.
    entries: NDArray[np.uint64]  # A 54-bit threshold above a 10-bit alias.
    series: Floats  # For `log_ratio`; zeros if the width is 1.
    efficiency: float  # The share of the envelope that lies under the density.


@lru_cache(maxsize=2048)
def poisson_table(rate: float) -> PoissonTable:
    width = max(1, math.ceil(_SPAN * math.sqrt(rate) / SLOTS))
    series, efficiency = np.zeros(DEGREE), 1.0
    if width == 1:
        below = int(min(rate, SLOTS // 2 - 12))
        down = np.cumprod((rate - np.arange(below)) / max(rate, 1))
        up = np.cumprod(rate / (rate + np.arange(1, SLOTS - below)))
        first, envelope = -float(below), np.concatenate([down[::-1], [1.0], up])
    else:
        k = np.arange(1.0, DEGREE + 1)
        entropy = np.append(0.0, rate / (k * (k - 1))[1:])
        series = (-1) ** k * (1 / (2 * k) - 1 / (12 * rate) - entropy)
        first = -float(width * SLOTS // 2)
        starts = first + float(width) * np.arange(SLOTS)
        envelope = np.exp(log_ratio(np.clip(0, starts, starts + width - 1) / rate, series))
        efficiency = math.sqrt(2 * math.pi * rate) / (width * envelope.sum())
    return PoissonTable(first, float(width), envelope, _alias(envelope), series, efficiency)


def log_ratio(v: Any, series: Any) -> Any:
    """log Pois(rate·(1 + v))/Pois(rate), from Stirling's series expanded in v.

    Differences of log-gamma lose five digits at a rate of 1e10; this loses none.
    """
    total = 0.0
    for k in reversed(range(DEGREE)):
        total = (total + series[k]) * v
    return total


def _alias(weights: Floats) -> NDArray[np.uint64]:
    """Walker's table, built by one sweep along the cumulative deficits and excesses."""
    share = weights * (SLOTS / weights.sum())
    short, tall = np.flatnonzero(share < 1), np.flatnonzero(share >= 1)
    deficit = np.append(0.0, np.cumsum(1 - share[short]))
    excess = np.cumsum(share[tall] - 1)
    alias = np.empty(SLOTS, np.uint64)
    alias[short] = tall[np.searchsorted(excess[:-1], deficit[:-1], side="right")]
    # A tall slot that gave more than its excess is made up by the next tall one.
    given = deficit[np.searchsorted(deficit[:-1], excess)]
    share[tall] = np.clip(1 - (given - excess), 0, 1)
    alias[tall] = np.append(tall[1:], tall[-1])
    threshold = np.minimum((share * 2.0**54).astype(np.uint64), np.uint64(2**54 - 1))
    return threshold << np.uint64(SLOT_BITS) | alias
