"""Newton steps on the weights and positions of a mixture with a given number of slots.

The objective is Σ f log m - Σ w + g(θ), where m = Σ w_k P_k are the fitted frequencies and g
is a penalty on θ, the odds of being unseen. Its maximum has Σ w = n, so the only constraints
are bounds. Steps are Newton's, damped as by Levenberg and Marquardt and shortened if need be,
with an EM step (Dempster, Laird and Rubin 1977) wherever that gains more.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxest.methods.mixtures._family import EDGE, Components, Family
from jaxest.numerics import Factors, choose, factorise, first_accepted

Penalty = Callable[[jax.Array], jax.Array]

# The relative rounding error of a sum over all classes.
_ROUNDING = 8e-15
# A step is shortened until it gains this share of what its slope promises.
_SHARES_OF_A_STEP, _SUFFICIENT_RISE = (1.0, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 64), 0.05


class Slots(NamedTuple):
    """A mixture, in arrays of fixed length with a slot for each support point."""

    weights: jax.Array  # In classes seen; 0 in an empty slot.
    positions: jax.Array


class Expected(NamedTuple):
    """What a mixture implies: each cell's frequency, the odds of being unseen, and Σ w."""

    frequencies: jax.Array
    odds: jax.Array
    total: jax.Array


class Quadratic(NamedTuple):
    """The objective to second order, in the changes of w and of w·v."""

    fitted: Expected
    jacobian: jax.Array  # Of the fitted frequencies.
    odds_slope: jax.Array
    gradient: jax.Array
    factors: Factors
    components: Components


