"""An alias table of fixed size for the Poisson distribution of any whole-number rate.

Slot k stands for the `width` deviations from the rate that begin at first + k·width. Up to a rate
of about 3,000 the width is 1 and the table is the distribution. Above, it is a step function over
the density, and a rejection test removes the excess.

The same code makes the tables of known rates on the host, where they are kept, and those of traced
rates within a program.
"""

from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxest.common import loops
from jaxest.data import Floats, namespace
from jaxest.resampling._shelf import Shelf

SLOT_BITS = 10
SLOTS = 2**SLOT_BITS
COMMON_RATES = 64
# The table spans this many standard deviations; under 1e-18 of the mass lies outside.
_SPAN = 18.5
# A narrow table reaches further above its rate than below, since the distribution is skewed.
_MOST_BELOW = SLOTS // 2 - 12
# Terms of the series in `_log_density`, and of that in `log_step`. Both are then exact to
# rounding wherever a draw has a chance of 1e-18.
_DEGREE, _ATANH_TERMS = 20, 7
# Enough for every narrow table, at 8 KB each.
_TABLES_KEPT = 4096
# The share that fills a slot. All the slots together stay below 2**63.
_FULL = 2**52


def layout(rates: Any) -> tuple[Any, Any]:
    """The first deviation and the width of the slots, for each rate."""
    xp = namespace(rates)
    widths = xp.maximum(1.0, xp.ceil(_SPAN * xp.sqrt(rates) / SLOTS))
    return -xp.where(widths == 1, xp.minimum(rates, _MOST_BELOW), widths * (SLOTS // 2)), widths


def efficiency(rates: Floats) -> Floats:
    """About what share of the step function lies under the density."""
    return 1 / (1 + (layout(rates)[1] - 1) / (2 * np.pi * rates.clip(min=1)) ** 0.5)


def envelopes(rates: jax.Array) -> jax.Array:
    """For each rate, the largest Pois(x)/Pois(rate) in each slot."""
    return jax.vmap(_envelope)(rates)


def alias_tables(rates: jax.Array) -> jax.Array:
    """For each rate and slot, a 54-bit threshold above a 10-bit alias.

    Rates below `COMMON_RATES` are left at 0, since `common_tables` has them.
    """
    is_common = rates < COMMON_RATES
    others_first = jnp.argsort(is_common)

    def add(turn: jax.Array, tables: jax.Array) -> jax.Array:
        cell = others_first[turn]
        return tables.at[cell].set(_alias(_envelope(rates[cell])))

    return loops.fori_loop(0, jnp.sum(~is_common), add, jnp.zeros((len(rates), SLOTS), np.uint64))


@cache
def common_tables() -> NDArray[np.uint64]:
    """Most cells are small, and a program would take longer to make their tables than to draw."""
    return np.array([alias_table(float(rate)) for rate in range(COMMON_RATES)])


def alias_table(rate: float) -> NDArray[np.uint64]:
    return _alias(_envelope(rate))


def _envelope(rate: Any) -> Any:
    first, width = layout(rate)
    starts = first + width * np.arange(SLOTS)
    if isinstance(rate, float):
        return _narrow(rate, starts) if width == 1 else _wide(rate, starts, width)
    return jnp.where(width == 1, _narrow(rate, starts), _wide(rate, starts, width))


def _narrow(rate: Any, deviations: Any) -> Any:
    """By the ratios of neighbours, outward from the rate."""
    xp, values = namespace(deviations), rate + deviations
    up = xp.where(deviations > 0, rate / xp.maximum(values, 1), 1.0)
    down = xp.where(deviations < 0, (values + 1) / xp.maximum(rate, 1), 1.0)
    return xp.cumprod(up) * xp.cumprod(down[::-1])[::-1]


def _wide(rate: Any, starts: Any, width: Any) -> Any:
    xp = namespace(starts)
    return xp.exp(_log_density(rate, xp.where(starts < 0, starts + (width - 1), starts)))


def _log_density(rate: Any, deviations: Any) -> Any:
    """log Pois(rate + d)/Pois(rate), from Stirling's series expanded in d/rate.

    Differences of log-gamma lose five digits at a rate of 1e10; this loses none.
    """
    relative, total = deviations / rate, 0.0
    for k in range(_DEGREE, 0, -1):
        entropy = rate / (k * (k - 1)) if k > 1 else 0.0
        total = (total + (-1) ** k * (1 / (2 * k) - 1 / (12 * rate) - entropy)) * relative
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


def _alias(weights: Any) -> Any:
    """Walker's table, built by one sweep along the cumulative deficits and excesses.

    The shares are whole numbers, so that their sums are exact in any order. The tall slots are
    neighbours, since the weights have one peak.
    """
    xp, slots = namespace(weights), np.arange(SLOTS)
    search: Any = np.searchsorted if xp is np else partial(jnp.searchsorted, method="scan_unrolled")
    share = (weights * (SLOTS * float(_FULL) / weights.sum())).astype(np.int64)
    is_tall = share >= _FULL
    last_tall = xp.max(xp.where(is_tall, slots, 0))
    deficit = xp.concatenate([np.zeros(1, np.int64), xp.cumsum(xp.maximum(_FULL - share, 0))])
    excess = xp.cumsum(xp.maximum(share - _FULL, 0))
    # A tall slot that gave more than its excess is made up by the next tall one.
    given = deficit[search(deficit[:-1], excess)]
    share = xp.where(is_tall, xp.clip(_FULL - (given - excess), 0, _FULL), share)
    donors = xp.where(is_tall, slots + 1, search(excess, deficit[:-1], side="right"))
    threshold = xp.minimum(share * (2**54 // _FULL), 2**54 - 1).astype(np.uint64)
    return threshold << np.uint64(SLOT_BITS) | xp.minimum(donors, last_tall).astype(np.uint64)


KEPT_ALIASES = Shelf(alias_table, np.uint64, SLOTS, _TABLES_KEPT)
KEPT_ENVELOPES = Shelf(_envelope, np.float64, SLOTS, _TABLES_KEPT // 4)
