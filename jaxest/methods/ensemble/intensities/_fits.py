"""Every candidate fitted to one table, with its evidence and its forecasts.

No candidate is exactly true, and the common classes say little about the rare ones. So the f
classes of the group that starts at count j enter a Poisson likelihood with the weight

    1/(T + σ_j² (f + 1)),  where σ_j = σ j^κ,

as if its expected number were itself uncertain by the share σ_j. This is a quasi-likelihood
(Wedderburn 1974). A fixed number of Gauss-Newton steps climb to each candidate's mode, so the
answer is a smooth function of the counts. Laplace's method (Tierney and Kadane 1986) does the rest.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.common import loops
from jaxest.data import AnyArray
from jaxest.methods.ensemble.intensities import _humps
from jaxest.methods.ensemble.intensities._counts import GROUPS, STARTS, Counts, Reading, read
from jaxest.methods.ensemble.intensities._families import CANDIDATES, KIND_OF
from jaxest.methods.ensemble.intensities._humps import POINTS, PRECISIONS, WIDTH, Expected
from jaxest.methods.ensemble.intensities._rates import (
    chances,
    grid_for,
    regular_offsets,
    typical_log_rates,
)
from jaxest.numerics import at_least, at_most, invert_each

if TYPE_CHECKING:
    from jaxtyping import Float

# The counts whose frequencies are described, and the first few, by which a fit is judged.
DESCRIBED, JUDGED = 15, 8
# T, σ and κ by kind. A formula is held to what a million classes can show; a real census is not.
_TEMPERATURES = np.array([1, 1, 1, 2.5, 2.5, 1, 1])
_DOUBTS = np.array([0.001, 0.001, 0.001, 0.018, 0.018, 0.011, 0.011])
_GROWTHS = np.array([1.8, 1.8, 1.8, 1.07, 1.07, 1.17, 1.17])
_RELATIVE_VARIANCES = (_DOUBTS[:, None] * STARTS ** _GROWTHS[:, None]) ** 2
_LOG_FACTORIALS = np.cumsum(np.log(np.arange(1, STARTS[-1] + 1)))[STARTS - 1]
# What each turn adds to σ, and whether it moves. The first see a blurred likelihood, whose valleys
# are wide. The last only describes where the others ended, and so need not be compiled twice.
_PLAN = np.array([[0.1, 0.05, 0.025, 0.012, 0.006, 0.003, 0, 0, 0, 0, 0], [1] * 10 + [0]]).T
# The longest step, in prior deviations, and what is added to the curvature in each.
_LONGEST, _DAMPING = 2.5, 0.5


class Fits(NamedTuple):
    log_evidence: Float[jax.Array, " candidates"]
    # What the doubt costs a candidate in log evidence, as it would any vaguer model.
    vagueness: Float[jax.Array, " candidates"]
    # The log of the new classes at each further effort, and its posterior variance.
    log_gains: Float[jax.Array, "candidates efforts"]
    variances: Float[jax.Array, "candidates efforts"]
    # The singletons to which those are scaled; or else the classes seen twice or thrice.
    anchor: Float[jax.Array, " candidates"]
    # Of the low counts, against a plain Poisson likelihood. The freedom is what the fit used.
    deviance: Float[jax.Array, " candidates"]
    freedom: Float[jax.Array, " candidates"]


class Populations(NamedTuple):
    """Each hump's classes, where the fits ended."""

    points: Float[jax.Array, " points"]
    nodes: Float[jax.Array, "others nodes"]
    # These have a row for each point, and then for each node.
    rates: Float[jax.Array, " rates"]
    missed: Float[jax.Array, " rates"]
    shown: Float[jax.Array, "rates described"]

    def mixed(self, weights: jax.Array) -> jax.Array:
        """The classes at each rate, with these weights on the candidates."""
        own = weights[_humps.OWNERS]
        return jnp.append(own[POINTS] * self.points, own[POINTS.stop :] @ self.nodes)


class _Quadratic(NamedTuple):
    loss: Float[jax.Array, " candidates"]
    descent: Float[jax.Array, "width candidates"]
    curvature: Float[jax.Array, "width width candidates"]


def anchor_weights(first: AnyArray) -> jax.Array:
    return jnp.where(first == 1, 1.0 * (STARTS == 1), 1.0 * np.isin(STARTS, [2, 3]))


