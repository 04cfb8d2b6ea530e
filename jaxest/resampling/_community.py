"""New samples from a community, as histograms, at a cost that does not grow with its classes.

The rare classes stand in a few groups, and are shared out among the counts 0 to `DENSE` by one
binomial after another. A commoner group has a count of its own in each replicate.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import loops
from jaxest.resampling._binomial import binomial
from jaxest.resampling._bits import bits, normal, streams, uniform

if TYPE_CHECKING:
    from jaxtyping import Float

# A class is rare up to this mean count. Hardly any of those then exceeds `DENSE`.
RARE, DENSE = 24, 50
_COUNTS = np.arange(DENSE + 1.0)
# The turns in which a replicate is brought to its number of individuals.
# Each moves so many independent parts of them, and a part is spread evenly over the counts.
_TURNS, _PARTS = 12, 4


class Groups(NamedTuple):
    """Classes that are alike."""

    classes: Float[jax.Array, "*tables groups"]  # Whole numbers.
    means: Float[jax.Array, "*tables groups"]  # The expected count of each.


class Community(NamedTuple):
    rare: Groups
    common: Groups
    total: Float[jax.Array, "*tables"]  # The individuals, or occasions, of a sample.


class Sample(NamedTuple):
    """With the replicates along the last axis."""

    rare: Float[jax.Array, "dense replicates"]  # The rare classes seen 1 to `DENSE` times.
    sums: Float[jax.Array, "groups replicates"]  # Of the counts in each common group,
    squares: Float[jax.Array, "groups replicates"]  # and of their squared gaps from its mean.


def draw_sample(
    community: Community, incidence: bool, seed: jax.Array, numbers: jax.Array
) -> Sample:
    """The replicates with these `numbers`. Each depends on nothing else but the seed."""
    rare, common, total = community
    starts = streams(seed[None], 3 + len(rare.classes) + 2 * len(common.classes))[0]
    words = bits(starts[:, None], numbers[None, :])
    of_rare, of_common = jnp.split(words[3:], [len(rare.classes)])
    first, second = (normal(of_common[k::2], np.uint64(0)) for k in (0, 1))
    # Removing individuals is exact, and adding them only nearly. So most draws are made too large.
    surplus = 0.0 if incidence else jax.lax.rsqrt(1 + rare.classes @ rare.means)
    hazards, chances = _hazards(rare.means * (1 + surplus), total, incidence)
    table = _shared_out(rare.classes, hazards, of_rare)
    shares = common.means / total * incidence
    variances = (common.means * (1 - shares))[:, None]
    # Cornish and Fisher's term gives a normal deviate the skewness of the count.
    sums = jnp.sqrt(common.classes[:, None] * variances) * first
    sums += ((common.classes > 0) * (1 - 2 * shares))[:, None] * (first**2 - 1) / 6
    expected = common.classes * common.means
    sums += expected[:, None]
    if incidence:
        sums = jnp.clip(jnp.round(sums), 0, total * common.classes[:, None])
    else:
        share = rare.classes @ rare.means / (rare.classes @ rare.means + expected.sum())
        wanted = binomial(words[0], total, share)
        sums = _adding_up_to(total - wanted, sums, expected)
        table = _brought_to(wanted, table, rare, chances, words[1])
    freedom = jnp.maximum(common.classes - 1, 0)[:, None]
    return Sample(table[1:], sums, variances * chi_square(freedom, second))


def chi_square(freedom: jax.Array, z: jax.Array) -> jax.Array:
    """From a normal deviate, by Wilson and Hilferty's (1931) approximation."""
    ninth = 2 / (9 * jnp.maximum(freedom, 1e-30))
    return freedom * jnp.maximum(1 - ninth + z * jnp.sqrt(ninth), 1e-3) ** 3


def _hazards(means: jax.Array, total: jax.Array, incidence: bool) -> tuple[jax.Array, jax.Array]:
    """By count and group: the chance of that count given no lower one, and its plain chance."""
    k, means = _COUNTS[:-1, None], jnp.maximum(means, 1e-100)[None]
    ratios = means / (k + 1)
    if incidence:
        ratios *= jnp.maximum(total - k, 0) / jnp.maximum(total - means, 1e-100)
    chances = jax.nn.softmax(jnp.pad(jnp.cumsum(jnp.log(ratios), axis=0), ((1, 0), (0, 0))), axis=0)
    left = np.tri(DENSE + 1).T @ chances
    return jnp.where(left > 0, jnp.minimum(chances / left, 1.0), 1.0), chances


def _shared_out(classes: jax.Array, hazards: jax.Array, words: jax.Array) -> jax.Array:
    def step(state: tuple) -> tuple:
        k, left, table = state
        drawn = binomial(bits(words, k.astype(np.uint64)), left, hazards[k][:, None])
        return k + 1, left - drawn, table.at[k].set(jnp.ones(len(classes)) @ drawn)

    start = jnp.broadcast_to(classes[:, None], words.shape)
    table = jnp.zeros((DENSE + 1, words.shape[1]))
    return loops.while_loop(
        lambda state: (state[0] <= DENSE) & (state[1] > 0).any(), step, (jnp.int32(0), start, table)
    )[2]


