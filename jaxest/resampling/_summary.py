"""What the replicates of each sample show, by one formula on the host and on the device."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxest.common import STATUSES
from jaxest.data import Floats, Ints, namespace
from jaxest.resampling._ranks import order_statistics
from jaxest.runtime import Program

# Keeps 0.025 × 1000 from rounding up to 26.
_ROUNDING_SLACK = 1e-7
_ONE_DEVIATION_BELOW = NormalDist().cdf(-1)


class Summary(NamedTuple):
    """A row a sample. The first three are of the replicates that have a value."""

    median: Floats
    mean: Floats
    # Half the span of the middle 68%. It is a normal's standard deviation, and unlike the
    # sample's is not set by the one largest replicate.
    spread: Floats
    limits: Floats  # Lower, upper and one-sided lower.
    statuses: Ints  # How many replicates have each status, by its number.
    not_finite: Ints  # The same, of those without a finite size.
    sizes: Any = None  # Every replicate, if they are kept.


def tail_shares(level: float) -> tuple[float, float, float]:
    """The share of a distribution below its lower, upper and one-sided lower limit."""
    return (1 - level) / 2, (1 + level) / 2, 1 - level


def limit_ranks(count: int, level: float) -> Ints:
    """The rank from 0 of G⁻¹(u) = inf{x: G(x) ≥ u} (Mao and Lindsay 2001a, section 4.5)."""
    return ranks_of(np.array(tail_shares(level)), count)


def ranks_of(shares: Any, count: int) -> Any:
    xp = namespace(shares)
    return xp.maximum(xp.ceil(shares * count - _ROUNDING_SLACK) - 1, 0).astype(np.int64)


def summarise_on_host(sizes: Floats, statuses: NDArray[np.int8], ranks: Ints) -> Summary:
    def at(wanted: list[Ints]) -> Floats:
        return order_statistics(sizes, np.array(wanted).T).T

    tallies, count = np.zeros((2, len(sizes), len(STATUSES)), np.int64), sizes.shape[1]
    tallies[0, :, 0], valued = count, np.full(len(sizes), count)
    with np.errstate(invalid="ignore", over="ignore"):
        totals = sizes.sum(axis=1)
        for row in np.flatnonzero(statuses.any(axis=1) | ~np.isfinite(totals)).tolist():
            unusual, unfinite = statuses[row][statuses[row] != 0], ~np.isfinite(sizes[row])
            tallies[0, row] = np.bincount(unusual, minlength=len(STATUSES))
            tallies[0, row, 0] = count - len(unusual)
            tallies[1, row] = np.bincount(statuses[row][unfinite], minlength=len(STATUSES))
            if np.isnan(totals[row]):
                has_value = ~np.isnan(sizes[row])
                valued[row], totals[row] = has_value.sum(), sizes[row][has_value].sum()
        found = _of_ranked(np, at, count, valued, totals, ranks)
    return Summary(*found, *tallies)


@Program
def summarise_on_device(
    _: None, sizes: jax.Array, statuses: jax.Array, count: jax.Array, ranks: jax.Array
) -> Summary:
    """Only the first `count` columns are replicates."""
    real = (jnp.arange(sizes.shape[1]) < count)[None, :]
    has_status = statuses[:, None, :] == np.arange(len(STATUSES))[None, :, None]
    tallies: Any = (
        jnp.sum(chosen[:, None, :] & has_status, axis=2)
        for chosen in (real, real & ~jnp.isfinite(sizes))
    )
    ordered = jnp.sort(jnp.where(real, sizes, jnp.nan), axis=1, stable=False)
    has_value = ~jnp.isnan(ordered)
    valued, totals = has_value.sum(axis=1), jnp.where(has_value, ordered, 0.0).sum(axis=1)

    def at(wanted: list[jax.Array]) -> list[jax.Array]:
        return [ordered[jnp.arange(len(ordered)), rank] for rank in wanted]

    return Summary(*_of_ranked(jnp, at, count, valued, totals, ranks), *tallies)


def _of_ranked(
    xp: Any, at: Callable[[Any], Any], count: Any, valued: Any, totals: Any, ranks: Any
) -> tuple[Any, Any, Any, Any]:
    """`at` gives the replicates of each sample at each array of ranks, with NaN the highest.

    A replicate with no value counts against every limit: as low for a lower one and as high for
    the upper one. Dropping it would narrow the interval.
    """
    missing, outside = count - valued, (_ONE_DEVIATION_BELOW * valued).astype(xp.int64)
    middle, of_limits = [(valued - 1) // 2, valued // 2], [ranks[0] - missing, ranks[2] - missing]
    wanted = [*middle, outside, valued - 1 - outside, *of_limits, 0 * valued + ranks[1]]
    below, above, bottom, top, *found, upper = at([xp.maximum(rank, 0) for rank in wanted])
    lower, one_sided = (xp.where(r >= 0, x, -xp.inf) for r, x in zip(of_limits, found, strict=True))
    limits = xp.stack([lower, xp.where(ranks[1] < valued, upper, xp.inf), one_sided], axis=1)
    spread = xp.where(xp.isinf(top), xp.inf, (top - bottom) / 2)
    return (below + above) / 2, totals / valued, spread, limits
