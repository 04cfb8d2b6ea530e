"""The log-probability of one class's count or history, given that it was seen."""

from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from jaxest.common import as_float64

_MULTIPLIED = 8


def log_unseen(rates: ArrayLike, dispersion: ArrayLike | None = None) -> jax.Array:
    """log P(0) of a Poisson count with this mean, or of a negative binomial one."""
    rates = as_float64(rates, "rates")
    return -rates if dispersion is None else -jnp.log1p(dispersion * rates) / dispersion


def zero_truncated(
    counts: ArrayLike,
    rates: ArrayLike,
    dispersion: ArrayLike | None = None,
    inflation: ArrayLike | None = None,
) -> jax.Array:
    """The log-probability of each count, given that it is not 0.

    Args:
        rates: the mean of each count before the truncation.
        dispersion: α of the negative binomial, whose variance is λ + αλ². It is 1 for the geometric
            distribution, and None for the Poisson.
        inflation: the share of the units seen that have a count of 1 whatever their rate (Godwin
            and Böhning 2017).

    >>> with jax.enable_x64(True):
    ...     print(jnp.exp(zero_truncated(jnp.array([1, 2]), 1.0, dispersion=1.0)).round(6))
    [0.5  0.25]
    """
    y, rates = as_float64(counts, "counts"), as_float64(rates, "rates")
    zero = log_unseen(rates, dispersion)
    logs = y * jnp.log(rates) - gammaln(y + 1) + zero - jnp.log(-jnp.expm1(zero))
    if dispersion is not None:
        logs -= y * jnp.log1p(dispersion * rates)
        if not (isinstance(dispersion, float) and dispersion == 1):
            logs += _log_rising(y, as_float64(dispersion, "dispersion"))
        else:
            logs += gammaln(y + 1)
    if inflation is not None:
        logs += jnp.log1p(-jnp.asarray(inflation))
        logs = jnp.where(y == 1, jnp.log(inflation + jnp.exp(logs)), logs)
    return jnp.where(y >= 1, logs, -jnp.inf)


def huggins(histories: ArrayLike, log_odds: ArrayLike, shift: ArrayLike = 0.0) -> jax.Array:
    """The log-probability of each history, given that it has a capture (Huggins 1989, 1991).

    It is Σ log P(y_j) - log(1 - Π(1 - p_j)), where p_j is the chance of a first capture on list j.

    Args:
        histories: 0 or 1, with the lists or occasions along the last axis.
        log_odds: of each p_j, in a shape that broadcasts against `histories`.
        shift: added to the log odds once the unit has been caught. It broadcasts too.

    >>> with jax.enable_x64(True):
    ...     print(jnp.exp(huggins(jnp.array([[1, 0], [1, 1]]), 0.0, jnp.log(3.0))).round(6))
    [0.166667 0.5     ]
    """
    given = {"histories": histories, "log_odds": log_odds, "shift": shift}
    y, eta, shift = jnp.broadcast_arrays(*(as_float64(x, name) for name, x in given.items()))
    now = eta + shift * (jnp.cumsum(y, axis=y.ndim - 1) > y)
    seen = -jnp.expm1(-jax.nn.softplus(eta).sum(axis=-1))
    logs = -jax.nn.softplus((1 - 2 * y) * now).sum(axis=-1) - jnp.log(seen)
    return jnp.where((y > 0).any(axis=-1), logs, -jnp.inf)


def _log_rising(y: jax.Array, alpha: jax.Array) -> jax.Array:
    """log (1 + α)(1 + 2α)..(1 + (y - 1)α), which keeps its digits as α falls to 0.

    The first factors are multiplied out, and Stirling's series gives the rest.
    """
    first = sum(jnp.where(y > k, jnp.log1p(k * alpha), 0.0) for k in range(1, _MULTIPLIED))

    def antiderivative(k: Any) -> jax.Array:
        """log Γ(1/α + k) + k log α, but for a constant."""
        r = alpha / (1 + k * alpha)
        series = r * (
            1 / 12 - r**2 * (1 / 360 - r**2 * (1 / 1260 - r**2 * (1 / 1680 - r**2 / 1188)))
        )
        return (1 / alpha + k - 0.5) * jnp.log1p(k * alpha) - k + series

    rest = antiderivative(jnp.maximum(y, _MULTIPLIED)) - antiderivative(float(_MULTIPLIED))
    return first + jnp.where(y > _MULTIPLIED, rest, 0.0)
