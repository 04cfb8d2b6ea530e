"""The weight of every candidate, from a tempered likelihood of the grouped counts.

No candidate is exactly true, and the common classes say little about the rare ones. So the f
classes of the group that starts at count j enter a Poisson likelihood with the weight

    1/(T + σ_j² (f + 1)),  where σ_j = σ j^κ,

as if its expected number were itself uncertain by the share σ_j. This is a quasi-likelihood
(Wedderburn 1974), and the overall number of classes is maximised out. A billion classes then
count for no more than some thousands, so a fixed set of candidates is fine enough for any sample.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.methods.intensities._candidates import (
    GROUP_STARTS,
    HUMPED_CANDIDATES,
    SICHEL_CANDIDATES,
    Candidates,
)
from jaxest.methods.intensities._learned import Learned

# At least the memory that weighing the candidates for one table takes.
BYTES_A_TABLE = 5 * 8 * (SICHEL_CANDIDATES + HUMPED_CANDIDATES)
_LOG_STARTS = np.log(np.tile(GROUP_STARTS, 2))
# A weight this far below the best, in logs, is raised to it: subnormal numbers are slow.
_NEGLIGIBLE = -200.0


class Posterior(NamedTuple):
    """Each has an entry a candidate."""

    weights: jax.Array
    log_scales: jax.Array  # The log of the number of classes seen that fits the candidate best.


def weigh(
    candidates: Candidates, learned: Learned, counts: jax.Array, known: jax.Array
) -> Posterior:
    """The posterior for one table, whose `counts` and `known` come from `grouped_counts`."""
    doubt = jnp.exp(learned.log_doubt + learned.doubt_growth * _LOG_STARTS)
    trust = known / (jnp.exp(learned.log_temperature) + doubt**2 * (counts + 1))
    trusted = trust * counts
    log_scales = jnp.log(trusted.sum() / (candidates.shares @ trust))
    logs = candidates.log_shares @ trusted + trusted.sum() * log_scales
    logs += candidates.features @ learned.prior
    weights = jnp.exp(jnp.maximum(logs - logs.max(), _NEGLIGIBLE))
    return Posterior(weights / weights.sum(), log_scales)
