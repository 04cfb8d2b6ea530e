"""A table as the posterior reads it: the classes in each group of counts."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import NO_TAIL, AnyArray, Stack

if TYPE_CHECKING:
    from jaxtyping import Bool, Float, Int

# The first count of each group. The last group has no end.
STARTS = np.array([*range(1, 12), 13, 16, 21, 28, 40])
GROUPS = np.arange(len(STARTS))
# This share of classes is added to each high group, in the data and in every candidate. So a few
# strangely common classes rule no candidate out.
_STRAYS = 3e-4 * -np.expm1(-(((STARTS - 1) / 8) ** 5))
# So much of the commonest class is set aside, since one class says nothing of the rest.
_TRIMMED = 0.5


class Counts(NamedTuple):
    classes: Float[AnyArray, "*tables groups"]
    last: Int[AnyArray, "*tables"]  # The group that takes in all above it.
    # Infinite if they put no limit on what further effort finds.
    sightings: Float[AnyArray, "*tables"]
    # The rest of a finite population, in units of the sample's effort.
    left: Float[AnyArray, "*tables"] | None = None


class Reading(NamedTuple):
    """What the likelihood takes of one table. Groups that it does not read are 0."""

    classes: Float[jax.Array, " groups"]  # With the strays, and trimmed.
    strays: Float[jax.Array, " groups"]
    is_read: Bool[jax.Array, " groups"]
    pooling: Float[jax.Array, "groups groups"]  # It adds each group to the one it is read in.
    seen: Float[jax.Array, ""]


def counts_of(stack: Stack) -> Counts:
    """Of a stack on the host, or of one traced table. Each field has a row a table."""
    xp = stack.xp
    last = xp.sum(stack.tails[:, None] >= STARTS[None, :], axis=1) - 1
    group = xp.sum(stack.counts[:, None] >= STARTS[None, :], axis=1) - 1
    if xp is np:
        cells = stack.rows * len(GROUPS) + np.minimum(group, last[stack.rows])
        classes = np.bincount(cells, stack.frequencies, len(stack) * len(GROUPS)).astype(float)
    else:
        classes = stack.frequencies @ (xp.minimum(group, last)[:, None] == GROUPS[None, :])
    is_limit = (stack.tails == NO_TAIL) & (not stack.binomial)
    sightings = xp.where(is_limit, stack.individuals, np.inf)
    left = None if stack.population_size is None else stack.times_left
    return Counts(classes.reshape(-1, len(GROUPS)), last, sightings, left)


def read(counts: Counts, first: AnyArray) -> Reading:
    """From the count `first` up."""
    is_read = jnp.logical_and(first <= STARTS, counts.last >= GROUPS)
    pooling = 1.0 * ((jnp.minimum(GROUPS, counts.last)[:, None] == GROUPS[None]) & is_read[None])
    above = jnp.where(is_read, counts.classes, 0.0) @ np.tri(len(GROUPS))
    kept, strays = above**2 / (above + _TRIMMED), _STRAYS @ pooling * above[0]
    return Reading(kept - jnp.append(kept[1:], 0.0) + strays, strays, is_read, pooling, above[0])
