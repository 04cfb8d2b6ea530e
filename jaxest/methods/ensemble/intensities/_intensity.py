"""One intensity of missed classes for the whole posterior, fitted closely to the low counts."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.methods.ensemble.intensities._candidates import POWER, RATES
from jaxest.methods.ensemble.intensities._posterior import Counts, Model
from jaxest.numerics import factorise

if TYPE_CHECKING:
    from jaxtyping import Float

# The counts whose frequencies are described, and the first few, which the fit reads.
DESCRIBED, FITTED = 15, 8
# The log intensity may depart from the average by a Gaussian process. It is smooth over a factor
# of e in the rate, and flat where the rates are too low to tell apart.
_PLACES = np.maximum(np.log(RATES), -3)
_DEPARTURES = np.exp(-((_PLACES[:, None] - _PLACES[None, :]) ** 2) / 2)
# Against that, the deviation of a common factor in all the rates, and of one in their numbers.
_STRETCH, _SCALE = 0.5, 10.0
# However many classes there are, a frequency is fitted only to this relative variance.
_LEAST_VARIANCE = 1e-7
_STEPS = 2


class Intensity(NamedTuple):
    missed: Float[jax.Array, " rates"]  # The classes at each of `rates` that the sample missed.
    rates: Float[jax.Array, " rates"]
    fitted: Float[jax.Array, " described"]  # f_1 .. f_DESCRIBED.
    freedom: Float[jax.Array, ""]  # The degrees of freedom that the fit used.


def averaged(model: Model, weights: jax.Array) -> jax.Array:
    """The classes missed at each of `RATES`, for each one in the anchor.

    The mean is taken of the classes at or above each rate. That falls with the rate in every
    candidate, and so also in the mean, whose steps are then an intensity again.
    """
    mean = weights.ravel() @ model.forecasts.powers.reshape(-1, len(RATES))
    above = jnp.expm1(jnp.log1p(mean) / POWER)
    return jnp.maximum(above - jnp.append(above[1:], 0.0), 0.0) + 1e-30 * np.exp(-RATES)


def fit_intensity(model: Model, counts: Counts, average: jax.Array) -> Intensity:
    """The likeliest departure from `average`, by Gauss-Newton steps on the log frequencies.

    In a small sample it is slight. In a large one it closes the gaps between the candidates, so
    that the size keeps to what the moments prove.
    """
    j, kappa = np.arange(1, DESCRIBED + 1), model.inverse_occasions
    # M times the odds of detection, which for Poisson sampling is the rate.
    safe = jnp.where(kappa > 0, kappa, 1.0)
    odds = jnp.where(kappa > 0, jnp.expm1(jnp.minimum(safe * RATES, 30.0)) / safe, RATES)
    is_possible = kappa * (j - 0.5) < 1
    coefficients = jnp.cumprod(jnp.where(is_possible, 1 - kappa * (j - 1), 0.0) / j)
    seen = coefficients[:, None] * odds[None, :] ** j[:, None]
    seen /= jnp.where(model.first > 1, 1 + odds, 1.0)[None, :]
    frequencies, anchor = counts.classes[:DESCRIBED], model.anchor[:DESCRIBED]

    def departed(change: jax.Array, stretch: jax.Array) -> tuple[jax.Array, jax.Array]:
        # Data that no population could give must not carry the fit far off.
        missed = average * jnp.exp(jnp.tanh(change))
        fitted = seen @ missed * jnp.exp(j * jnp.tanh(stretch))
        scale = (anchor @ frequencies + 1e-30) / (anchor @ fitted)
        return scale * missed, scale * fitted

    change, stretch = jnp.zeros(len(RATES)), jnp.zeros(())
    missed, fitted = departed(change, stretch)
    used = jnp.logical_and((j >= model.first) & (j <= counts.last), is_possible)[:FITTED]
    slopes = (seen * missed[None, :] / (fitted[:, None] + 1e-200))[:FITTED]
    variance, low = jnp.exp(2 * model.learned.log_departure), j[:FITTED]
    moves = variance * _DEPARTURES @ slopes.T
    explained = slopes @ moves + variance * (_STRETCH**2 * np.outer(low, low) + _SCALE**2)
    noise = 1 / (fitted[:FITTED] + 1e-3) + _LEAST_VARIANCE
    factors = factorise(explained + jnp.diag(noise), jnp.diag(explained) + noise, used)
    for _ in range(_STEPS):
        misses = jnp.log1p((frequencies - fitted) / (fitted + 1))[:FITTED]
        pulls = factors.solve(misses + slopes @ change + low * stretch)
        change, stretch = moves @ pulls, variance * _STRETCH**2 * (low @ pulls)
        missed, fitted = departed(change, stretch)

    odds *= jnp.exp(jnp.tanh(stretch))
    freedom = jnp.sum(used) - jnp.sum(factors.root() ** 2 * noise[:, None])
    return Intensity(
        missed, jnp.where(kappa > 0, jnp.log1p(safe * odds) / safe, odds), fitted, freedom
    )
