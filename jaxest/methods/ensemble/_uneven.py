"""The family of uneven communities, and how far a sample belongs to it.

Real communities run from a few dominant classes to a great many rare ones, roughly along a power
law, and have more rare classes than any simple distribution that fits their low counts. This family
is Sichel's candidates from the default curve, under a prior that was learned from complete
censuses.

Evidence would be a poor guide to its weight, since the other families fit the counts as well and
differ only in what was not seen. So its weight is a logistic function of three signs, learned from
real censuses and simulated populations.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.methods.intensities import SICHEL_CANDIDATES as SICHEL
from jaxest.methods.intensities import Candidates, Learned, Posterior

NAME = "uneven"
_SICHEL_FEATURES = 9
# A class that was seen more often than this is common.
_COMMON = 10
# The signs are measured from a typical sample's.
_USUAL_COMMON_SHARE, _USUAL_CLASSES = 0.05, 1000
# A larger sample lets the simple families be told apart. Below this size, none can be.
_SMALL_SAMPLE = 300
# The census prior is flat in the log odds of being unseen outside this range.
_LOG_ODDS_RANGE = (-4.0, 5.0)


class Uneven(NamedTuple):
    weight: jax.Array
    log_missed: jax.Array  # The log of the number of classes that the fit did not count.
    log_errors: jax.Array  # Its standard deviation downward, and upward.


def fit_uneven(
    candidates: Candidates,
    learned: Learned,
    posterior: Posterior,
    counts: jax.Array,
    known: jax.Array,
) -> Uneven:
    """For one table. If its singletons are not `known`, they are among the classes missed."""
    log_unseen = candidates.log_unseen[:SICHEL]
    odds = jnp.clip(log_unseen, *_LOG_ODDS_RANGE)
    features = jnp.column_stack(
        [candidates.features[:SICHEL, :_SICHEL_FEATURES], odds, odds**2 / 4]
    )
    weights = posterior.weights[:SICHEL] * jnp.exp(features @ learned.census_prior)
    weights /= weights.sum()
    with_singletons = jnp.logaddexp(log_unseen, candidates.log_shares[:SICHEL, 0])
    logs = posterior.log_scales[:SICHEL] + jnp.where(known[0] > 0, log_unseen, with_singletons)
    centre = weights @ logs
    variance = weights @ (logs - centre) ** 2
    # The last term is the chance in the count itself.
    errors = jnp.sqrt(
        learned.size_spread**2 * variance + learned.size_floor**2 + jnp.log1p(jnp.exp(-centre))
    )
    signs = _signs(candidates, posterior, counts)
    return Uneven(jax.nn.sigmoid(signs @ learned.uneven_odds), centre, errors)


def _signs(candidates: Candidates, posterior: Posterior, counts: jax.Array) -> jax.Array:
    """1, then: that a power law beats two humps; the share of common classes; the sample's size."""
    each, pooled = counts.reshape(2, -1)
    at_least = posterior.weights @ candidates.shares[:, len(each) :]
    # A tail that is pooled from a low count is split as the posterior expects.
    common_share = jnp.minimum(at_least[_COMMON] / at_least, 1.0)
    common = each[_COMMON:].sum() + pooled @ common_share
    observed = counts.sum()
    return jnp.stack(
        [
            np.float64(1),
            posterior.weights[:SICHEL].sum() - 1,
            jnp.log((common + 0.1) / (observed + 10) / _USUAL_COMMON_SHARE),
            jnp.log(jnp.maximum(observed, _SMALL_SAMPLE) / _USUAL_CLASSES),
        ]
    )
