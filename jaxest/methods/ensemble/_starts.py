"""Where the fit of each family starts: at the best of many draws from its prior.

The cell probabilities of the draws are computed once, so that one matrix product scores every draw
on every table.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.methods.ensemble._families import Prior, priors
from jaxest.methods.ensemble._splines import TERMS, roughly, splines

# The number of draws, by the number of slots for components.
_DRAWS = {1: 64, 2: 256, 4: 512}
# The draws are this much wider than the prior, for tables that it does not expect.
_WIDENING = 1.3
# A larger sample is first treated as one of this many classes, or its narrow likelihood would
# trap the fit far from the maximum.
FIRST_SAMPLE_SIZE = 1e4
# Added to a probability to keep its logarithm finite.
TINY = 1e-200


class Group(NamedTuple):
    """The families with one number of slots for components."""

    prior: Prior
    draws: Any  # By family, draw and parameter.
    log_shares: Any  # By cell and draw: the log probability, given that a class is seen.
    log_priors: Any  # By family and draw.


class PreparedFamilies(NamedTuple):
    splines: Any
    listed: Any  # 1 for each cell whose count is fitted.
    pooled: Any  # 1 for each cell that cell 0 stands for. Ignored singletons are in neither.
    groups: tuple[Group, ...]


@lru_cache(maxsize=16)
def prepare_families(occasions: int | None, first: int, last: int, device: Any) -> PreparedFamilies:
    """All that does not depend on the counts, for tables in which f_first .. f_last are given."""
    j, coefficients = np.arange(TERMS + 1), splines(occasions)
    listed, pooled = (j == 0) | ((first <= j) & (j <= last)), (j == 0) | (j > last)
    groups = [_draw(priors(slots), n, coefficients, listed, pooled) for slots, n in _DRAWS.items()]
    prepared = PreparedFamilies(coefficients, 1.0 * listed, 1.0 * pooled, tuple(groups))
    return jax.device_put(prepared, device)


def _draw(prior: Prior, count: int, coefficients: Any, listed: Any, pooled: Any) -> Group:
    normal = np.random.default_rng(0).standard_normal((count, prior.loading.shape[-1]))
    is_used = prior.loading.any(axis=(1, 2))
    draws = _WIDENING * normal[None] * is_used[:, None, :]
    components = prior.centre[:, None] + np.einsum("fkri,fsi->fskr", prior.loading, draws)
    location, log_spread, log_weight = np.moveaxis(components, -1, 0)
    log_cells = roughly(coefficients, prior.kind[:, None, None], location, log_spread)
    cells = np.exp(log_weight[..., None] + log_cells).sum(axis=2)
    cells[..., 0] = cells[..., pooled].sum(axis=-1)
    log_shares = np.log(cells * listed / cells[..., listed].sum(axis=-1, keepdims=True) + TINY)
    return Group(prior, draws, log_shares.reshape(-1, TERMS + 1).T, -np.sum(draws**2, axis=-1) / 2)


def best_draws(group: Group, counts: jax.Array) -> jax.Array:
    """By table and family, the draw with the highest posterior density."""
    scaled = counts * jnp.minimum(1, FIRST_SAMPLE_SIZE / counts.sum(axis=1, keepdims=True))
    scores = (scaled @ group.log_shares).reshape(-1, *group.log_priors.shape)
    scores += group.log_priors[None]
    # This is argmax, which is several times as slow as two plain reductions.
    is_best = scores == scores.max(axis=-1, keepdims=True)
    numbers = np.arange(scores.shape[-1], dtype=float)[None, None]
    best = jnp.where(is_best, numbers, 0.0).max(axis=-1).astype(int)
    return group.draws[np.arange(len(group.draws))[None], best]
