"""The classes that more effort will bring to a count of at least r (Deng et al. 2018 ask this).

A class that was seen j < r times needs r - j more sightings. Its rate has the posterior that the
fitted intensity gives to a count of j, and the unseen classes are the case j = 0.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtri

from jaxest.methods.ensemble.intensities import ALL_EFFORT, Prediction, with_chance

# Above this, the grid of rates is too coarse for the peak of a Poisson probability.
MOST_REPEATS = 30


def predict_repeats(
    prediction: Prediction,
    counts: jax.Array,
    frequencies: jax.Array,
    occasions: jax.Array | None,
    further: jax.Array,
    least: int,
    shares: jax.Array,
) -> tuple[jax.Array, ...]:
    """The expected number that reach `least` with each `further` effort, and its limits."""
    j, missed, rates = np.arange(1, least), prediction.missed, prediction.rates
    if occasions is None:
        log_odds = jnp.log(rates)
    else:
        log_odds = rates / occasions + jnp.log(-jnp.expm1(-rates / occasions))
    logs = jnp.log(missed + 1e-200)[None, :] + j[:, None] * log_odds[None, :]
    seen = ((counts[None, :] == j[:, None]) @ frequencies)[:, None] * jax.nn.softmax(logs, axis=1)

    def expected(further: jax.Array) -> tuple[jax.Array, jax.Array]:
        y = np.arange(least - 1)[:, None]
        trials = further if occasions is None else jnp.maximum(further * occasions - y, 0)
        log_ratios = jnp.log(trials / (y + 1)) + log_odds[None, :]
        logs = jnp.pad(jnp.cumsum(log_ratios, axis=0), ((1, 0), (0, 0))) - further * rates[None, :]
        # Row y: the probability of more than y further sightings.
        more = jnp.clip(1 - jnp.cumsum(jnp.exp(logs), axis=0), 0, 1)
        if occasions is not None:
            more *= further * occasions > np.arange(least)[:, None]
        return jnp.sum(seen * more[-2::-1]), missed @ more[-1]

    from_seen, from_unseen = jax.vmap(expected)(jnp.minimum(further, ALL_EFFORT))
    new = from_seen + from_unseen
    # A class reaches r at about r times the effort at which it is first found. The classes seen
    # are known, so only the chance that they reach r is in doubt.
    errors = prediction.band(shares).log_errors_at(further / least)
    return new, *with_chance(new[None, :], errors, ndtri(shares)[:, None])
