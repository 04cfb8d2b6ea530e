"""What a statistic's influences say of its error (Efron and Tibshirani 1993).

An influence is how much one class, individual or sighting of a cell adds to each of the statistic's
numbers. It has the axes of the samples, of their cells, and of those numbers.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import UNIT_BINS, unit_bins
from jaxest.resampling._bits import bits, streams, uniform

if TYPE_CHECKING:
    from jaxtyping import Float


_PRIOR_UNITS = 2


class Spread(NamedTuple):
    error: Float[jax.Array, " numbers"]  # The infinitesimal jackknife's standard error.
    acceleration: Float[jax.Array, " numbers"]  # A sixth of the skewness.


def spread_of_draws(
    influences: jax.Array, draws: jax.Array, unseen: jax.Array | float = 0.0
) -> Spread:
    """For a fixed number of `draws` in each sample, with `unseen` more that have no influence."""
    unseen = jnp.broadcast_to(unseen, draws.shape[:1])[:, None]
    draws = jnp.hstack([draws, unseen])[..., None]
    influences = jnp.pad(influences, ((0, 0), (0, 1), (0, 0)))
    mean = jnp.sum(draws * influences, axis=1) / jnp.maximum(draws.sum(axis=1), 1e-300)
    return _spread(influences - mean[:, None], draws, draws)


def spread_of_sightings(
    influences: jax.Array, counts: jax.Array, frequencies: jax.Array, occasions: jax.Array | None
) -> Spread:
    """For a fixed number of individuals, or for classes that are binomial on so many occasions."""
    if occasions is None:
        return spread_of_draws(influences, counts * frequencies)
    shares = counts / occasions[:, None]
    variances = frequencies * counts * (1 - shares)
    return _spread(influences, variances[..., None], (variances * (1 - 2 * shares))[..., None])


def _spread(influences: jax.Array, second: jax.Array, third: jax.Array) -> Spread:
    variance = jnp.sum(second * influences**2, axis=(0, 1))
    skew = jnp.sum(third * influences**3, axis=(0, 1)) / jnp.maximum(variance, 1e-200) ** 1.5
    return Spread(jnp.sqrt(variance), skew / 6)


def with_units_redrawn(
    errors: jax.Array, influences: jax.Array, tables: Any, held: jax.Array, seed: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """`errors` of replicates with independent classes, given the dependence that the units show.

    A unit that is drawn twice would turn its uniques into duplicates. So a redrawn unit only adds
    its sightings' influences. Their variance J is still too high, as a jackknife's is (Efron and
    Stein 1981), but it would be I even if the classes were independent. So the redrawn units supply
    just J - I, and if that is negative the errors shrink by √(J/I).

    Args:
        errors: by replicate and number.
        tables: the counts, the frequencies and the occasions, with a row a sample.
        held: by sample and unit, the sightings in each of `unit_bins`. Padding comes last. They
            are NaN for a sample whose units are not known, and whose classes stay independent.

    Returns:
        The errors, and for each number the degrees of freedom of J (Satterthwaite 1946).
    """
    counts, frequencies, occasions = tables[:3]
    bins = 1.0 * (unit_bins(counts)[:, :, None] == np.arange(UNIT_BINS)[None, None])
    sightings, shares = bins * (counts * frequencies)[..., None], counts / occasions[:, None]
    totals = sightings.sum(axis=1)
    by_bin = jnp.einsum("scb,scn->sbn", sightings, influences) / jnp.maximum(totals, 1)[..., None]
    is_known = ~jnp.isnan(held[:, 0, 0])
    is_real = is_known[:, None] & (np.arange(held.shape[1])[None] < occasions[:, None])
    gaps = jnp.where(is_real[..., None], held - (totals / occasions[:, None])[:, None], 0.0)
    by_unit, kept = gaps @ by_bin, 1 - 1 / occasions
    shown = kept[:, None] * jnp.sum(by_unit**2, axis=1)
    independent = jnp.einsum("s,scb,sc,sbn->sn", kept, sightings, 1 - shares, by_bin**2) + 1e-100
    # A very few units can agree by luck, so a shortfall counts for less.
    spare = jnp.maximum(occasions - 1, 1)[:, None]
    least = (spare * shown + _PRIOR_UNITS * independent) / (spare + _PRIOR_UNITS)
    parts = jnp.where(is_known[:, None], jnp.maximum(shown, least), independent)
    variance, alone = parts.sum(axis=0), independent.sum(axis=0)

    words = bits(streams(seed[None], 1)[0] ^ np.uint64(1), jnp.arange(len(errors), dtype=np.uint64))
    redrawn = jnp.einsum("rsu,sun->rn", _times_drawn(words, occasions, held.shape[1]), by_unit)
    excess = jnp.maximum(variance - alone, 1e-200) / (shown.sum(axis=0) + 1e-100)
    errors = (
        errors * jnp.sqrt(jnp.minimum(variance / alone, 1))[None] + redrawn * excess[None] ** 0.5
    )
    doubt = jnp.sum(is_known[:, None] * (parts / variance[None]) ** 2 / spare, axis=0)
    return errors, 1 / doubt


def _times_drawn(words: jax.Array, occasions: jax.Array, width: int) -> jax.Array:
    """By replicate, sample and unit, in T - 1 draws from T units (Rao and Wu 1988)."""
    own = bits(words[:, None], np.arange(1, len(occasions) + 1, dtype=np.uint64)[None])
    shares = uniform(own[..., None], np.arange(width, dtype=np.uint64)[None, None])
    places = (shares * occasions[None, :, None]).astype(jnp.int32)
    is_drawn = 1.0 * (np.arange(width)[None] < occasions[:, None] - 1)
    tally = jax.vmap(lambda at, one: jnp.zeros(width).at[at].add(one))
    return jax.vmap(tally, (0, None))(places, is_drawn)
