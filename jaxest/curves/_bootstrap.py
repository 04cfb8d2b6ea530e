"""Replicate frequency tables, from the bootstrap community of Chao et al. (2014, appendix G).

In that community the classes seen have their shares shrunk by the coverage, and Chao's number of
unseen classes divide the rest. Sampling it class by class would take hours for a sequencing run.
So the frequencies are drawn from the normal distribution with their exact mean and covariance, at a
cost that does not depend on the number of classes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.methods.rarefaction.chao import Sums, log_decay, unseen
from jaxest.resampling import normal_replicates

if TYPE_CHECKING:
    from jaxtyping import Float

# A class seen up to RARE times is moved among the counts 0 .. SPREAD by its exact probabilities.
# For a commoner one every sum is nearly linear in the count, so only its variance matters.
RARE, SPREAD = 20, 48


class Deviates(NamedTuple):
    """Standard normal, with the replicates along the last axis."""

    # By the count seen, from 0, and the count drawn, from 0.
    rare: Float[jax.Array, "seen drawn replicates"]
    common: Float[jax.Array, "counts replicates"]  # By the place of the count in the table.


def draw_deviates(seed: jax.Array, replicates: int, width: int) -> Deviates:
    """The draws for a table's counts do not depend on the `width` to which it is padded."""
    rare = (RARE + 1) * (SPREAD + 1)
    drawn = normal_replicates(seed, rare + width, replicates)
    return Deviates(drawn[:rare].reshape(RARE + 1, SPREAD + 1, replicates), drawn[rare:])


def replicate_counts(counts: jax.Array) -> jax.Array:
    """The counts of which a replicate has frequencies: the table's own, those less 1, and more."""
    return jnp.concatenate([counts, jnp.maximum(counts - 1, 0), np.arange(1.0, SPREAD + 1)])


def replicate_frequencies(
    counts: jax.Array,
    frequencies: jax.Array,
    sums: Sums,
    total: jax.Array,
    deviates: Deviates,
    incidence: bool,
) -> jax.Array:
    """A row for each of `replicate_counts`, and a column a replicate."""
    classes, means = _rare_classes(counts, frequencies, sums, total)
    probabilities = _count_probabilities(means, total, incidence)
    roots = jnp.sqrt(probabilities)
    # A multinomial's noise is that of independent counts, less their share of the sum.
    sums_by_count = jnp.einsum("jk,jkr->jr", roots, deviates.rare)
    noise = jnp.einsum("jk,jkr->kr", jnp.sqrt(classes)[:, None] * roots, deviates.rare)
    noise -= (jnp.sqrt(classes)[:, None] * probabilities).T @ sums_by_count

    common = jnp.where(counts > RARE, frequencies, 0.0)
    variances = common * counts * (1 - counts / total if incidence else 1.0)
    moved = jnp.sqrt(variances)[:, None] * deviates.common
    noise = jnp.vstack([moved, -moved, noise[1:]])
    if not incidence:  # The number of individuals is fixed, so the noise is conditioned on it.
        gaps = np.arange(SPREAD + 1)[None, :] - means[:, None]
        covariances = jnp.concatenate(
            [variances, -variances, (classes @ (probabilities * gaps))[1:]]
        )
        values = replicate_counts(counts)
        noise -= jnp.outer(covariances / (values @ covariances), values @ noise)
    expected = jnp.concatenate([common, 0 * common, (classes @ probabilities)[1:]])
    return expected[:, None] + noise


def _rare_classes(
    counts: jax.Array, frequencies: jax.Array, sums: Sums, total: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The number of the community's classes that were seen 0 .. RARE times, and their means."""
    j = np.arange(1.0, RARE + 1)
    classes = (counts[None, :] == j[:, None]) @ frequencies
    f0 = jnp.ceil(unseen(sums, total))
    for_unseen = sums.singletons * jnp.exp(-log_decay(sums, total))
    missed = jnp.exp(total * jnp.log1p(-jnp.minimum(j / total, 1.0)))
    shrinkage = for_unseen / jnp.maximum(classes @ (j * missed), 1e-300)
    means = jnp.clip(j * (1 - shrinkage * missed), 0, total)
    return jnp.append(f0, classes), jnp.append(for_unseen / jnp.maximum(f0, 1), means)


def _count_probabilities(means: jax.Array, total: jax.Array, incidence: bool) -> jax.Array:
    """Binomial or Poisson probabilities of the counts 0 .. SPREAD, in a row for each mean."""
    k, means = np.arange(SPREAD)[None, :], jnp.maximum(means, 1e-100)[:, None]
    if incidence:
        ratios = means * jnp.maximum(total - k, 0) / ((k + 1) * jnp.maximum(total - means, 1e-100))
    else:
        ratios = means / (k + 1)
    return jax.nn.softmax(jnp.pad(jnp.cumsum(jnp.log(ratios), axis=1), ((0, 0), (1, 0))), axis=1)
