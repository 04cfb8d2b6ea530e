"""What further effort will find, and where that ends.

The estimate and its limits are quantiles of one predictive law. The medians are joined by a curve
that a population could have: with u(x) missed classes at the rate x, a further s times the sample's
effort finds

    Σ u(x) (1 - exp(-sx))

new classes (Good and Toulmin 1956). That is rising and concave for any u. It leaves the sample at
the slope at which it arrives, so it adds no more classes than individuals.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import ndtri

from jaxest.common import Note, loops
from jaxest.data import AnyArray
from jaxest.methods.ensemble.intensities._counts import Counts
from jaxest.methods.ensemble.intensities._families import KIND_OF, Kind
from jaxest.methods.ensemble.intensities._fits import Fits, fit
from jaxest.methods.ensemble.intensities._law import Law, law_of, with_marks
from jaxest.methods.ensemble.intensities._learned import Learned
from jaxest.methods.ensemble.intensities._rates import typical_log_rates
from jaxest.numerics import at_least, at_most

if TYPE_CHECKING:
    from jaxtyping import Float, Int

STILL_CLIMBING = Note(
    "still-climbing",
    "The counts also fit a population whose curve never levels off. So there is no upper limit, "
    "and the size may be far too low.",
    "Report a minimum, and use the curve to say what more sampling will find.",
)
# At least the memory that the work on one table takes.
BYTES_A_TABLE = 2**20
# A further effort that finds every class.
ALL_EFFORT = 1e40
# The law is read at so many efforts and at the end. The last sees the rare classes this often.
_KNOTS, _FIRST_KNOT, _LAST_SIGHTINGS = 15, 1 / 64, 2000.0
_ITERATIONS = 24


class Model(NamedTuple):
    """All that does not depend on the counts."""

    learned: Learned
    inverse_occasions: Float[AnyArray, ""] | float  # 0 for Poisson sampling.
    # The lowest count that is read: 1, or 2 to ignore the singletons.
    first: Int[AnyArray, ""]


class Allowance(NamedTuple):
    """For whole units. All are 0 for any other sample."""

    # New classes turn up this much faster at first, in logs.
    log_slope: Float[AnyArray, "*tables"] | float = 0.0
    # The curve takes this much longer to level off, in logs.
    log_reach: Float[AnyArray, "*tables"] | float = 0.0
    # A further deviation of the log of the new classes.
    error: Float[AnyArray, "*tables"] | float = 0.0
    # What is added to it by 10 times the effort.
    error_growth: Float[AnyArray, "*tables"] | float = 0.0


class Prediction(NamedTuple):
    """For one table. `further` is always the added effort, in units of the sample's."""

    missed: Float[jax.Array, " rates"]  # The classes at each of `rates` that the sample missed.
    rates: Float[jax.Array, " rates"]
    knots: Float[jax.Array, " knots"]  # The last is the end.
    law: Law  # At the knots, of the log of the new classes over those of the curve.
    sightings: AnyArray
    endless: Float[jax.Array, ""]  # The probability that the curve never levels off.

    def new_classes(self, further: AnyArray) -> jax.Array:
        found = _found(at_most(further, ALL_EFFORT), self.rates) @ self.missed
        return jnp.where(jnp.isinf(further) & (self.endless > 0.5), jnp.inf, found)

    def slope_share(self, further: jax.Array) -> jax.Array:
        """The rate at which new classes then appear, over the rate at the sample."""
        slopes = self.missed * self.rates
        return jnp.exp(-further[:, None] * self.rates[None, :]) @ slopes / slopes.sum()

    def band(self, shares: AnyArray) -> Band:
        """The limits that have these `shares` of the posterior below them."""
        return Band(self, shares, self.law.quantiles(shares))


