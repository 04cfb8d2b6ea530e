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
# One or two common classes say little of the rest, so they count as a part of one. A group counts
# by half if this is the square of the number of classes in it and above.
_TRIMMED = 16 * -np.expm1(-(((STARTS - 1) / 10) ** 3)) + 1e-30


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


def trimmed(counts: Counts, first: AnyArray) -> jax.Array:
    """The classes by group, from the count `first` up."""

    def kept(above: AnyArray) -> jax.Array:
        squares = (counts.classes + above @ jnp.tri(len(GROUPS), k=-1)) ** 2
        return counts.classes * (1 - _TRIMMED / (squares + _TRIMMED))

    # A class that hardly counts itself must not make those below it count.
    return jnp.where(first <= STARTS, kept(kept(counts.classes)), 0.0)


def read(counts: Counts, first: AnyArray) -> Reading:
    is_read = jnp.logical_and(first <= STARTS, counts.last >= GROUPS)
    pooling = 1.0 * ((jnp.minimum(GROUPS, counts.last)[:, None] == GROUPS[None]) & is_read[None])
    classes = trimmed(counts, first)
    strays = _STRAYS @ pooling * classes.sum()
    return Reading(classes + strays, strays, is_read, pooling, classes.sum())
