"""Newton steps on the weights and positions of a mixture with a given number of slots.

The objective is Σ f log m - Σ w + g(θ), where m = Σ w_k P_k are the fitted frequencies and g
is a penalty on θ, the odds of being unseen. Its maximum has Σ w = n, so the only constraints
are bounds. Steps are Newton's, damped as by Levenberg and Marquardt and shortened if need be,
with an EM step (Dempster, Laird and Rubin 1977) wherever that gains more.

Σ f log m and Σ w each change by about n times a step's length, and their rounding would hide the
last gains on a large table. So Σ w is split among the cells, where the two cancel one by one.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxest.methods.mixtures._family import EDGE, Components, Family
from jaxest.numerics import Factors, choose, factorise, first_accepted

Penalty = Callable[[jax.Array], jax.Array]

# The relative rounding error of a fitted frequency.
_ROUNDING = 8e-15
# The cells hold all of a component if its probabilities there sum to within this of 1.
_WHOLE = 1e-13
# Newton's aim is linear, and so is no guide to a frequency that misses it by a larger share.
_SMALL_DRIFT = 1e-2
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
    outside: jax.Array  # The part of Σ w that is in no cell.


class Quadratic(NamedTuple):
    """The objective to second order, in the changes of w and of w·v."""

    fitted: Expected
    jacobian: jax.Array  # Of the fitted frequencies.
    odds_slope: jax.Array
    gradient: jax.Array
    factors: Factors
    components: Components
    whole: jax.Array  # Whether the cells hold all of each component.
    noise: jax.Array  # The gain that rounding alone can show.


class Move(NamedTuple):
    mixture: Slots
    gain: jax.Array
    drift: jax.Array  # The share by which each fitted frequency is above Newton's aim.


class Objective(NamedTuple):
    family: Family
    counts: jax.Array
    penalty: Penalty
    shift: jax.Array | float = 0.0  # The log of the unit in which each cell is measured.

    def with_empty_cells(self, number: int) -> "Objective":
        """The same objective, with less of each component outside its cells."""
        family = self.family.with_more_cells(number)
        return self._replace(family=family, counts=jnp.pad(self.counts, (0, number)))

    def _outside(self, components: Components) -> jax.Array:
        """The share of each component that is in no cell."""
        inside = jnp.sum(components.cells * jnp.exp(self.shift).reshape(1, -1), axis=1)
        return jnp.maximum(1 - _WHOLE - inside, 0.0)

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
        outside = jnp.sum(weights * self._outside(components))
        return Expected(jnp.maximum(frequencies, 1e-140), odds, total, outside)

    def of(self, mixture: Slots) -> Expected:
        return self.fitted(mixture.weights, self.family.at(mixture.positions))

    def gain(self, old: Expected, new: Expected) -> jax.Array:
        """The rise of the objective, with digits that a difference of two values would lose."""
        ratio = new.frequencies / old.frequencies
        more = (ratio - 1) * old.frequencies * jnp.exp(self.shift)
        inside = jnp.sum(self.counts * jnp.log(ratio) - more)
        gain = (
            inside - (new.outside - old.outside) + self.penalty(new.odds) - self.penalty(old.odds)
        )
        return jnp.where(jnp.isnan(gain), -jnp.inf, gain)

    def price(self, fitted: Expected) -> tuple[jax.Array, jax.Array]:
        """g'(θ) and g''(θ)."""
        return jax.value_and_grad(jax.grad(self.penalty))(fitted.odds)

    def gradient(
        self, fitted: Expected, jacobian: jax.Array, odds_slope: jax.Array, whole: jax.Array
    ) -> jax.Array:
        """The slope of Σ w is taken cell by cell for the components that are `whole`."""
        in_cells = jnp.where(jnp.tile(whole, 2)[:, None], jnp.exp(self.shift).reshape(1, -1), 0.0)
        pull = jnp.sum(jacobian * ((self.counts / fitted.frequencies)[None, :] - in_cells), axis=1)
        return pull - jnp.pad(~whole, (0, len(whole))) + self.price(fitted)[0] * odds_slope

    def model(
        self,
        mixture: Slots,
        damping: jax.Array | None = None,
        drift: jax.Array | float = 0.0,
        exact: bool = False,
    ) -> Quadratic:
        """With a `damping` it is for a step, which may fail. Without, it describes a maximum."""
        weights, positions = mixture
        value, slope, curve = self.family.with_derivatives(positions)
        fitted = self.fitted(weights, value)
        ratio = self.counts / fitted.frequencies
        price, price_slope = self.price(fitted)
        jacobian = jnp.vstack([value.cells, slope.cells])
        odds_slope = jnp.append(value.odds - fitted.odds, slope.odds) / fitted.total
        whole = self._outside(value) == 0
        gradient = self.gradient(fitted, jacobian, odds_slope, whole)
        misfit = jnp.sum(jnp.abs(self.counts - fitted.frequencies * jnp.exp(self.shift)))
        noise = _ROUNDING * (misfit + jnp.sum(jnp.where(whole, 0.0, weights)))

        scaled = jacobian * jnp.sqrt(ratio / fitted.frequencies)[None, :]
        gauss = scaled @ scaled.T
        penalised = -price_slope * odds_slope[:, None] * odds_slope[None, :]
        if exact:  # θ is a ratio. Steps do without that curvature, but a derivative needs it.
            cross = jnp.outer(odds_slope, jnp.repeat(jnp.array([1.0, 0.0]), len(weights)))
            penalised += price * (cross + cross.T) / fitted.total
        active, pull = weights > 0, gradient[len(weights) :]
        # Just off a narrow valley's floor, the misfit would swamp the curvature along it. So it
        # is taken where the last step aimed, as are the multipliers of a primal-dual method.
        aimed = ratio * jnp.where(jnp.abs(drift) < _SMALL_DRIFT, 1 + drift, 1.0)
        bend = curve.cells @ aimed + price * curve.odds / fitted.total
        bend = jnp.append(jnp.zeros_like(bend), -bend / jnp.where(active, weights, 1.0))
        diagonal = jnp.diag(gauss) + jnp.abs(jnp.diag(penalised)) + jnp.abs(bend)
        pinned = ((positions <= EDGE) & (pull <= 0)) | (
            (positions >= self.family.top) & (pull >= 0)
        )
        added = 0.0 if damping is None else damping * diagonal
        matrix = gauss + penalised + jnp.diag(bend + added)
        free = jnp.append(active, active & ~pinned)
        factors = factorise(matrix, diagonal + added, free, bounded=damping is None)
        return Quadratic(fitted, jacobian, odds_slope, gradient, factors, value, whole, noise)

    def step(self, mixture: Slots, model: Quadratic) -> tuple[Move, jax.Array]:
        """A Newton step within the bounds, and the gain that a whole one predicts."""
        direction = model.factors.solve(model.gradient)
        slots = len(mixture.weights)
        change = direction[:slots]
        # Stop where the first weight reaches 0, which frees its slot.
        room = jnp.where(change < 0, mixture.weights / -jnp.where(change < 0, change, -1.0), 2.0)
        longest, slope = jnp.minimum(1.0, jnp.min(room)), direction @ model.gradient
        linear, old = direction @ model.jacobian, model.fitted.frequencies

        def attempt(share: jax.Array) -> tuple[Move, jax.Array]:
            length = share * longest

            def move(step: jax.Array) -> tuple[Move, jax.Array]:
                moved = self._move(mixture, step, room > length)
                fitted = self.of(moved)
                rise = fitted.frequencies - old
                drift = (rise - linear) / old
                return Move(moved, self.gain(model.fitted, fitted), drift), rise - length * linear

            # The likelihood has long curved valleys. Undoing a step's own second-order error
            # follows them, where the straight step would leave them.
            straight, error = move(length * direction)
            back = model.factors.solve(model.jacobian @ (error * self.counts / old**2))
            curved = move(length * direction - back)[0]
            best = choose(curved.gain > straight.gain, curved, straight)
            return best, best.gain > _SUFFICIENT_RISE * length * slope - model.noise

        return first_accepted(attempt, _SHARES_OF_A_STEP), slope / 2

    def em_step(self, mixture: Slots, model: Quadratic) -> tuple[Slots, jax.Array]:
        """The EM update of the weights, and its gain."""
        weights = mixture.weights * jnp.maximum(1 + model.gradient[: len(mixture.weights)], 0.0)
        gain = self.gain(model.fitted, self.fitted(weights, model.components))
        return Slots(weights, mixture.positions), gain

    def full_em_step(self, mixture: Slots, model: Quadratic) -> tuple[Slots, jax.Array]:
        """The EM update of the positions too, if that gains more. It ignores any penalty.

        Far from a maximum it takes a point to its classes at once, where Newton's step creeps.
        """
        held, held_gain = self.em_step(mixture, model)
        shares = model.components.cells * (self.counts / model.fitted.frequencies)[None, :]
        powers = shares @ (self.family.counts - 1) / shares.sum(axis=1)
        positions = self.family.toward(mixture.positions, powers)
        moved = held._replace(positions=jnp.where(held.weights > 0, positions, mixture.positions))
        gain = self.gain(model.fitted, self.of(moved))
        return choose(gain > held_gain, (moved, gain), (held, held_gain))

    def _move(self, mixture: Slots, step: jax.Array, kept: jax.Array) -> Slots:
        old, positions = mixture
        weights = jnp.where(kept, jnp.maximum(old + step[: len(old)], 0.0), 0.0)
        carrier = jnp.where(old > 0, jnp.maximum(weights, old / 4), 1.0)
        moved = jnp.clip(positions + step[len(old) :] / carrier, EDGE, self.family.top)
        return Slots(weights, moved)
