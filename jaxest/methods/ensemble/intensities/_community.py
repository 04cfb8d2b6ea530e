"""The community that a sample came from, with the classes that it missed.

The posterior says how many classes there are at each low rate, but reads the higher counts only in
groups. So it is the start of some steps of the EM algorithm (Laird 1978) on every count. Those draw
together the counts that differ only by chance, which would else pass for unevenness.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import loops
from jaxest.resampling import RARE, Community, Groups

# The mean counts below 1 that a class may have, and how many of all the rare ones form each group.
_LOW = 1.8 ** np.arange(-16.0, 0)
_GROUPS = np.repeat(np.arange(13), [6, 3, 3, 2, 2, *[3] * 8])
_IN_GROUP = 1.0 * (np.arange(_GROUPS[-1] + 1)[:, None] == _GROUPS[None])
_RARE_COUNTS = np.arange(1.0, RARE + 1)
# Common counts within this of each other on the square root scale, half a deviation, are joined.
_BIN = 0.25
# A count can come only from the means in its own block and the two beside it.
_BLOCK, _STEPS = 20, 60
# The share of the start that is the counts themselves, so that none is left unexplained.
_OWN = 0.02


def community_of(
    missed: jax.Array,
    missed_rates: jax.Array,
    counts: jax.Array,
    frequencies: jax.Array,
    total: jax.Array,
    incidence: bool,
) -> Community:
    """Of one table, whose cells may be in any order. `total` is its individuals or occasions.

    The first two arguments are those fields of its `Prediction`.
    """
    top = jnp.minimum(total, RARE)
    means = jnp.append(_LOW, (1 + (jnp.sqrt(top) - 1) * np.linspace(0, 1, RARE)) ** 2)
    rare, common = (
        (_RARE_COUNTS[:, None] == counts[None]) @ frequencies,
        _binned(counts, frequencies),
    )
    rates = -total * jnp.log1p(-jnp.minimum(means / total, 1 - 1e-12)) if incidence else means
    believed = missed * jnp.expm1(jnp.minimum(missed_rates, RARE))
    believed = _spread(missed_rates, believed * (missed_rates < RARE), rates)
    start = believed + _OWN * _spread(jnp.asarray(_RARE_COUNTS), rare, means)

    none = np.zeros(len(_LOW))
    shown = Groups(
        *map(jnp.concatenate, zip((none, none + 1), (rare, _RARE_COUNTS), common, strict=True))
    )
    means = jnp.append(means, common.means)
    seen = _explaining(shown, Groups(jnp.append(start, common.classes), means), total, incidence)
    classes = seen / -jnp.expm1(-jnp.append(rates, common.means))

    own, masses = (_IN_GROUP @ each[: len(_GROUPS)] for each in (classes, classes * means))
    means = jnp.append(masses / jnp.maximum(own, 1e-300), common.means)
    # Rounded from the commonest down, where one class more or less matters most.
    above = jnp.round(jnp.cumsum(jnp.append(own, classes[len(_GROUPS) :])[::-1]))
    classes = jnp.diff(above, prepend=0.0)[::-1]
    if not incidence:
        means *= total / jnp.maximum(classes @ means, 1e-300)
    parts = (jnp.split(each, [len(own)]) for each in (classes, jnp.minimum(means, total)))
    low, high = map(Groups, *parts)
    return Community(low, high, total)


def _binned(counts: jax.Array, frequencies: jax.Array) -> Groups:
    """The common classes in ascending order, followed by padding."""
    is_common = (counts > RARE) & (frequencies > 0)
    order = jnp.argsort(jnp.where(is_common, counts, jnp.inf))
    counts, frequencies = counts[order], jnp.where(is_common, frequencies, 0.0)[order]
    bins = jnp.floor(jnp.sqrt(counts) / _BIN)
    places = jnp.cumsum(jnp.diff(bins, prepend=bins[0]) != 0)
    classes, sums = (
        jnp.zeros(len(counts)).at[places].add(x) for x in (frequencies, counts * frequencies)
    )
    return Groups(classes, jnp.where(classes > 0, sums / jnp.maximum(classes, 1e-300), 1.0))


def _spread(places: jax.Array, weights: jax.Array, points: jax.Array) -> jax.Array:
    """Each weight shared between the two `points` around its place."""
    at = jnp.interp(places, points, np.arange(1.0 * len(points)))
    return jnp.maximum(1 - jnp.abs(np.arange(len(points))[:, None] - at[None]), 0.0) @ weights


def _explaining(shown: Groups, start: Groups, total: jax.Array, incidence: bool) -> jax.Array:
    """How many of the classes seen have each mean count. Both are ascending, side by side."""
    length = len(shown.classes)

    def blocks(values: jax.Array, fill: float = 0.0) -> jax.Array:
        return jnp.pad(values, (0, -length % _BLOCK), constant_values=fill).reshape(-1, _BLOCK)

    def around(values: jax.Array, fill: float = 0.0) -> jax.Array:
        padded = jnp.pad(values, ((1, 1), (0, 0)), constant_values=fill)
        return jnp.hstack([padded[:-2], padded[1:-1], padded[2:]])

    def chances(count: jax.Array, mean: jax.Array) -> jax.Array:
        """Given that it is seen, and up to a factor for each count."""
        logs = count * jnp.log1p((mean - count) / count)
        if not incidence:
            return jnp.exp(logs + count - mean) / -jnp.expm1(-mean)
        left, spare = jnp.maximum(total - count, 1e-12), jnp.maximum(total - mean, 1e-12)
        return jnp.exp(logs + left * jnp.log(spare / left)) / (1 - (spare / total) ** total)

    classes, counts, means = (
        blocks(shown.classes),
        blocks(shown.means, 1.0),
        blocks(start.means, 1.0),
    )
    by_count = chances(counts[:, :, None], around(means, 1.0)[:, None, :])
    by_mean = chances(around(counts, 1.0)[:, None, :], means[:, :, None])

    def step(_: jax.Array, seen: jax.Array) -> jax.Array:
        expected = jnp.sum(by_count * around(seen)[:, None, :], axis=2)
        return seen * jnp.sum(by_mean * around(classes / (expected + 1e-100))[:, None, :], axis=2)

    return loops.fori_loop(0, _STEPS, step, blocks(start.classes)).ravel()[:length]
