"""What further effort will find, and where that ends.

With u(x) missed classes at the rate x, a further s times the sample's effort finds

    Σ u(x) (1 - exp(-sx))

new classes (Good and Toulmin 1956), and all the effort in the world finds Σ u(x). That is rising
and concave for any u. It is scaled to the singletons, so it leaves the sample at the slope at which
it arrives, and adds no more classes than individuals.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import ndtr, ndtri

from jaxest.common import Note
from jaxest.data import AnyArray
from jaxest.methods.ensemble.intensities._candidates import KNOTS, RATES
from jaxest.methods.ensemble.intensities._families import KIND_OF_BLOCK, Kind
from jaxest.methods.ensemble.intensities._intensity import (
    FITTED,
    Intensity,
    averaged,
    fit_intensity,
)
from jaxest.methods.ensemble.intensities._posterior import Counts, Model, weigh
from jaxest.numerics import at_most, bisect

if TYPE_CHECKING:
    from jaxtyping import Float

# The longest prediction that has been compared with real collections.
TESTED_TIMES = 100
STILL_CLIMBING = Note(
    "still-climbing",
    "The counts also fit a population whose curve never levels off. So there is no upper limit, "
    "and the size may be far too low.",
    "Report a minimum, and use the curve to say what more sampling will find.",
)
# The error that no sample can reveal, as a deviation of the log of the new classes, by kind. It
# has a constant part, and a part for the share of them that twice the effort does not yet find.
# The last is added to that one beyond about 100 times.
_UNSEEABLE = np.array([0.01, 0.015, 0.015, 0.015, 0.015])
_UNSEEABLE_BEYOND = np.array([0.2, 0.15, 0.1, 0.1, 0.1])
_UNSEEABLE_FAR = np.array([0.1, 0.1, 0.35, 0.35, 0.35])
_FAR = KNOTS / (KNOTS + TESTED_TIMES)
# Far out, errors downward are stretched by this, since a real census can end abruptly.
_DOWNWARD = 1 + 0.35 * _FAR
_DOUBLED = int(np.searchsorted(KNOTS, 1))
_HALVINGS = 28
# Where every class has the very same number of members, a Poisson model of an even population
# expects about 1.5 times too many new ones. This is that in logs, at the end of the curve.
_TOO_REGULAR = 0.4 * KNOTS / (1 + KNOTS)
# So much of the fit's chi-square can be chance. The rest, for each class, adds to the variance.
_CHANCE_MISFIT = 25.0
# The limits have corners at these further efforts, which are kept off the round ones.
_CORNERS = 1.013 * KNOTS
_OF_KIND = 1.0 * (np.arange(len(Kind))[:, None] == KIND_OF_BLOCK[None, :])


class Allowance(NamedTuple):
    """For whole units, or a finite population. All are 0 for any other sample."""

    # New classes turn up this much faster at first, in logs.
    log_slope: Float[AnyArray, "*tables"] | float = 0.0
    # The curve takes this much longer to level off, in logs.
    log_reach: Float[AnyArray, "*tables"] | float = 0.0
    # A further deviation of the log of the new classes.
    error: Float[AnyArray, "*tables"] | float = 0.0
    # What is added to it by 10 times the effort.
    error_growth: Float[AnyArray, "*tables"] | float = 0.0
    is_finite: Float[AnyArray, "*tables"] | float = 0.0


class Prediction(NamedTuple):
    """For one table. `further` is always the added effort, in units of the sample's."""

    intensity: Intensity
    # Each kind's weight, and its normal law for the log of the new classes over their estimate.
    weights: jax.Array
    centres: jax.Array  # By kind and knot.
    deviations: jax.Array
    sightings: AnyArray
    by_block: jax.Array  # The weight of each block, and the log of the classes that it misses.
    # By knot, how far the log of the new classes may be too high by an `Allowance`.
    shifts: Float[AnyArray, " knots"]

    def new_classes(self, further: AnyArray) -> jax.Array:
        missed, rates = self.intensity[:2]
        return -jnp.expm1(-at_most(further, KNOTS[-1])[:, None] * rates[None, :]) @ missed

    def slope_share(self, further: jax.Array) -> jax.Array:
        """The rate at which new classes then appear, over the rate at the sample."""
        missed, rates = self.intensity[:2]
        return jnp.exp(-further[:, None] * rates[None, :]) @ (missed * rates) / (missed @ rates)

    def log_errors(self, shares: jax.Array) -> jax.Array:
        """Quantiles of the mixture of the kinds' laws, by share and knot."""

        def share_below(points: jax.Array) -> jax.Array:
            gaps = (points[:, None, :] - self.centres[None]) / self.deviations[None]
            return jnp.sum(ndtr(gaps) * self.weights[None, :, None], axis=1)

        def is_past(points: jax.Array) -> jax.Array:
            return lax.stop_gradient(share_below(points)) >= shares[:, None]

        # The mixture's quantile lies between those of its parts.
        own = self.centres[None] + ndtri(shares)[:, None, None] * self.deviations[None]
        ends = lax.stop_gradient((own.min(axis=1), own.max(axis=1)))
        near = lax.stop_gradient(bisect(is_past, *ends, _HALVINGS)[0])
        # One Newton step gives the last digits, and the derivative.
        value, density = jax.jvp(share_below, (near,), (jnp.ones_like(near),))
        errors = near + (shares[:, None] - value) / (lax.stop_gradient(density) + 1e-12)
        errors = jnp.where(errors < 0, _DOWNWARD[None, :] * errors, errors)
        # An allowance may not be needed, so the 95% band also spans the one without it.
        z = ndtri(shares)[:, None]
        return errors + z / 1.96 * jnp.maximum(-jnp.sign(z) * self.shifts[None, :], 0.0)

    def band(self, shares: jax.Array) -> Band:
        """The limits that have these `shares` of the posterior below them."""
        return Band(self, shares, self.log_errors(shares))


