"""The rates at which a table's intensities are evaluated, and what a class at each would show."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import AnyArray
from jaxest.methods.ensemble.intensities._counts import GROUPS, STARTS, Counts, trimmed
from jaxest.numerics import at_least, at_most

if TYPE_CHECKING:
    from jaxtyping import Bool, Float

NODES = 64
_COUNTS = np.arange(1, STARTS[-1])
_IN_GROUP = 1.0 * (np.searchsorted(STARTS, _COUNTS, side="right")[:, None] - 1 == GROUPS)
_MIDDLES = np.append(STARTS[:-1] + STARTS[1:] - 1, 2 * 70) / 2
# By `Among`: a count of j has the weight t^j j^p. No typical log rate is above the last.
_TILTS, _POWERS, _HIGHEST = np.array([[0.15, 0.7, 1.05], [0, 0, 0.5], [2.3, 3.2, 4.5]])
_PSEUDO_CLASSES = 0.3
# So many equal steps span the log rates that counts tell apart. Others stretch far to either side.
_EVEN_STEPS, _BELOW, _TOP = 40, 2.5, 3.6
_INDEX = np.arange(NODES) - 16.0
_DOWN, _UP = 0.26 * np.exp(-_INDEX / 3.6), 0.25 * np.exp((_INDEX - _EVEN_STEPS) / 2.6)
_ROUNDING = 0.15


class Grid(NamedTuple):
    log_rates: Float[jax.Array, " nodes"]
    widths: Float[jax.Array, " nodes"]
    step: Float[jax.Array, ""]  # The narrowest of them, nearly.


class Chances(NamedTuple):
    """Of a class at each of some rates."""

    counts: Float[jax.Array, "rates counts"]  # From 1, up to the last group.
    missed: Float[jax.Array, " rates"]
    beyond: Float[jax.Array, " rates"]  # That of the last group.
    # The log chance that each further effort misses it too.
    log_unfound: Float[jax.Array, "rates efforts"]

    @property
    def groups(self) -> jax.Array:
        return self.counts @ _IN_GROUP + self.beyond[:, None] * (GROUPS[-1] == GROUPS)[None]


def typical_log_rates(counts: Counts, first: AnyArray) -> jax.Array:
    """Σ w(j-1) j f_j / Σ w(j) f_j, by `Among`. Any weights give the rate of an even population."""

    def weights(j: np.ndarray) -> np.ndarray:
        return _TILTS[:, None] ** np.minimum(j, STARTS[-1]) * j ** _POWERS[:, None]

    classes, pseudo = trimmed(counts, first), _PSEUDO_CLASSES * jnp.power(_TILTS, first)
    above = weights(_MIDDLES - 1) * _MIDDLES @ jnp.where(first < STARTS, classes, 0.0)
    below = weights(_MIDDLES) @ classes
    return at_most(jnp.log((above + pseudo) / (below + pseudo)), _HIGHEST)


def regular_offsets(left: AnyArray | None) -> AnyArray:
    """By `Among`: the log rate of regular classes, less the typical one that they would show."""
    return np.zeros(len(_TILTS)) if left is None else jnp.log1p((_TILTS - 1) / (1 + left))


def grid_for(log_rare: jax.Array) -> Grid:
    """It follows the rare classes down, however thin the sample."""
    lowest = -jnp.logaddexp(-log_rare, 0.0) - _BELOW
    step = (_TOP - lowest) / _EVEN_STEPS
    return Grid(lowest + step * _INDEX + (_UP - _DOWN), step + (_DOWN / 3.6 + _UP / 2.6), step)


def chances(
    log_rates: jax.Array,
    inverse_occasions: AnyArray | float,
    further: jax.Array,
    left: AnyArray | None = None,
    is_regular: Bool[np.ndarray, " rates"] | None = None,
) -> Chances:
    """Poisson or binomial. A regular class has 1 + rate/q members, each drawn with the chance q."""
    rates, kappa = jnp.exp(log_rates), jnp.maximum(inverse_occasions, 1e-30)
    # M times the odds of detection, which for Poisson sampling is the rate.
    log_odds = kappa * rates + jnp.log(-jnp.expm1(-kappa * rates) / kappa)
    log_missed, log_powers = -rates, log_odds[:, None] * _COUNTS[None]
    log_unfound = -rates[:, None] * further[None]
    if left is not None and is_regular is not None:
        left = at_least(left, 1e-9)
        q, regular = 1 / (1 + left), is_regular[:, None]
        members, odds = 1 + rates / q, jnp.exp(at_most(log_odds, 10.0))
        spare = at_least(odds[:, None] / q + (2 - _COUNTS)[None], 1e-10)
        # Without this rounding, a whole number of members would lie on a corner.
        ratios = spare * -jnp.expm1(-((spare / _ROUNDING) ** 2)) / left
        log_powers = jnp.where(regular, jnp.log(ratios) @ np.tri(len(_COUNTS)).T, log_powers)
        log_missed = jnp.where(is_regular, -members * jnp.log1p(1 / left), log_missed)
        undrawn = jnp.log1p(-at_most(further / left, 1 - 1e-15))
        log_unfound = jnp.where(regular, members[:, None] * undrawn[None], log_unfound)
    steps = jnp.where(kappa * (_COUNTS - 0.5) < 1, 1 - kappa * (_COUNTS - 1), 0.0) / _COUNTS
    each = jnp.cumprod(steps)[None] * jnp.exp(at_most(log_powers + log_missed[:, None], 200.0))
    # At a low rate this difference would be all rounding.
    beyond = jnp.where(rates > 5, at_least(-jnp.expm1(log_missed) - each.sum(axis=1), 0.0), 0.0)
    return Chances(each, jnp.exp(log_missed), beyond, log_unfound)