def fit(
    counts: Counts, inverse_occasions: AnyArray | float, first: AnyArray, further: jax.Array
) -> tuple[Fits, Populations]:
    """A class that was seen fewer than `first` times counts as missed."""
    reading, typical = read(counts, first), typical_log_rates(counts, first)
    grid, scales = grid_for(typical[0]), _scales(reading, typical[0], first)
    centres = _humps.centres_of(reading.seen, typical, regular_offsets(counts.left))

    def columns(log_rates: jax.Array, efforts: jax.Array, *regular: AnyArray | None) -> tuple:
        """The chances of each group, and of being found by each effort."""
        own = chances(log_rates, inverse_occasions, efforts, *regular)  # type: ignore[arg-type]
        missed = own.missed + (first > 1) * own.counts[:, 0]
        found = -jnp.expm1(own.log_unfound) * missed[:, None]
        about = jnp.exp(log_rates), missed, own.counts[:, :DESCRIBED]
        return jnp.hstack([own.groups @ reading.pooling, found]), about

    def expected(standard: jax.Array, width: int) -> tuple:
        parameters = centres + _humps.departures(standard)
        places = parameters[1, POINTS]
        *at_points, about = jax.jvp(
            lambda at: columns(at, further[:width], counts.left, _humps.IS_REGULAR),
            (places,),
            (jnp.ones_like(places),),
            has_aux=True,
        )
        own = at_nodes[:, : len(GROUPS) + width]
        return _humps.expected(parameters, grid, own, (*at_points,)), about

    def step(state: tuple, plan: jax.Array) -> tuple[tuple, None]:
        standard, (blur, is_moving) = state[0], plan
        found, variances = expected(standard, 0)[0], _variances(scales, blur)
        loss, descent, curvature = _quadratic(reading, standard, found, variances)
        damping = is_moving * _DAMPING * np.eye(WIDTH)[:, :, None]
        inverse, determinant = invert_each(curvature + damping, _DAMPING)
        move = is_moving * jnp.sum(inverse * descent[None], axis=1)
        move *= lax.rsqrt(1 + jnp.sum(move**2, axis=0) / _LONGEST**2)[None]
        return (standard + move, inverse, loss + jnp.log(determinant) / 2), None

    at_nodes, about_nodes = columns(grid.log_rates, further)
    start = tuple(jnp.zeros((*[WIDTH] * rank, len(CANDIDATES))) for rank in (1, 2, 0))
    (standard, covariance, loss), _ = loops.scan(step, start, _PLAN)
    found, about_points = expected(standard, len(further))
    about = map(jnp.concatenate, zip(about_points, about_nodes, strict=True))
    fits = _concluded(counts, reading, scales, found, covariance, loss, anchor_weights(first))
    return fits, Populations(found.points, found.nodes, *about)


def _scales(reading: Reading, log_rare: jax.Array, first: AnyArray) -> jax.Array:
    """The classes in each group, or the fewest that a mixture with these rare classes leaves there.

    A count that is impossibly low would otherwise be trusted the most.
    """
    logs = STARTS * log_rare - _LOG_FACTORIALS
    even = jnp.exp(logs - logs[first - 1]) * reading.classes[first - 1]
    return jnp.maximum(reading.classes, at_most(even, reading.seen))


def _variances(scales: jax.Array, blur: jax.Array | float) -> jax.Array:
    """Over the Poisson's, by kind and group."""
    return _TEMPERATURES[:, None] + (_RELATIVE_VARIANCES + blur**2) * (scales + 1)[None]


def _quadratic(
    reading: Reading, standard: jax.Array, found: Expected, variances: jax.Array
) -> _Quadratic:
    seen, slopes = reading.classes[None], found.slopes[:, :, : len(GROUPS)]
    means = found.values[:, : len(GROUPS)] + reading.strays[None] + 1e-9
    trust, pull = (reading.is_read[None] / variances)[KIND_OF], (PRECISIONS * standard[None]).sum(1)
    loss = jnp.sum(trust * _divergence(seen, means), axis=1) + jnp.sum(pull * standard, axis=0) / 2
    # With Fisher's weights, a step from a mean that is far too low would be vast.
    weights = trust * (seen + 2 * means) / (3 * means**2)
    return _Quadratic(
        loss,
        jnp.sum(slopes * (trust * (seen / means - 1))[None], axis=2) - pull,
        jnp.einsum("acg,bcg->abc", slopes * weights[None], slopes) + PRECISIONS,
    )


def _divergence(seen: jax.Array, means: jax.Array) -> jax.Array:
    return seen * jnp.log((seen + 1e-9) / means) - seen + means


def _concluded(
    counts: Counts,
    reading: Reading,
    scales: jax.Array,
    found: Expected,
    covariance: jax.Array,
    loss: jax.Array,
    anchoring: jax.Array,
) -> Fits:
    variances, groups = _variances(scales, 0.0), len(GROUPS)
    filled = reading.classes / (reading.classes + 1)

    # Scaled to the singletons seen, a forecast is right at first even if the candidate is not.
    anchor, gains = found.values[:, :groups] @ anchoring + 1e-100, found.values[:, groups:] + 1e-100
    scale = (counts.classes @ anchoring + 1) / (anchor + 1)
    slopes = found.slopes[:, :, groups:] / gains[None]
    slopes -= (found.slopes[:, :, :groups] @ anchoring / anchor[None])[:, :, None]

    is_judged = reading.is_read[:JUDGED] & (counts.last > GROUPS[:JUDGED])
    seen = jnp.where(is_judged, counts.classes[:JUDGED], 0.0)
    means = jnp.where(is_judged[None], found.values[:, :JUDGED], 0.0) + 1e-9
    means *= (seen.sum() + 1e-8) / means.sum(axis=1, keepdims=True)
    return Fits(
        log_evidence=_humps.LOG_DETERMINANTS / 2 - loss,
        vagueness=jnp.log1p((variances - 1) * filled[None]).sum(axis=1)[KIND_OF] / 2,
        log_gains=jnp.log(gains * scale[:, None]),
        variances=at_least(jnp.einsum("abc,ace,bce->ce", covariance, slopes, slopes), 0.0),
        anchor=anchor * scale,
        deviance=at_least(2 * _divergence(seen[None], means).sum(axis=1), 0.0),
        freedom=WIDTH - jnp.sum(covariance * PRECISIONS, axis=(0, 1)),
    )