class Objective(NamedTuple):
    family: Family
    counts: jax.Array
    penalty: Penalty
    shift: jax.Array | float = 0.0  # The log of the unit in which each cell is measured.

    @property
    def noise(self) -> jax.Array:
        """The gain that rounding alone can show."""
        return _ROUNDING * self.counts.sum()

    def around(self, mixture: Slots) -> "Objective":
        """The objective with its units set so that no cell underflows near `mixture`."""
        logs = self.family.logs(mixture.positions)[0][:, :-1]
        best = jnp.max(jnp.where(mixture.weights[:, None] > 0, logs, -jnp.inf), axis=0)
        shift = jnp.where(self.counts > 0, jnp.minimum(best + 50, 0.0), 0.0)
        return self._replace(
            family=self.family._replace(log_h=self.family.log_h - shift), shift=shift
        )

    def in_classes(self, fitted: Expected) -> Expected:
        frequencies = fitted.frequencies * jnp.exp(self.shift)
        return fitted._replace(frequencies=jnp.maximum(frequencies, 1e-130))

    def log_likelihood(self, fitted: Expected) -> jax.Array:
        return jnp.sum(self.counts * (jnp.log(fitted.frequencies / fitted.total) + self.shift))

    def fitted(self, weights: jax.Array, components: Components) -> Expected:
        frequencies = weights @ components.cells
        total = weights.sum()
        odds = jnp.sum(weights * components.odds) / total
        return Expected(jnp.maximum(frequencies, 1e-140), odds, total)

    def of(self, mixture: Slots) -> Expected:
        return self.fitted(mixture.weights, self.family.at(mixture.positions))

    def gain(self, old: Expected, new: Expected) -> jax.Array:
        """The rise of the objective, with digits that a difference of two values would lose."""
        logs = jnp.sum(self.counts * jnp.log(new.frequencies / old.frequencies))
        gain = logs - (new.total - old.total) + self.penalty(new.odds) - self.penalty(old.odds)
        return jnp.where(jnp.isnan(gain), -jnp.inf, gain)

    def price(self, fitted: Expected) -> tuple[jax.Array, jax.Array]:
        """g'(θ) and g''(θ)."""
        return jax.value_and_grad(jax.grad(self.penalty))(fitted.odds)

    def gradient(self, fitted: Expected, jacobian: jax.Array, odds_slope: jax.Array) -> jax.Array:
        slots = len(odds_slope) // 2
        pull = jacobian @ (self.counts / fitted.frequencies)
        return pull - jnp.repeat(jnp.array([1.0, 0.0]), slots) + self.price(fitted)[0] * odds_slope

    def model(
        self, mixture: Slots, damping: jax.Array | None = None, exact: bool = False
    ) -> Quadratic:
        """With a `damping` it is for a step, which may fail. Without, it describes a maximum."""
        weights, positions = mixture
        value, slope, curve = self.family.with_derivatives(positions)
        fitted = self.fitted(weights, value)
        ratio = self.counts / fitted.frequencies
        price, price_slope = self.price(fitted)
        jacobian = jnp.vstack([value.cells, slope.cells])
        odds_slope = jnp.append(value.odds - fitted.odds, slope.odds) / fitted.total
        gradient = self.gradient(fitted, jacobian, odds_slope)

        scaled = jacobian * jnp.sqrt(ratio / fitted.frequencies)[None, :]
        gauss = scaled @ scaled.T
        penalised = -price_slope * odds_slope[:, None] * odds_slope[None, :]
        if exact:  # θ is a ratio. Steps do without that curvature, but a derivative needs it.
            cross = jnp.outer(odds_slope, jnp.repeat(jnp.array([1.0, 0.0]), len(weights)))
            penalised += price * (cross + cross.T) / fitted.total
        active, pull = weights > 0, gradient[len(weights) :]
        bend = curve.cells @ ratio + price * curve.odds / fitted.total
        bend = jnp.append(jnp.zeros_like(bend), -bend / jnp.where(active, weights, 1.0))
        diagonal = jnp.diag(gauss) + jnp.abs(jnp.diag(penalised)) + jnp.abs(bend)
        pinned = ((positions <= EDGE) & (pull <= 0)) | (
            (positions >= self.family.top) & (pull >= 0)
        )
        added = 0.0 if damping is None else damping * diagonal
        matrix = gauss + penalised + jnp.diag(bend + added)
        free = jnp.append(active, active & ~pinned)
        factors = factorise(matrix, diagonal + added, free, bounded=damping is None)
        return Quadratic(fitted, jacobian, odds_slope, gradient, factors, value)

    def step(self, mixture: Slots, model: Quadratic) -> tuple[Slots, jax.Array, jax.Array]:
        """A Newton step within the bounds, its gain, and the gain that a whole one predicts."""
        direction = model.factors.solve(model.gradient)
        slots = len(mixture.weights)
        change = direction[:slots]
        # Stop where the first weight reaches 0, which frees its slot.
        room = jnp.where(change < 0, mixture.weights / -jnp.where(change < 0, change, -1.0), 2.0)
        longest, slope = jnp.minimum(1.0, jnp.min(room)), direction @ model.gradient

        def attempt(share: jax.Array) -> tuple[tuple[Slots, jax.Array], jax.Array]:
            length = share * longest
            moved, gain = self._follow(mixture, model, length * direction, room > length)
            return (moved, gain), gain > _SUFFICIENT_RISE * length * slope - self.noise

        return *first_accepted(attempt, _SHARES_OF_A_STEP), slope / 2

    def _follow(
        self, mixture: Slots, model: Quadratic, step: jax.Array, kept: jax.Array
    ) -> tuple[Slots, jax.Array]:
        """The better of `step` and of its curved form, with its gain.

        The likelihood has long curved valleys. Undoing the step's own second-order error follows
        them, where a straight step would leave them.
        """
        moved = self._move(mixture, step, kept)
        fitted, old = self.of(moved), model.fitted.frequencies
        linear = step @ model.jacobian
        error = (fitted.frequencies - old - linear) * self.counts / old**2
        back = model.factors.solve(model.jacobian @ error)
        corrected = self._move(mixture, step - back, kept)
        gains = self.gain(model.fitted, fitted), self.gain(model.fitted, self.of(corrected))
        return choose(gains[1] > gains[0], (corrected, gains[1]), (moved, gains[0]))

    def em_step(self, mixture: Slots, model: Quadratic) -> tuple[Slots, jax.Array]:
        """The EM update of the weights, and its gain."""
        weights = mixture.weights * jnp.maximum(1 + model.gradient[: len(mixture.weights)], 0.0)
        gain = self.gain(model.fitted, self.fitted(weights, model.components))
        return Slots(weights, mixture.positions), gain

    def _move(self, mixture: Slots, step: jax.Array, kept: jax.Array) -> Slots:
        old, positions = mixture
        weights = jnp.where(kept, jnp.maximum(old + step[: len(old)], 0.0), 0.0)
        carrier = jnp.where(old > 0, jnp.maximum(weights, old / 4), 1.0)
        moved = jnp.clip(positions + step[len(old) :] / carrier, EDGE, self.family.top)
        return Slots(weights, moved)
