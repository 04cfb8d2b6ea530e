"""An alias table of fixed size for the Poisson distribution of any whole-number rate.

Slot k stands for the `width` deviations from the rate that begin at first + k·width. Up to a rate
of about 3,000 the width is 1 and the table is the distribution. Above, it is a step function over
the density, and a rejection test removes the excess.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxest.data import Floats

SLOT_BITS = 10
SLOTS = 2**SLOT_BITS
# The table spans this many standard deviations; under 1e-18 of the mass lies outside.
_SPAN = 18.5
# A narrow table reaches further above its rate than below, since the distribution is skewed.
_MOST_BELOW = SLOTS // 2 - 12
# Terms of the series in `_log_density`, and of that in `log_step`. Both are then exact to
# rounding wherever a draw has a chance of 1e-18.
_DEGREE, _ATANH_TERMS = 20, 7
# Enough for every narrow table, at 8 KB each.
_TABLES_KEPT = 4096


def layout(rates: Any) -> tuple[Floats, Floats]:
    """The first deviation and the width of the slots, for each rate."""
    widths = np.maximum(1.0, np.ceil(_SPAN * np.sqrt(rates) / SLOTS))
    return -np.where(widths == 1, np.minimum(rates, _MOST_BELOW), widths * (SLOTS // 2)), widths


def efficiency(rates: Floats) -> Floats:
    """About what share of the step function lies under the density."""
    return 1 / (1 + (layout(rates)[1] - 1) / np.sqrt(2 * np.pi * np.maximum(rates, 1)))


@lru_cache(maxsize=_TABLES_KEPT // 4)
def envelope(rate: float) -> Floats:
    """The largest Pois(x)/Pois(rate) in each slot."""
    first, width = map(float, layout(rate))
    if width == 1:
        down = np.cumprod((rate - np.arange(-first)) / max(rate, 1))
        up = np.cumprod(rate / (rate + np.arange(1, SLOTS + first)))
        return np.concatenate([down[::-1], [1.0], up])
    starts = first + width * np.arange(SLOTS)
    return np.exp(_log_density(rate, np.where(starts < 0, starts + (width - 1), starts)))


@lru_cache(maxsize=_TABLES_KEPT)
def alias_table(rate: float) -> NDArray[np.uint64]:
    """For each slot, a 54-bit threshold above a 10-bit alias."""
    return _alias(envelope.__wrapped__(rate))


def _log_density(rate: float, deviations: Floats) -> Floats:
    """log Pois(rate + d)/Pois(rate), from Stirling's series expanded in d/rate.

    Differences of log-gamma lose five digits at a rate of 1e10; this loses none.
    """
    k = np.arange(1.0, _DEGREE + 1)
    entropy = np.append(0.0, rate / (k * (k - 1))[1:])
    series = (-1) ** k * (1 / (2 * k) - 1 / (12 * rate) - entropy)
    relative, total = deviations / rate, np.zeros(len(deviations))
    for coefficient in series[::-1].tolist():
        total += coefficient
        total *= relative
    return total


def log_step(rate: Any, start: Any, step: Any) -> Any:
    """log Pois(rate + start + step)/Pois(rate + start), for a step within one slot.

    It is minus the sum of log(x/rate) over the `step` values x between the two. About their
    midpoint m, that sum is step · (log(m/rate) - (step² - 1)/(24 m²)) to rounding error.
    """
    offset = start + (step + 1) / 2
    middle, both = rate + offset, 2 * rate + offset
    inverse = 1 / (middle * both)  # One division serves for two.
    t = offset * middle * inverse
    # log(m/rate) = 2 atanh t, whose series costs a fraction of a logarithm.
    series: Any = 0.0
    for k in reversed(range(_ATANH_TERMS)):
        series = series * (t * t) + 2 / (2 * k + 1)
    return -step * (t * series - (step * step - 1) * (both * inverse) ** 2 * (1 / 24))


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
