"""From every family's fit to one estimate, its interval, and a check that any family fits.

This is Bayesian model averaging (Hoeting et al. 1999), with tempered Laplace evidences as weights.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import gammaincc, ndtr

from jaxest.batch import Program
from jaxest.methods.ensemble._families import FAMILIES
from jaxest.methods.ensemble._fit import Laplace, fit_families
from jaxest.methods.ensemble._starts import PreparedFamilies

_LOG_WEIGHTS = np.log([family.weight for family in FAMILIES])
# No family is exactly true, so the evidence is taken at less than its face value.
_TEMPERATURE = 1.5
# The error that no sample can reveal: a standard deviation of the log of the unseen count, as a
# constant plus a share of how far the estimate lies above Chao's bound. Set by simulation.
_UNSEEABLE, _UNSEEABLE_SHARE = 0.06, 0.25
# A misfit must be both beyond chance and more than a trace: a billion classes reject any family.
_LEAST_P, _LEAST_DEVIANCE_A_CLASS = 1e-4, 2e-4


class Average(NamedTuple):
    unseen: Any
    se: Any
    limits: Any
    weights: Any
    unseen_by_family: Any
    fitted: Any
    deviance: Any
    freedom: Any
    p_value: Any
    misfit: Any


@Program
def average(
    _: None,
    families: PreparedFamilies,
    counts: jax.Array,
    used: jax.Array,
    chao: jax.Array,
    shares: jax.Array,
) -> Average:
    """`chao` is each table's bound on the unseen count, and `shares` the quantiles wanted."""
    return jax.vmap(_average, (0, 0, 0, None))(
        fit_families(families, counts, used), counts, chao, shares
    )


# One table is fitted in milliseconds even by plain code, so the time to compile is what counts.
average_of_one = Program(average.function, optimise=False)


def _average(fits: Laplace, counts: jax.Array, chao: jax.Array, shares: jax.Array) -> Average:
    observed, best = counts.sum(), jnp.argmin(fits.deviance + fits.freedom)
    deviance = jnp.maximum(fits.deviance[best], 0.0)
    cells = jnp.sum((counts > 0) | (observed * fits.shares[best] > 0.2))
    freedom = jnp.maximum(cells - 1 - fits.freedom[best], 1.0)
    p_value = gammaincc(freedom / 2, deviance / 2)
    misfit = (p_value < _LEAST_P) & (deviance - freedom > _LEAST_DEVIANCE_A_CLASS * observed)
    # Where even the best family misses, the sample counts for as much less as it misses by.
    excess = jnp.maximum(1.0, deviance / (3 * freedom + 6))
    weights = jax.nn.softmax(
        _LOG_WEIGHTS - (fits.deviance / excess + fits.cost) / (2 * _TEMPERATURE)
    )

    logs = jnp.log(observed) + fits.log_odds
    centre = weights @ logs
    unseeable = _UNSEEABLE + _UNSEEABLE_SHARE * jnp.maximum(centre - jnp.log(chao), 0.0)
    # Given the odds, the unseen count is negative binomial.
    sampling = jnp.log1p(1 / observed + jnp.exp(-logs))
    deviations = jnp.sqrt(fits.variance + sampling + unseeable**2)

    spread = jnp.sqrt(weights @ (deviations**2 + (logs - centre) ** 2))

    def below(points: jax.Array) -> jax.Array:
        return ndtr((points[:, None] - logs[None, :]) / deviations[None, :]) @ weights

    # By Cantelli's inequality no quantile lies further from the centre than this.
    reach = spread / jnp.sqrt(jnp.minimum(shares, 1 - shares))

    def halve(step: jax.Array, points: jax.Array) -> jax.Array:
        return points + jnp.where(below(points) < shares, reach, -reach) * 0.5**step

    near = lax.fori_loop(1, 13, halve, jnp.full_like(shares, centre))
    value, density = jax.jvp(below, (near,), (jnp.ones_like(near),))
    limits = jnp.exp(
        near + jnp.clip((shares - value) / (density + 1e-300), -reach / 4096, reach / 4096)
    )
    unseen, fitted = jnp.exp(centre), observed * weights @ fits.shares
    return Average(
        unseen,
        unseen * spread,
        limits,
        weights,
        jnp.exp(logs),
        fitted,
        deviance,
        freedom,
        p_value,
        misfit,
    )