class Band(NamedTuple):
    """Its methods give a row for each of `shares`."""

    prediction: Prediction
    shares: jax.Array
    log_errors: jax.Array

    def at(self, further: jax.Array) -> jax.Array:
        """Limits for the count of new classes.

        They are interpolated against the expected count, so they rise with it and bracket it.
        """
        prediction, z = self.prediction, ndtri(self.shares)[:, None]
        expected = prediction.new_classes(_CORNERS)
        table = lax.cummax(with_chance(expected[None, :], self.log_errors, z), axis=1)

        def place(further: AnyArray) -> jax.Array:  # It rises even where the curve no longer does.
            found = prediction.new_classes(further) / expected[0]
            return found + 1e-6 * jnp.log1p(at_most(further, KNOTS[-1]))

        places, knots = place(further), jnp.append(0.0, place(_CORNERS))
        limits = jax.vmap(lambda row: jnp.interp(places, knots, jnp.append(0.0, row)))(table)
        # No more classes can be new than individuals are added.
        is_counted = jnp.isfinite(further) & jnp.isfinite(prediction.sightings)
        added = jnp.where(is_counted, further, 1.0) * jnp.where(
            is_counted, prediction.sightings, 1.0
        )
        limits = at_most(limits, jnp.where(is_counted, added, jnp.inf)[None, :])
        among_endless = (z > 0) & (
            prediction.weights[Kind.POWER_LAW :].sum() > 1 - self.shares[:, None]
        )
        return jnp.where(among_endless & jnp.isinf(further)[None, :], jnp.inf, limits)

    def slopes_at(self, share: jax.Array) -> jax.Array:
        """Limits for a `slope_share`, from the slopes of the band. They never rise."""
        expected, (missed, rates) = (
            self.prediction.new_classes(KNOTS),
            self.prediction.intensity[:2],
        )
        curves = jnp.vstack([expected, expected[None, :] * jnp.exp(self.log_errors)])
        steps = jnp.diff(lax.cummax(curves, axis=1), axis=1, prepend=0.0)
        slopes = steps / np.diff(KNOTS, prepend=0)[None, :] / (missed @ rates)
        own, limits = slopes[0, ::-1], lax.cummin(slopes[1:], axis=1)[:, ::-1]
        found = jax.vmap(lambda row: jnp.interp(share, own, row))(limits)
        is_lower = self.shares[:, None] < 0.5
        return jnp.where(is_lower, jnp.minimum(found, share[None]), jnp.maximum(found, share[None]))

    def log_errors_at(self, further: jax.Array) -> jax.Array:
        places = jnp.log(jnp.maximum(further, KNOTS[0]))
        return jax.vmap(lambda row: jnp.interp(places, np.log(KNOTS), row))(self.log_errors)


