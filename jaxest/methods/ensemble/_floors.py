"""What the other results require of the size, so that all tell one story.

The size is at least what the default curve predicts at twice the effort, and its upper limit at
least what it predicts at 100 times. No lower limit is below that of the moment bound.
"""

from functools import cache
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.data import Floats
from jaxest.methods.intensities import TESTED_TIMES, Prediction
from jaxest.runtime import Kernel

# Discovery is still climbing if the curve grows by this factor from 10 to 100 times the effort.
_STILL_CLIMBING = 2.0
# The upper limit takes this share of the width of the curve's band at 100 times.
_SHARE_OF_BAND = 0.3
# A floor must hold after the rounding of another program too.
_ROUNDING = 1 + 1e-9
# The moment bound's bootstrap is imitated on so many fixed tables. Its limits are moved up by
# this many standard deviations, which is about twice the error of that imitation.
TABLES, _MARGIN = 512, 0.15
_LOWER_QUARTILE = 0.25
# A quantile is sought over this range of logs, to about one part in a million.
_LOG_RANGE, _HALVINGS = 90.0, 27


class CurveFloors(NamedTuple):
    """Numbers of new classes."""

    size: Any
    upper: Any
    climbing: Any


def curve_floors(prediction: Prediction, observed: jax.Array, z: jax.Array) -> CurveFloors:
    further = np.array([2.0, 10, TESTED_TIMES]) - 1
    twice, tenfold, farthest = _ROUNDING * prediction.new_classes(further)
    widening = jnp.exp(_SHARE_OF_BAND * z * prediction.errors_at(further)[1, -1])
    climbing = observed + farthest > _STILL_CLIMBING * (observed + tenfold)
    return CurveFloors(twice, farthest * widening, climbing)


def floor_ranks(shares: Floats) -> Any:
    """The ranks of the tables that stand for the size's floor, and for limits at these shares."""
    normal = NormalDist()
    moved = [normal.cdf(normal.inv_cdf(share) + _MARGIN) for share in shares]
    return np.minimum(np.ceil(TABLES * np.array([_LOWER_QUARTILE, *moved])), TABLES - 1).astype(int)


@cache
def fixed_deviates(cells: int) -> Floats:
    """Normal deviates with a column a table, in opposite pairs, with exactly unit covariance."""
    half = np.random.default_rng(0).standard_normal((cells, TABLES // 2))
    whitened = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack([whitened, -whitened])


def moment_quantiles(
    kernel: Kernel, population: jax.Array, constants: Any, deviates: jax.Array, ranks: jax.Array
) -> jax.Array:
    """Quantiles of the moment bound over tables like those that its bootstrap draws.

    `population` is the bound's unseen count, then its cells. The tables have the multinomial's
    mean and covariance, and a count's skewness (Cornish and Fisher 1938).
    """
    root = jnp.sqrt(population)[:, None]
    z = deviates - root * jnp.sum(root * deviates, axis=0, keepdims=True) / population.sum()
    tables = jnp.round(population[:, None] + root * z + (root > 0) * (z * z - 1) / 6)
    # The kernel's own form is one routine, which XLA cannot compile within this program.
    sizes, _ = Kernel.on_replicates(kernel, jnp.maximum(tables, 0.0), constants)
    return _order_statistics(sizes, ranks)


def _order_statistics(sizes: jax.Array, ranks: jax.Array) -> jax.Array:
    """By bisection on the value, which on a CPU takes a tenth of the time of XLA's sort."""

    def halve(step: jax.Array, low: jax.Array) -> jax.Array:
        trial = low * jnp.exp(_LOG_RANGE * 0.5**step)
        return jnp.where(jnp.sum(sizes[None, :] <= trial[:, None], axis=1) <= ranks, trial, low)

    low = lax.fori_loop(1, _HALVINGS, halve, jnp.full(len(ranks), 0.5))
    return jnp.min(jnp.where(sizes[None, :] > low[:, None], sizes[None, :], jnp.inf), axis=1)