class Band(NamedTuple):
    """Its methods give a row for each of `shares`."""

    prediction: Prediction
    shares: AnyArray
    log_errors: jax.Array

    def at(self, further: jax.Array) -> jax.Array:
        """Limits for the count of new classes.

        They are interpolated against the expected count, so they rise with it and bracket it.
        """
        prediction, z = self.prediction, ndtri(self.shares)[:, None]
        expected = prediction.new_classes(prediction.knots)
        table = lax.cummax(with_chance(expected[None, :], self.log_errors, z), axis=1)

        def place(further: AnyArray) -> jax.Array:  # It rises even where the curve no longer does.
            further = at_most(further, ALL_EFFORT)
            found = prediction.new_classes(further) / (expected[0] + 1e-200)
            return found + 1e-6 * jnp.log1p(further)

        places, knots = place(further), jnp.append(0.0, place(prediction.knots))
        limits = jax.vmap(lambda row: jnp.interp(places, knots, jnp.append(0.0, row)))(table)
        # No more classes can be new than individuals are added.
        is_counted = jnp.isfinite(further) & jnp.isfinite(prediction.sightings)
        added = jnp.where(is_counted, further, 1.0) * jnp.where(
            is_counted, prediction.sightings, 1.0
        )
        limits = at_most(limits, jnp.where(is_counted, added, jnp.inf)[None, :])
        among_endless = (z >= 0) & (prediction.endless > 1 - self.shares[:, None])
        return jnp.where(among_endless & jnp.isinf(further)[None, :], jnp.inf, limits)

    def slopes_at(self, share: jax.Array) -> jax.Array:
        """Limits for a `slope_share`, from the slopes of the band. They never rise."""
        missed, rates, knots = self.prediction[:3]
        expected = self.prediction.new_classes(knots)
        curves = jnp.vstack([expected, expected[None, :] * jnp.exp(self.log_errors)])
        steps = jnp.diff(lax.cummax(curves, axis=1), axis=1, prepend=0.0)
        slopes = steps / jnp.diff(knots, prepend=0.0)[None, :] / (missed @ rates)
        own, limits = slopes[0, ::-1], lax.cummin(slopes[1:], axis=1)[:, ::-1]
        found = jax.vmap(lambda row: jnp.interp(share, own, row))(limits)
        is_lower = self.shares[:, None] < 0.5
        return jnp.where(is_lower, jnp.minimum(found, share[None]), jnp.maximum(found, share[None]))

    def log_errors_at(self, further: jax.Array) -> jax.Array:
        knots = self.prediction.knots
        places = jnp.log(jnp.maximum(further, knots[0]))
        return jax.vmap(lambda row: jnp.interp(places, jnp.log(knots), row))(self.log_errors)


class Posterior(NamedTuple):
    prediction: Prediction
    fits: Fits  # Their last effort is the end.
    fitted: Float[jax.Array, " described"]  # The mean of f_1, f_2 and so on.


def model_of(occasions: Any, learned: Learned, first: int = 1) -> Model:
    """`occasions` may be traced."""
    inverse = np.float64(0) if occasions is None else np.float64(1) / occasions
    return Model(learned, inverse, np.asarray(first, np.int64))


def predict(model: Model, counts: Counts, allowance: Allowance | None = None) -> Prediction:
    """The posterior of one table, from which the size, the curve and the effort are all read."""
    return posterior(model, counts, allowance).prediction


def posterior(model: Model, counts: Counts, allowance: Allowance | None = None) -> Posterior:
    log_rare = typical_log_rates(counts, model.first)[0]
    knots = _knots(log_rare, counts.left)
    efforts = with_marks(knots, log_rare, counts, model.first)
    fits, populations = fit(counts, model.inverse_occasions, model.first, efforts)
    law = law_of(model.learned, counts, model.first, fits, efforts)
    (medians,) = law.quantiles(np.array([0.5]))

    classes = populations.mixed(law.weights)
    missed, rates = classes * populations.missed + 1e-100, populations.rates
    missed = _through(lax.cummin(jnp.exp(medians), reverse=True), knots, missed, rates)
    slope = jnp.where(model.first > 1, missed @ rates, counts.classes[0] + 1e-100)
    missed, rates = _with_slope(slope, missed, rates, None if counts.left is None else knots[-1])

    curve = jnp.log(_found(knots, rates) @ missed)[None]
    law = law._replace(centres=law.centres - curve, assured=law.assured - curve)
    endless = law.endless if counts.left is None else jnp.zeros(())
    prediction = Prediction(missed, rates, knots, law, counts.sightings, endless)
    prediction = prediction if allowance is None else allowing(prediction, allowance)
    return Posterior(prediction, fits, classes @ populations.shown)