def with_chance(expected: jax.Array, log_errors: jax.Array, z: jax.Array) -> jax.Array:
    """The limit at the normal quantile z, for a Poisson count whose mean has this error there."""
    side = jnp.sign(z)
    gap = expected * jnp.maximum(side * jnp.expm1(log_errors), 0.0)
    # A small count is skewed upward.
    skew = jnp.where(z > 0, z * z / 6 * -jnp.expm1(-expected), 0.0)
    return jnp.maximum(expected + side * jnp.sqrt(gap**2 + z * z * expected + 1e-200) + skew, 0.0)


def predict(model: Model, counts: Counts, allowance: Allowance | None = None) -> Prediction:
    """The posterior of one table, from which the size, the curve and the effort are all read."""
    weights = weigh(model, counts)
    average = averaged(model, weights)
    intensity = fit_intensity(model, counts, average)

    of_blocks = weights.sum(axis=1)
    sums = jnp.einsum("bk,bkc->bc", weights, model.forecasts.log_gains)
    of_kinds = _OF_KIND @ of_blocks
    means, squares = jnp.split(_OF_KIND @ sums / of_kinds[:, None], 2, axis=1)
    beyond = jnp.maximum(-jnp.expm1(means[:, _DOUBLED, None] - means), 0.0)
    far = np.outer(_UNSEEABLE_FAR, _FAR)
    unseeable = _UNSEEABLE[:, None] + beyond * (_UNSEEABLE_BEYOND[:, None] + far)
    anchor, learned = model.anchor @ counts.classes, model.learned
    variances = jnp.exp(2 * learned.log_spread)[:, None] * jnp.maximum(squares - means**2, 0.0)
    variances += unseeable**2 + jnp.exp(learned.log_chance) / (anchor + 0.5)
    variances += _misfit(model, counts, intensity)

    # The forecasts are for a slope of 1 at the sample, or else for each class in the anchor.
    gains = -np.expm1(-KNOTS[:, None] * RATES[None, :]) @ average
    centres = means - jnp.log(gains / jnp.where(model.first > 1, 1.0, average @ RATES))[None, :]
    log_missed = sums[:, len(KNOTS) - 1] / of_blocks + jnp.log(intensity.missed.sum())
    log_missed += centres[0, -1] - means[0, -1]
    prediction = Prediction(
        intensity=intensity,
        weights=of_kinds,
        centres=centres,
        deviations=jnp.sqrt(variances),
        sightings=counts.sightings,
        by_block=jnp.stack([of_blocks, log_missed]),
        shifts=np.zeros(len(KNOTS)),
    )
    return prediction if allowance is None else allowing(prediction, allowance)


def _misfit(model: Model, counts: Counts, intensity: Intensity) -> jax.Array:
    """The mean squared relative gap between the low frequencies and their fit, beyond chance."""
    j = np.arange(1, FITTED + 1)
    is_read = (j >= model.first) & (j <= counts.last)
    seen, fitted = (
        jnp.where(is_read, each[:FITTED], 0.0) for each in (counts.classes, intensity.fitted)
    )
    chi_square = jnp.sum(2 * (seen - fitted) ** 2 / (seen + fitted + 1))
    return jnp.maximum(chi_square - _CHANCE_MISFIT, 0.0) / (seen.sum() + 1)


def allowing(prediction: Prediction, allowance: Allowance) -> Prediction:
    """The same posterior for a sample of whole units, or from a finite population.

    The corrections were learned from real surveys, so they do not apply to an even population.
    """
    uneven, (missed, rates) = 1 - prediction.weights[Kind.EVEN], prediction.intensity[:2]
    log_reach = uneven * allowance.log_reach
    log_factor = uneven * allowance.log_slope + log_reach
    error = allowance.error + allowance.error_growth * np.minimum(np.log10(1 + KNOTS), 2)
    moved = prediction._replace(
        intensity=prediction.intensity._replace(
            missed=missed * jnp.exp(log_factor), rates=rates * jnp.exp(-log_reach)
        ),
        deviations=jnp.sqrt(prediction.deviations**2 + error[None, :] ** 2),
        by_block=prediction.by_block + log_factor * np.array([[0], [1]]),
    )
    shifts = jnp.log(moved.new_classes(KNOTS) / prediction.new_classes(KNOTS))
    # It is 1 if the missed classes all have one rate, and 1/4 if their rates are exponential.
    evenness = ((missed @ rates) ** 2 / (missed.sum() * (missed @ rates**2))) ** 2
    return moved._replace(shifts=shifts + allowance.is_finite * evenness * _TOO_REGULAR)
