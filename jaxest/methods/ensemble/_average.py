"""From every family's fit to one estimate, its interval, and a check that any family fits.

This is Bayesian model averaging (Hoeting et al. 1999), with tempered Laplace evidences as weights.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import gammaincc, ndtr

from jaxest.methods.ensemble._families import FAMILIES
from jaxest.methods.ensemble._fit import Laplace
from jaxest.methods.ensemble._uneven import Uneven

_LOG_WEIGHTS = np.log([family.weight for family in FAMILIES])
# No family is exactly true, so the evidence is taken at less than its face value.
_TEMPERATURE = 1.5
# The error that no sample can reveal: a standard deviation of the log of the unseen count, as a
# constant plus a share of how far the estimate lies above Chao's bound. Set by simulation.
_UNSEEABLE, _UNSEEABLE_SHARE = 0.06, 0.25
# A misfit must be both beyond chance and more than a trace: a billion classes reject any family.
_LEAST_P, _LEAST_DEVIANCE_A_CLASS = 1e-4, 2e-4
# A cell in which fewer classes than this are expected, and none is seen, is no degree of freedom.
_LEAST_EXPECTED = 0.2
_HALVINGS = 12
# A family that misses a thousandth of a class misses none. Its log, and that log's variance, would
# run on without limit and swamp the others'.
_LEAST_LOG_MISSED, _MOST_VARIANCE = -7.0, 25.0


class GoodnessOfFit(NamedTuple):
    """Of the family that fits best."""

    deviance: Any
    freedom: Any
    p_value: Any
    misfit: Any


class Opinions(NamedTuple):
    """Each family's normal posterior for the log of the number of classes missed."""

    weights: Any
    logs: Any
    deviations: Any  # A row for errors downward, and one for errors upward.

    @property
    def centre(self) -> jax.Array:
        return self.weights @ self.logs

    @property
    def spread(self) -> jax.Array:
        variances = jnp.mean(self.deviations**2, axis=0)
        return jnp.sqrt(self.weights @ (variances + (self.logs - self.centre) ** 2))

    def share_below(self, points: jax.Array) -> jax.Array:
        gaps = points[:, None] - self.logs[None, :]
        return ndtr(gaps / jnp.where(gaps < 0, *self.deviations[:, None, :])) @ self.weights


def goodness_of_fit(fits: Laplace, counts: jax.Array) -> GoodnessOfFit:
    observed, best = counts.sum(), jnp.argmin(fits.deviance + fits.freedom)
    deviance = jnp.maximum(fits.deviance[best], 0.0)
    cells = jnp.sum((counts > 0) | (observed * fits.shares[best] > _LEAST_EXPECTED))
    freedom = jnp.maximum(cells - 1 - fits.freedom[best], 1.0)
    p_value = gammaincc(freedom / 2, deviance / 2)
    misfit = (p_value < _LEAST_P) & (deviance - freedom > _LEAST_DEVIANCE_A_CLASS * observed)
    return GoodnessOfFit(deviance, freedom, p_value, misfit)


def weigh_families(
    fits: Laplace, fit: GoodnessOfFit, observed: jax.Array, chao: jax.Array
) -> Opinions:
    """`chao` is Chao's bound on the number of classes missed."""
    # Where even the best family misses, the sample counts for as much less as it misses by.
    excess = jnp.maximum(1.0, fit.deviance / (3 * fit.freedom + 6))
    weights = jax.nn.softmax(
        _LOG_WEIGHTS - (fits.deviance / excess + fits.cost) / (2 * _TEMPERATURE)
    )
    logs = jnp.maximum(jnp.log(observed) + fits.log_odds, _LEAST_LOG_MISSED)
    unseeable = _UNSEEABLE + _UNSEEABLE_SHARE * jnp.maximum(weights @ logs - jnp.log(chao), 0.0)
    # Given the odds, the unseen count is negative binomial.
    sampling = jnp.log1p(1 / observed + jnp.exp(-logs))
    deviations = jnp.sqrt(jnp.minimum(fits.variance, _MOST_VARIANCE) + sampling + unseeable**2)
    return Opinions(weights, logs, jnp.stack([deviations, deviations]))


def with_uneven(simple: Opinions, uneven: Uneven) -> Opinions:
    return Opinions(
        jnp.append((1 - uneven.weight) * simple.weights, uneven.weight),
        jnp.append(simple.logs, uneven.log_missed),
        jnp.column_stack([simple.deviations, uneven.log_errors]),
    )


def quantiles(opinions: Opinions, shares: jax.Array) -> jax.Array:
    """Of the mixture of the posteriors, by bisection and one Newton step."""
    # By Cantelli's inequality, with room for the skew, no quantile lies further from the centre.
    reach = 1.5 * opinions.spread / jnp.sqrt(jnp.minimum(shares, 1 - shares))

    def halve(step: jax.Array, points: jax.Array) -> jax.Array:
        return points + jnp.where(opinions.share_below(points) < shares, reach, -reach) * 0.5**step

    near = lax.fori_loop(1, _HALVINGS + 1, halve, jnp.full_like(shares, opinions.centre))
    value, density = jax.jvp(opinions.share_below, (near,), (jnp.ones_like(near),))
    longest = reach * 0.5**_HALVINGS
    return near + jnp.clip((shares - value) / (density + 1e-300), -longest, longest)
