"""The predictive law of the new classes: a mixture over the candidates.

Each candidate gives Student's t for their log, centred on its own forecast. Its variance is that of
the fit, with an allowance for what no sample can reveal. That grows with the share of the new
classes that 2, 10 and 100 times the effort do not yet find, and need not be the same up and down.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.data import AnyArray
from jaxest.methods.ensemble.intensities._counts import STARTS, Counts, trimmed
from jaxest.methods.ensemble.intensities._families import IS_ENDLESS, KIND_OF, Kind
from jaxest.methods.ensemble.intensities._fits import JUDGED, Fits, anchor_weights
from jaxest.methods.ensemble.intensities._learned import Learned
from jaxest.numerics import at_least, at_most, bisect

if TYPE_CHECKING:
    from jaxtyping import Float

# The longest prediction that has been compared with real collections.
TESTED_TIMES = 100
# The further efforts at which the law reads a candidate's shape. The horizon follows them.
_MARKS = np.array([2, 10, TESTED_TIMES]) - 1.0
_OWN = len(_MARKS) + 1
# Beyond the tested effort, the horizon goes on until the rare classes are seen so often.
_SIGHTINGS_TO_HORIZON = 2.0
# So many doubletons may be missing by chance, which would make that rate look too low.
_CHANCE_DOUBLETONS = 3.0
_IS_UNASSURED = np.isin(KIND_OF, [Kind.UNEVEN, Kind.POWER_LAW, Kind.ERRORS])
# Features are centred on a usual real census.
_USUAL_SEEN, _USUAL_COMMON_SHARE, _PSEUDO_COMMON = 1000, 0.05, 0.5
_IS_COMMON = -np.expm1(-((STARTS / 11) ** 6))
# A fit's deviation is a tangent's. It means nothing beyond this, in logs.
_WIDEST = 2.0
# No quantile that is asked for lies further out than so many deviations.
_FURTHEST, _HALVINGS = 30.0, 30


class Law(NamedTuple):
    """Of the log of the expected new classes, at each of some efforts."""

    weights: Float[jax.Array, " candidates"]
    centres: Float[jax.Array, "candidates efforts"]
    # What a lower limit may count on. Power laws, cut off or not, and errors give it nothing past
    # the horizon.
    assured: Float[jax.Array, "candidates efforts"]
    downward: Float[jax.Array, "candidates efforts"]
    upward: Float[jax.Array, "candidates efforts"]

    @property
    def endless(self) -> jax.Array:
        return self.weights @ (1.0 * IS_ENDLESS)

    def widened(self, downward: jax.Array, upward: jax.Array) -> Law:
        """With these variances added, one for each effort."""
        return self._replace(
            downward=jnp.sqrt(self.downward**2 + downward[None]),
            upward=jnp.sqrt(self.upward**2 + upward[None]),
        )

    def quantiles(self, shares: AnyArray) -> jax.Array:
        """By share and effort."""
        centres = jnp.where(shares[:, None, None] < 0.5, self.assured[None], self.centres[None])

        def excess(points: jax.Array) -> jax.Array:
            gaps = points[:, None, :] - centres
            gaps /= jnp.where(gaps > 0, self.upward[None], self.downward[None])
            return jnp.sum(student(gaps) * self.weights[None, :, None], axis=1) - shares[:, None]

        low = (centres - _FURTHEST * self.downward[None]).min(axis=1)
        high = (centres + _FURTHEST * self.upward[None]).max(axis=1)
        ends = lax.stop_gradient((low, high))
        near, past = bisect(lambda at: lax.stop_gradient(excess(at)) >= 0, *ends, _HALVINGS)
        # One Newton step gives the last digits, and the derivative.
        value, density = jax.jvp(excess, (lax.stop_gradient(near),), (jnp.ones_like(near),))
        move = -value / lax.stop_gradient(density + 1e-12)
        return lax.stop_gradient(jnp.minimum(near + move, past) - move) + move


def student(t: jax.Array) -> jax.Array:
    """The distribution function on 8 degrees of freedom, which is a polynomial in t/√(8 + t²)."""
    u = t * lax.rsqrt(8 + t * t)
    return 0.5 + u * (35 - u**2 * (35 - u**2 * (21 - 5 * u**2))) / 32


def with_marks(
    further: jax.Array, log_rare: jax.Array, counts: Counts, first: AnyArray
) -> jax.Array:
    """The efforts at which the candidates must be fitted, for a law at `further`."""
    rate = jnp.exp(log_rare) + 2 * _CHANCE_DOUBLETONS / (counts.classes @ (first <= STARTS) + 1)
    horizon = _MARKS[-1] + _SIGHTINGS_TO_HORIZON / rate
    efforts = jnp.concatenate([_MARKS, horizon[None], further])
    return efforts if counts.left is None else at_most(efforts, at_least(counts.left, 1e-9))


def law_of(
    learned: Learned, counts: Counts, first: AnyArray, fits: Fits, efforts: jax.Array
) -> Law:
    """`efforts` are those of `with_marks`."""
    marks, horizon, centres = jnp.split(fits.log_gains, [len(_MARKS), _OWN], axis=1)
    # By mark, the share of the new classes that it does not yet find.
    after = -jnp.expm1(at_most(marks[:, :, None] - centres[:, None, :], 0.0))
    # The share by which the curve has fallen below its tangent at the sample.
    bend = at_least(1 - jnp.exp(centres) / (fits.anchor[:, None] * efforts[None, _OWN:]), 0.0)
    of_fit = jnp.exp(2 * learned.spread)[KIND_OF, None] * fits.variances[:, _OWN:]
    judged = counts.classes[:JUDGED] @ (first <= STARTS[:JUDGED])
    of_shape = jnp.exp(2 * learned.bend)[KIND_OF, None]
    of_shape += (jnp.exp(learned.misfit)[KIND_OF] * fits.deviance / (judged + 1))[:, None]
    if counts.left is not None:  # It can be more regular than any candidate, and bend sooner.
        repeated = 1 - counts.classes[0] / (counts.classes.sum() + 1)
        bend += repeated * efforts[None, _OWN:] / efforts[-1]
        of_shape += jnp.exp(2 * learned.regularity) * lax.rsqrt(1 + counts.left)
    variances = of_fit / (1 + of_fit / _WIDEST**2) + of_shape * bend**2
    variances += 1 / (counts.classes @ anchor_weights(first) + 1)
    downward, upward = jnp.einsum("scm,cme->sce", jnp.exp(learned.unseeable)[:, KIND_OF], after)
    return Law(
        weights=_weights(learned, counts, first, fits),
        centres=centres,
        assured=jnp.where(_IS_UNASSURED[:, None], at_most(centres, horizon), centres),
        downward=jnp.sqrt(variances + downward**2),
        upward=jnp.sqrt(variances + upward**2),
    )


def _weights(learned: Learned, counts: Counts, first: AnyArray, fits: Fits) -> jax.Array:
    """The log prior of a kind is linear in a few features, which level off where examples end."""
    classes = trimmed(counts, first)
    seen = classes.sum() + 1
    common = (classes @ _IS_COMMON + _PSEUDO_COMMON) / (seen + _PSEUDO_COMMON / _USUAL_COMMON_SHARE)
    doubled, _, tested, horizon = fits.log_gains.T[:_OWN]
    unseen = 3 * jnp.tanh((tested - jnp.log(seen)) / 3)
    features = jnp.broadcast_arrays(
        2 * jnp.tanh(jnp.log(seen / _USUAL_SEEN) / 4),
        jnp.log(common / _USUAL_COMMON_SHARE + 0.06) / 2,
        unseen,
        unseen**2 / 2,
        4 * jnp.tanh((tested - doubled) / 4),
        3 * jnp.tanh((fits.log_gains[:, -1] - horizon) / 3),
    )
    logs = learned.sharpness * fits.log_evidence - learned.occam * fits.vagueness + learned.odds
    logs += jnp.sum(learned.slopes[KIND_OF].T * jnp.stack(features), axis=0)
    # Without singletons, a stream of errors leaves no trace.
    logs = jnp.where((first > 1) & (KIND_OF == Kind.ERRORS), -jnp.inf, logs)
    return jax.nn.softmax(logs if counts.left is None else logs + learned.finite_odds)
