"""The weight of every candidate, from a tempered likelihood of the grouped counts.

No candidate is exactly true, and the common classes say little about the rare ones. So the f
classes of the group that starts at count j enter a Poisson likelihood with the weight

    1/(T + σ_j² (f + 1)),  where σ_j = σ j^κ,

as if its expected number were itself uncertain by the share σ_j. This is a quasi-likelihood
(Wedderburn 1974), and the overall number of classes is maximised out. A billion classes then count
for no more than some thousands, so a fixed set of candidates is fine enough for any sample. Each
kind has its own T, σ and κ, and pays for its doubt as any vaguer model does.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import NO_TAIL, AnyArray, Stack, namespace
from jaxest.methods.ensemble.intensities import _candidates
from jaxest.methods.ensemble.intensities._candidates import (
    GROUP_STARTS,
    STRAYS,
    Features,
    Forecasts,
    Shown,
)
from jaxest.methods.ensemble.intensities._families import BLOCK, KIND_OF_BLOCK
from jaxest.methods.ensemble.intensities._learned import Learned
from jaxest.numerics import at_least, at_most

if TYPE_CHECKING:
    from jaxtyping import Float, Int

# At least the memory that the work on one table takes.
BYTES_A_TABLE = 8 * 8 * BLOCK * len(KIND_OF_BLOCK)
# By kind, log σ. It stands for the gaps between the candidates, which only the few largest
# collections show, and so it would be learned badly.
_LOG_DOUBT = np.array([-5.5, -4.6, -4.0, -4.0, -4.0])
# So much of the commonest class is set aside, since one class says nothing of the rest.
_TRIMMED = 0.5
# The odds of each kind depend on the number of classes seen, within this range.
_FEWEST_SEEN, _USUAL_SEEN, _MOST_SEEN = 300, 1000, 100_000
# A weight this far below the best, in logs, is raised to it: subnormal numbers are slow.
_NEGLIGIBLE = -200.0


class Model(NamedTuple):
    """All that does not depend on the counts."""

    forecasts: Forecasts
    shown: Shown
    features: Features
    learned: Learned
    inverse_occasions: Float[AnyArray, ""] | float  # 0 for Poisson sampling.
    # The lowest count that is read: 1, or 2 to ignore the singletons.
    first: Int[AnyArray, ""] | np.int64
    # 1 for each group to whose classes the forecasts are scaled.
    anchor: Float[AnyArray, " groups"]


class Counts(NamedTuple):
    """One table, by group of counts."""

    classes: Float[AnyArray, "*tables groups"]
    last: Int[AnyArray, "*tables"]  # The group that takes in all above it.
    # Infinite if they put no limit on what further effort finds.
    sightings: Float[AnyArray, "*tables"]


def model_of(
    occasions: Any, learned: Learned, first: int = 1, device: jax.Device | bool | None = False
) -> Model:
    """`occasions` may be traced. With a `device`, the tables are kept on it."""
    if device is not False:
        forecasts, features, shown = _candidates.on_device(occasions, first, device)
    else:
        is_known = namespace(occasions) is np
        forecasts, features = _candidates.forecasts(first), _candidates.features()
        shown = (_candidates.known_shown if is_known else _candidates.shown)(occasions)
    inverse = np.float64(0) if occasions is None else np.float64(1) / occasions
    anchor = _candidates.anchor_weights(first)
    return Model(forecasts, shown, features, learned, inverse, np.int64(first), anchor)


def counts_of(stack: Stack) -> Counts:
    """Of a stack on the host, or of one traced table. Each field has a row a table."""
    xp, groups = stack.xp, np.arange(len(GROUP_STARTS))
    last = xp.sum(stack.tails[:, None] >= GROUP_STARTS[None, :], axis=1) - 1
    group = xp.sum(stack.counts[:, None] >= GROUP_STARTS[None, :], axis=1) - 1
    if xp is np:
        cells = stack.rows * len(groups) + np.minimum(group, last[stack.rows])
        classes = np.bincount(cells, stack.frequencies, len(stack) * len(groups)).astype(float)
    else:
        classes = stack.frequencies @ (xp.minimum(group, last)[:, None] == groups[None, :])
    is_limit = (stack.tails == NO_TAIL) & (not stack.binomial)
    sightings = xp.where(is_limit, stack.individuals, np.inf)
    return Counts(classes.reshape(-1, len(groups)), last, sightings)


def weigh(model: Model, counts: Counts) -> jax.Array:
    """The posterior of one table, by block and candidate."""
    learned, groups = model.learned, np.arange(len(GROUP_STARTS))
    is_read = model.first <= GROUP_STARTS
    is_exact, is_last = is_read & (groups < counts.last), groups == counts.last
    is_pooled = groups >= counts.last
    above = jnp.where(is_read, counts.classes, 0.0) @ np.tri(len(groups))
    kept = above**2 / (above + _TRIMMED)
    strays = jnp.where(is_last, STRAYS @ is_pooled, STRAYS * is_exact) * above[0]
    classes = kept - jnp.append(kept[1:], 0.0) + strays

    # Each has a row a kind.
    log_doubt = _LOG_DOUBT[:, None] + learned.doubt_growth[:, None] * np.log([GROUP_STARTS])
    variances = (
        jnp.exp(learned.log_temperature)[:, None] + jnp.exp(2 * log_doubt) * (classes + 1)[None, :]
    )
    trust = (is_exact | is_last)[None, :] / variances
    trusted = trust * classes[None, :]
    saturated = trusted @ jnp.log(classes + 1e-30)
    vagueness = jnp.log1p((variances - 1) * (classes / (classes + 1))[None, :]).sum(axis=1) / 2
    seen = jnp.log(at_most(at_least(above[0], _FEWEST_SEEN), _MOST_SEEN) / _USUAL_SEEN)
    own = learned.odds + learned.odds_by_size * seen - learned.occam * vagueness - saturated

    # Each has a row a block.
    trust, trusted, own = (each[KIND_OF_BLOCK] for each in (trust, trusted, own))
    total = trusted.sum(axis=1, keepdims=True)
    pooled_trust = jnp.where(is_pooled[None, :], (trust @ is_last)[:, None], trust)
    shares, log_shares = model.shown
    logs = jnp.einsum("bkj,bj->bk", log_shares, trusted * is_exact[None, :])
    logs += (trusted @ is_last)[:, None] * jnp.log(shares @ (1.0 * is_pooled))
    logs += total * jnp.log(total / jnp.einsum("bkj,bj->bk", shares, pooled_trust))
    logs += own[:, None] + (model.features.base + model.features.values @ learned.prior)
    weights = jnp.exp(jnp.maximum(logs - jax.lax.stop_gradient(logs.max()), _NEGLIGIBLE))
    return weights / weights.sum()
