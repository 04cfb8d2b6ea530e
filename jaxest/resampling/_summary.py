"""What the replicates of each sample show, by one formula on the host and on the device."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxest.common import STATUSES
from jaxest.data import Floats, Ints
from jaxest.runtime import Program

# Keeps 0.025 × 1000 from rounding up to 26.
_ROUNDING_SLACK = 1e-7
_ONE_DEVIATION_BELOW = NormalDist().cdf(-1)


class Summary(NamedTuple):
    """A row a sample. The first three are of the replicates that have a value."""

    median: Any
    mean: Any
    # Half the span of the middle 68%. It is a normal's standard deviation, and unlike the
    # sample's is not set by the one largest replicate.
    spread: Any
    limits: Any  # Lower, upper and one-sided lower.
    statuses: Any  # How many replicates have each status, by its number.
    not_finite: Any  # The same, of those without a finite size.
    sizes: Any = None  # Every replicate, if they are kept.


def tail_shares(level: float) -> tuple[float, float, float]:
    """The share of a distribution below its lower, upper and one-sided lower limit."""
    return (1 - level) / 2, (1 + level) / 2, 1 - level


def limit_ranks(count: int, level: float) -> Ints:
    """The rank from 0 of G⁻¹(u) = inf{x: G(x) ≥ u} (Mao and Lindsay 2001a, section 4.5)."""
    return np.array(
        [max(math.ceil(u * count - _ROUNDING_SLACK) - 1, 0) for u in tail_shares(level)]
    )


def summarise_on_host(sizes: Floats, statuses: NDArray[np.int8], ranks: Ints) -> Summary:
    tallies = np.zeros((2, len(sizes), len(STATUSES)), np.int64)
    tallies[0, :, 0] = sizes.shape[1]
    finite = np.isfinite(sizes)
    for row in np.flatnonzero(statuses.any(axis=1) | ~finite.all(axis=1)):
        tallies[0, row] = np.bincount(statuses[row], minlength=len(STATUSES))
        tallies[1, row] = np.bincount(statuses[row, ~finite[row]], minlength=len(STATUSES))
    with np.errstate(invalid="ignore"):
        return Summary(*of_sorted(np, np.sort(sizes, axis=1), sizes.shape[1], ranks), *tallies)


@Program
def summarise_on_device(
    _: None, sizes: jax.Array, statuses: jax.Array, count: jax.Array, ranks: jax.Array
) -> Summary:
    """Only the first `count` columns are replicates."""
    real = (jnp.arange(sizes.shape[1]) < count)[None, :]
    has_status = statuses[:, None, :] == np.arange(len(STATUSES))[None, :, None]
    tallies = (
        jnp.sum(chosen[:, None, :] & has_status, axis=2)
        for chosen in (real, real & ~jnp.isfinite(sizes))
    )
    ordered = jnp.sort(jnp.where(real, sizes, jnp.nan), axis=1, stable=False)
    return Summary(*of_sorted(jnp, ordered, count, ranks), *tallies)


def of_sorted(xp: Any, ordered: Any, count: Any, ranks: Any) -> tuple[Any, Any, Any, Any]:
    """The median, mean, spread and limits. `xp` is NumPy or jax.numpy, which both sort NaN last.

    A replicate with no value counts against every limit: as low for a lower one and as high for
    the upper one. Dropping it would narrow the interval.
    """
    has_value = ~xp.isnan(ordered)
    valued = xp.count_nonzero(has_value, axis=1)
    missing = count - valued

    def at(rank: Any) -> Any:
        return ordered[xp.arange(len(ordered)), xp.maximum(rank, 0)]

    median = (at((valued - 1) // 2) + at(valued // 2)) / 2
    mean = xp.where(has_value, ordered, 0.0).sum(axis=1) / valued
    outside = (_ONE_DEVIATION_BELOW * valued).astype(xp.int64)
    top = at(valued - 1 - outside)
    spread = xp.where(xp.isinf(top), xp.inf, (top - at(outside)) / 2)
    lower, one_sided = (xp.where(r >= missing, at(r - missing), -xp.inf) for r in ranks[::2])
    upper = xp.where(ranks[1] < valued, ordered[:, ranks[1]], xp.inf)
    return median, mean, spread, xp.stack([lower, upper, one_sided], axis=1)
