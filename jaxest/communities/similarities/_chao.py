"""The indices of Chao, Chazdon, Colwell and Shen (2005), and limits for the communities' own.

Both are functions of U and V, the shares of each community that are in classes of both. A class
that one sample lacks may be absent there, or only missed, and a bootstrap of the estimate cannot
show that doubt. So a replicate draws U itself: the share that was seen in both samples, and a part
of the rest. The lower limit counts on few missed classes being shared, and the upper limit allows
for as many as the ensemble's size of the other sample does.
"""

from __future__ import annotations

from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr

from jaxest.communities.similarities._sums import pair_sums
from jaxest.data import AnyArray, Floats, Ints, Matrix, SameArray, namespace
from jaxest.pure.driver import Settings
from jaxest.resampling import chi_square, normal_replicates
from jaxest.runtime import Program, blocks_of, current_plan, round_up, select

if TYPE_CHECKING:
    from jaxtyping import Float

_FOR_VALUES = ("count", "seen"), ("count", "once"), ("seen", "once"), ("seen", "twice")
_FOR_LIMITS = ("square", "seen"), ("seen", "seen")
# Chao's number of missed classes is a lower bound. The log of the truth over it has this prior.
_ALLOWANCE, _ALLOWANCE_SD = 0.4, 0.8
_FEWEST_MISSED, _ENDLESS = 0.1, 1e30
_DRAWS_A_LAUNCH = 2**17


class Side(NamedTuple):
    """One sample of a pair, as the other sees it."""

    shared: Float[AnyArray, "*pairs"]  # Its sightings in the classes that the other holds,
    barely: Float[AnyArray, "*pairs"]  # and in those that the other holds once.
    rest: Float[AnyArray, "*pairs"]  # Its other sightings,
    rest_squares: Float[AnyArray, "*pairs"]  # the sum of their squared counts,
    rest_classes: Float[AnyArray, "*pairs"]  # and their classes.
    once: Float[AnyArray, "*pairs"]  # Its classes that the other holds once,
    twice: Float[AnyArray, "*pairs"]  # and twice.
    # The classes that the other missed for each of its singletons, and the deviation of their log.
    odds: Float[AnyArray, "*pairs"]
    doubt: Float[AnyArray, "*pairs"]


def _index(name: str, u: SameArray, v: SameArray) -> SameArray:
    both = u * v
    above, below = (both, u + v - both) if name == "chao-jaccard" else (2 * both, u + v)
    return above / namespace(both).maximum(below, 1e-300)


def chao_index(
    name: str,
    counts: Matrix,
    own: dict[str, Floats],
    efforts: Floats,
    pairs: Ints,
    settings: Settings,
) -> tuple[Floats, Floats | None]:
    """The values, and the limits if there are replicates."""
    sums = pair_sums(counts, _FOR_VALUES + (_FOR_LIMITS if settings.replicates else ()))
    shared, barely, once, twice = (sums[each] for each in _FOR_VALUES)
    missed = barely * once / np.maximum(twice, 1) * (1 - 1 / efforts) / 2
    shares = np.minimum((shared + missed) / own["count"][:, None], 1)
    a, b = pairs
    values = _index(name, shares[a, b], shares[b, a])
    if not settings.replicates:
        return values, None
    rest, squares, classes = (
        own[k][:, None] - sums[k, "seen"] for k in ("count", "square", "seen")
    )
    z = NormalDist().inv_cdf((1 + settings.level) / 2)
    odds = np.maximum(own["missed"], _FEWEST_MISSED)
    doubt = np.log(np.maximum(own["most missed"] / odds, 1)) / z
    odds = np.where(np.isfinite(doubt), odds / (own["once"] + 0.5), _ENDLESS)
    of_other = (
        np.broadcast_to(each, shared.shape) for each in (odds, np.nan_to_num(doubt, posinf=0))
    )
    sides = Side(shared, barely, rest, squares, classes, once, twice, *of_other)
    return values, _limits(name, sides, pairs, settings)


def _limits(name: str, sides: Side, pairs: Ints, settings: Settings) -> Floats:
    plan, count, replicates = current_plan(), pairs.shape[1], settings.replicates or 0
    width = plan.width(
        count,
        on_cpu=min(round_up(count), max(_DRAWS_A_LAUNCH // replicates, 1)),
        bytes_each=200 * replicates,
        chunk_size=settings.chunk_size,
    )

    def work(block: Ints) -> jax.Array:
        a, b = pairs[:, block]
        both = np.array([select(sides, (a, b)), select(sides, (b, a))])
        return _replicates((name, replicates), np.uint64(settings.seed), both)

    low = max(int((replicates + 1) * (1 - settings.level) / 2) - 1, 0)
    drawn = plan.launch(work, blocks_of(np.arange(count), width))
    ends = [(np.sort(few)[:, low], np.sort(many)[:, -1 - low]) for few, many in drawn]
    return np.concatenate(ends, axis=1)[:, :count]


@Program
def _replicates(shape: tuple[str, int], seed: jax.Array, both: jax.Array) -> jax.Array:
    name, replicates = shape
    z = normal_replicates(seed, 14, replicates)[:, None]
    # Which sample comes first must not matter, so the draws go by the numbers themselves.
    key = jnp.einsum("k,skp->sp", np.pi ** -np.arange(7.0), both[:, :7])
    both = jnp.where((key[0] > key[1])[None, None], both, both[::-1])[..., None]
    u, v = (_shares(Side(*both[k]), z[:2], z[2 + 6 * k : 8 + 6 * k]) for k in (0, 1))
    return _index(name, u, v)


def _gamma(shape: AnyArray, z: jax.Array) -> jax.Array:
    return chi_square(2 * jnp.maximum(shape, 1e-30), z) / 2


def _shares(side: Side, common: jax.Array, z: jax.Array) -> jax.Array:
    """U with few of the missed classes shared, and with many. Both sides have `common`."""
    shared, rest = _gamma(side.shared + 0.5, z[0]), _gamma(side.rest + 0.5, z[1])
    once, twice = _gamma(side.once + 0.5, common[1]), _gamma(side.twice + 1, z[2])
    few = once**2 / (2 * twice) * jnp.exp(_ALLOWANCE + _ALLOWANCE_SD * common[0])
    missed = jnp.stack([few, jnp.maximum(few, once * side.odds * jnp.exp(side.doubt * common[0]))])
    # A missed class is as common here as those barely seen, or as the rest, or between the two.
    usual = (side.rest + 1) / (side.rest_classes + 1)
    ratio = (side.barely + usual) / (side.once + 1) / usual
    chance = jnp.minimum(missed * (ratio ** ndtr(z[3]) / (side.rest_classes + 0.5))[None], 1.0)
    # If a few classes make most of the rest, it is nearly all shared or nearly none.
    lumps = jnp.maximum((side.rest + 1) ** 2 / (side.rest_squares + 1) - 1, 0.5)[None]
    inside, outside = _gamma(lumps * chance, z[4:5]), _gamma(lumps * (1 - chance), z[5:])
    part = inside / (inside + outside)
    return (shared[None] + part * rest[None]) / (shared + rest)[None]