def _knots(log_rare: jax.Array, left: AnyArray | None) -> jax.Array:
    first, last = jnp.log(_FIRST_KNOT), np.log(_LAST_SIGHTINGS) + jnp.logaddexp(-log_rare, 0.0)
    end = ALL_EFFORT if left is None else at_least(left, 1e-9)
    if left is not None:
        first, last = first + at_most(jnp.log(end), 0.0), at_most(last, jnp.log(0.8 * end))
    return jnp.append(jnp.exp(first + (last - first) * np.linspace(0, 1, _KNOTS)), end)


def _found(further: AnyArray, rates: jax.Array) -> jax.Array:
    return -jnp.expm1(-further[:, None] * rates[None, :])


def _through(values: jax.Array, knots: jax.Array, missed: jax.Array, rates: jax.Array) -> jax.Array:
    """An intensity near `missed` whose curve has these values, and the last one exactly.

    The new classes between each two knots are shared out among the rates, again and again
    (Richardson 1972; Lucy 1974).
    """
    found = _found(knots, rates)
    between = jnp.diff(found, axis=0, prepend=0.0) + 1e-20 * found
    gains = jnp.diff(values, prepend=0.0) + 1e-20 * values

    def share_out(_: jax.Array, missed: jax.Array) -> jax.Array:
        return missed * ((gains / (between @ missed)) @ between) / found[-1]

    return loops.fori_loop(0, _ITERATIONS, share_out, missed)


def _with_slope(
    slope: jax.Array, missed: jax.Array, rates: jax.Array, end: jax.Array | None
) -> tuple[jax.Array, jax.Array]:
    """The same curve on another scale of effort, with this first slope and the same `end`."""
    log_factor = jnp.log(slope / (missed @ rates))
    if end is None:
        return missed, rates * jnp.exp(log_factor)

    def log_found(log_factor: jax.Array) -> jax.Array:
        return jnp.log(-jnp.expm1(-end * rates * jnp.exp(log_factor)) @ missed)

    def step(_: jax.Array, at: jax.Array) -> jax.Array:
        value, rise = jax.jvp(log_found, (at,), (jnp.ones_like(at),))
        return at + jnp.tanh((value - target + log_factor - at) / (1 + 1e-3 - rise))

    target = log_found(jnp.zeros(()))
    at = loops.fori_loop(0, 6, step, jnp.zeros_like(target))
    log_scale = jnp.minimum(target - log_found(at), log_factor - at)
    return missed * jnp.exp(log_scale), rates * jnp.exp(at)


def with_chance(expected: jax.Array, log_errors: jax.Array, z: jax.Array) -> jax.Array:
    """The limit at the normal quantile z, for a Poisson count whose mean has this error there."""
    side = jnp.sign(z)
    gap = expected * jnp.maximum(side * jnp.expm1(log_errors), 0.0)
    # A small count is skewed upward.
    skew = jnp.where(z > 0, z * z / 6 * -jnp.expm1(-expected), 0.0)
    return jnp.maximum(expected + side * jnp.sqrt(gap**2 + z * z * expected + 1e-200) + skew, 0.0)


def allowing(prediction: Prediction, allowance: Allowance) -> Prediction:
    """The same posterior for a sample of whole units.

    The corrections were learned from real surveys, so they do not apply to an even population. They
    may not be needed for another either, so each is uncertain by half of itself, on that side.
    """
    uneven, knots = prediction.law.weights @ (1.0 * (KIND_OF != Kind.EVEN)), prediction.knots
    log_reach = uneven * allowance.log_reach
    moved = prediction._replace(
        missed=prediction.missed * jnp.exp(uneven * allowance.log_slope + log_reach),
        rates=prediction.rates * jnp.exp(-log_reach),
    )
    half = jnp.log(moved.new_classes(knots) / prediction.new_classes(knots)) / 2
    error = allowance.error + allowance.error_growth * jnp.minimum(jnp.log10(1 + knots), 2)
    variances = (error**2 + jnp.maximum(side * half, 0.0) ** 2 for side in (1, -1))
    return moved._replace(law=prediction.law.widened(*variances))
