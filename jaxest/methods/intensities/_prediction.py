"""What further effort will find, from the posterior.

With u(x) unseen classes at the rate x, a further s times the sample's effort finds

    Σ u(x) (1 - exp(-sx))

new classes (Good and Toulmin 1956). That is rising and concave for any u. Each candidate is scaled
to the number of singletons that was seen, so the curve leaves the sample at the slope at which it
arrives, and u is their weighted mean.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.methods.intensities._candidates import KNOTS, RATES, Candidates
from jaxest.methods.intensities._learned import Learned

# The longest prediction that has been compared with real collections.
TESTED_TIMES = 100


class Prediction(NamedTuple):
    """For one table. `further` is always the added effort, in units of the sample's."""

    unseen: jax.Array  # The unseen classes at each of `RATES`.
    # Standard deviations at each of `KNOTS`, with a row for errors downward and one for upward.
    log_errors: jax.Array
    slope_log_errors: jax.Array

    def new_classes(self, further: jax.Array) -> jax.Array:
        found = -jnp.expm1(-further[:, None] * RATES[None, :])
        return jnp.sum(found * self.unseen[None, :], axis=1)

    def slope_share(self, further: jax.Array) -> jax.Array:
        """The rate at which new classes then appear, over the rate at the sample."""
        slopes = (self.unseen * RATES)[None, :]
        return jnp.sum(jnp.exp(-further[:, None] * RATES[None, :]) * slopes, axis=1) / slopes.sum()

    def limits(self, new_classes: jax.Array, z: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Limits for the count of new classes, where so many are expected.

        They are interpolated against the expected count, so they rise with it and bracket it.
        """
        expected = self.new_classes(KNOTS)
        below, above = with_chance(expected, self.log_errors, z)
        return tuple(  # type: ignore[return-value]
            jnp.interp(new_classes, jnp.append(0.0, expected), jnp.append(0.0, lax.cummax(limit)))
            for limit in (below, above)
        )

    def slope_limits(self, share: jax.Array, z: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The same for a `slope_share`, with limits that never rise."""
        shares = self.slope_share(KNOTS)
        down, up = z * self.slope_log_errors
        # A concave curve is never steeper than its mean slope so far.
        most_new = self.new_classes(KNOTS) * jnp.exp(z * self.log_errors[1])
        steepest = jnp.minimum(shares * jnp.exp(up), most_new / KNOTS / (self.unseen @ RATES))
        limits = (lax.cummin(each)[::-1] for each in (shares * jnp.exp(-down), steepest))
        return tuple(jnp.interp(share, shares[::-1], limit) for limit in limits)  # type: ignore[return-value]

    def errors_at(self, further: jax.Array) -> jax.Array:
        places = jnp.log(jnp.maximum(further, KNOTS[0]))
        return jnp.stack([jnp.interp(places, np.log(KNOTS), row) for row in self.log_errors])


def with_chance(
    expected: jax.Array, log_errors: jax.Array, z: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Limits for a Poisson count whose mean has these log-normal errors."""
    down, up = jnp.expm1(-z * log_errors[0]), jnp.expm1(z * log_errors[1])
    below, above = (jnp.sqrt((expected * side) ** 2 + z * z * expected) for side in (down, up))
    # A small count is skewed upward.
    skew = z * z / 6 * -jnp.expm1(-expected)
    return jnp.maximum(expected - below, 0.0), expected + above + skew


def predict(
    candidates: Candidates, learned: Learned, weights: jax.Array, singletons: jax.Array
) -> Prediction:
    per_singleton = (weights / candidates.shares[:, 0]) @ candidates.intensity
    # The error that the spread of the candidates does not show grows with the distance.
    distance = np.log1p(KNOTS)[None, :]
    unseeable = learned.band_floor[:, None] + learned.band_growth[:, None] * distance

    def errors(logs: jax.Array) -> jax.Array:
        variances = jnp.maximum(weights @ logs**2 - (weights @ logs) ** 2, 0.0)
        spread = jnp.outer(learned.band_spread**2, variances)
        return jnp.sqrt(spread + unseeable**2 + 1 / (singletons + 0.5))

    unseen = singletons * per_singleton * np.exp(-RATES)
    return Prediction(unseen, errors(candidates.log_gains), errors(candidates.log_slopes))
