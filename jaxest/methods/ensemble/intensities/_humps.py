"""The humps of all candidates side by side, and what they expect, with its derivatives.

Arrays have the candidates along their last axis but one, or their last. A candidate's parameters
are in units of their prior deviations, and padded to `WIDTH`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.data import AnyArray
from jaxest.methods.ensemble.intensities._counts import GROUPS
from jaxest.methods.ensemble.intensities._families import CANDIDATES, Among, Kind, Shape
from jaxest.methods.ensemble.intensities._rates import Grid
from jaxest.numerics import at_most

if TYPE_CHECKING:
    from jaxtyping import Float

WIDTH = 7
# The spreads of two humps of one population tend to be alike.
_CORRELATION = 0.9
# In steps of the grid: the least width of a hump, and the most |k|. Beyond them its sum would
# depend on where it lies between two nodes.
_NARROWEST, _STEEPEST = 0.8, 2.1

_OWNED = sorted(
    ((hump, c) for c, candidate in enumerate(CANDIDATES) for hump in candidate.humps),
    key=lambda pair: pair[0].shape,
)
OWNERS = np.array([c for _, c in _OWNED])
_SHAPES, _AMONG = np.array([(hump.shape, hump.among) for hump, _ in _OWNED]).T
_MEANS, _DEVIATIONS = np.array([hump.priors for hump, _ in _OWNED]).T
POINTS, _GAMMAS, _SICHELS = (slice(*np.searchsorted(_SHAPES, [k, k + 1])) for k in Shape)
_IS_REGULAR = np.array([hump.is_regular for hump, _ in _OWNED])
IS_REGULAR = _IS_REGULAR[POINTS]
_WHEN_THIN = np.array([hump.when_thin for hump, _ in _OWNED])


def _places() -> tuple[np.ndarray, ...]:
    """Indices from parameters to humps and back. One past the end stands for none."""
    humps, candidates = len(OWNERS), len(CANDIDATES)
    of_parameter = np.full((WIDTH, candidates), _MEANS.size)
    of_hump, parts = np.full(_MEANS.shape, WIDTH * candidates), np.full((3, candidates), humps)
    correlations = np.tile(np.eye(WIDTH), (candidates, 1, 1))
    for c, candidate in enumerate(CANDIDATES):
        own = np.flatnonzero(c == OWNERS)
        which, parameter = np.nonzero(_DEVIATIONS[:, own].T)
        slots, parts[: len(own), c] = np.arange(len(which)), own
        of_parameter[slots, c] = parameter * humps + own[which]
        of_hump[parameter, own[which]] = slots * candidates + c
        if candidate.kind == Kind.MIXED and len(spreads := slots[parameter == 2]) == 2:
            correlations[c, spreads, spreads[::-1]] = _CORRELATION
    return of_parameter, of_hump, parts, np.linalg.inv(correlations)


_OF_PARAMETER, _OF_HUMP, _PARTS, _PRECISIONS = _places()
PRECISIONS, LOG_DETERMINANTS = _PRECISIONS.transpose(1, 2, 0), np.linalg.slogdet(_PRECISIONS)[1]
_SCALES = np.append(_DEVIATIONS, 0.0)[_OF_PARAMETER]


class Expected(NamedTuple):
    """The first columns are the groups of counts."""

    values: Float[jax.Array, "candidates columns"]
    slopes: Float[jax.Array, "width candidates columns"]
    # The classes of each point, and of each other hump at each node.
    points: Float[jax.Array, " points"]
    nodes: Float[jax.Array, "others nodes"]


def centres_of(seen: jax.Array, typical: jax.Array, regular_offsets: AnyArray) -> jax.Array:
    """Of the priors: a row for each of a hump's four parameters, and a column a hump."""
    locations = typical[_AMONG] + _IS_REGULAR * regular_offsets[_AMONG]
    locations += _WHEN_THIN * jax.nn.sigmoid(-typical[_AMONG])
    rare_ends = (_SHAPES == Shape.SICHEL) * typical[Among.RARE]
    return _MEANS + jnp.stack(
        jnp.broadcast_arrays(jnp.log(seen + 1e-30), locations, 0.0, rare_ends)
    )


def departures(standard: jax.Array) -> jax.Array:
    """From the centres, in the same layout."""
    return jnp.append(standard * _SCALES, 0.0)[_OF_HUMP]


def expected(
    parameters: jax.Array, grid: Grid, at_nodes: jax.Array, at_points: tuple[jax.Array, jax.Array]
) -> Expected:
    """Sums over the classes of some columns.

    Those are given for a class at each node, and at each point, with their slope in its location.
    """
    logs, *slopes = map(
        jnp.vstack,
        zip(
            _gamma(parameters[1:, _GAMMAS, None], grid),
            _sichel(parameters[1:, _SICHELS, None], grid),
            strict=True,
        ),
    )
    masses = jnp.exp(logs - lax.stop_gradient(logs.max(axis=1, keepdims=True))) * grid.widths[None]
    of_points = jnp.pad(jnp.stack(at_points), ((0, 2), (0, 0), (0, 0)))
    of_others = jnp.stack([masses, *(masses * each for each in slopes)]) @ at_nodes
    sums = jnp.concatenate([of_points, of_others], axis=1)
    seen = sums[:, :, : len(GROUPS)].sum(axis=2, keepdims=True)
    inverse = 1 / (seen[0] + 1e-100)
    factors = jnp.exp(parameters[0])[:, None] * inverse
    values = sums[0] * factors
    by_shape = sums[1:] * factors[None] - values[None] * (seen[1:] * inverse[None])
    rows = jnp.vstack([values, *by_shape, jnp.zeros_like(values[:1])])
    return Expected(
        rows[np.where(len(OWNERS) > _PARTS, _PARTS, -1)].sum(axis=0),
        rows[_OF_PARAMETER] * _SCALES[:, :, None],
        factors[POINTS, 0],
        masses * factors[POINTS.stop :],
    )


def _gamma(parameters: jax.Array, grid: Grid) -> tuple[jax.Array, ...]:
    """The log density, and its slope in each parameter."""
    location, log_spread, k = parameters
    t, fourth = grid.log_rates[None] - location, jnp.exp(4 * log_spread)
    # A hump with an edge is wider than its s.
    widened = fourth + (_NARROWEST * grid.step / jnp.maximum(1, k * k / 16)) ** 4
    softer = (1 + (k * grid.step / _STEEPEST) ** 8) ** -0.125
    k *= softer
    rise, scale = jnp.expm1(at_most(k * t, 100.0)), softer * lax.rsqrt(widened) / k**2
    logs = scale * (k * t - rise)
    return logs, scale * k * rise, -2 * fourth / widened * logs, -scale * t * rise - 2 / k * logs


def _sichel(parameters: jax.Array, grid: Grid) -> tuple[jax.Array, ...]:
    common_end, power, rare_end = parameters
    rates, t = jnp.exp(grid.log_rates)[None], grid.log_rates[None] - common_end
    above, below = rates * jnp.exp(-common_end), jnp.exp(rare_end) / rates
    return power * t - above - below, above, t, -below