def _adding_up_to(wanted: jax.Array, sums: jax.Array, expected: jax.Array) -> jax.Array:
    """Independent counts given their total, by regression, and rounded so as to keep it."""
    shares = expected / jnp.maximum(expected.sum(), 1e-300)
    sums = jnp.maximum(sums + shares[:, None] * (wanted - sums.sum(axis=0))[None], 0.0)
    ends = jnp.cumsum(sums, axis=0)
    ends = jnp.round(ends / jnp.maximum(ends[-1:], 1e-300) * wanted[None])
    return jnp.diff(ends, axis=0, prepend=0.0)


def _brought_to(
    wanted: jax.Array, table: jax.Array, rare: Groups, chances: jax.Array, words: jax.Array
) -> jax.Array:
    """Poisson counts are multinomial once individuals are added or removed at random.

    One that is added joins a class in proportion to the mean rate of the classes of its count.
    """
    rates = chances @ (rare.classes * rare.means) / jnp.maximum(chances @ rare.classes, 1e-300)
    gap = wanted - _COUNTS @ table
    is_short = (gap > 0)[None]
    weights = jnp.where(is_short, (rates * (_COUNTS < DENSE))[:, None], _COUNTS[:, None])

    def turn(state: tuple) -> tuple:
        number, table, left = state
        ends = np.tri(DENSE + 1) @ (weights * table)
        shares, first = ends / jnp.maximum(ends[-1:], 1e-300), _PARTS * number.astype(np.uint64)
        moves = jnp.ceil(left / jnp.maximum(_TURNS - number, 1))
        ends = sum(
            jnp.floor(shares * ((moves + k) // _PARTS)[None] + uniform(words, first + k)[None])
            for k in range(_PARTS)
        )
        moved = jnp.clip(jnp.diff(ends, axis=0, prepend=0.0), 0, table)
        arrived = jnp.where(is_short, jnp.roll(moved, 1, axis=0), jnp.roll(moved, -1, axis=0))
        return number + 1, table - moved + arrived, left - jnp.ones(DENSE + 1) @ moved

    def going_on(state: tuple) -> jax.Array:
        return (state[0] < _TURNS + DENSE) & (state[2] > 0).any()

    return loops.while_loop(going_on, turn, (jnp.int32(0), table, jnp.abs(gap)))[1]


def as_histograms(
    community: Community, incidence: bool, sample: Sample
) -> tuple[jax.Array, jax.Array]:
    """The counts and the frequencies, with a row a replicate. A count may have several cells.

    A common group is cut in two halves, whose means lie as far apart as its squares demand. So
    whatever is smooth in the counts varies as it would with each class drawn alone.
    """
    classes, (rare, sums, squares) = community.common.classes[:, None], sample
    few = jnp.floor(classes / 2)
    rest, most = classes - few, community.total if incidence else jnp.inf
    low = (sums * few - jnp.sqrt(squares * few * rest * classes)) / jnp.maximum(classes, 1)
    low = jnp.maximum(jnp.round(low), jnp.maximum(sums - jnp.maximum(rest, 1) * most, 0))
    counts, frequencies = [jnp.broadcast_to(_COUNTS[1:, None], rare.shape)], [rare]
    for members, own in ((few, low), (rest, sums - low)):
        floor = jnp.floor(own / jnp.maximum(members, 1))
        over = own - floor * members
        counts += [floor, floor + 1]
        frequencies += [members - over, over]
    j, f = jnp.vstack(counts).T, jnp.vstack(frequencies).T
    is_seen = (j > 0) & (j <= most) & ((f > 0) | (np.arange(j.shape[1]) < DENSE)[None])
    return jnp.where(is_seen, j, 0.0), jnp.where(is_seen, f, 0.0)


def on_shared_counts(community: Community, sample: Sample) -> tuple[jax.Array, jax.Array]:
    """Counts, and their weights in each replicate, that give any sum of a smooth term of the count.

    The terms then need computing only once. A common group's is a parabola through three counts.
    """
    (classes, means), total = community.common, community.total
    step = jnp.maximum(jnp.round(jnp.sqrt(means * jnp.maximum(1 - means / total, 0))), 1)
    middle = jnp.maximum(jnp.minimum(jnp.round(means), total - step), step)
    members = jnp.broadcast_to(classes[:, None], sample.sums.shape)
    first = (sample.sums - members * middle[:, None]) / step[:, None]
    second = first**2 / jnp.maximum(members, 1) + sample.squares / step[:, None] ** 2
    counts = [jnp.asarray(_COUNTS[1:]), middle - step, middle, middle + step]
    weights = [sample.rare, (second - first) / 2, members - second, (second + first) / 2]
    return jnp.concatenate(counts), jnp.vstack(weights)
