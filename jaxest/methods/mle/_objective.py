"""The truncated moment likelihood with its barrier, and its quadratic model at a point.

Of the n classes that are fitted, a share p_j ∝ h(j) s_j is seen j times, for j = 1 .. T, where
s are moments with s_0 = 1. The odds of being unseen are θ = 1/Σ h(j) s_j. The objective is

    Σ f_j log p_j + log Binomial(n; n + f0, 1/(1 + θ)) + μ B,

at the best f0 for θ, unless f0 is fixed (Catenacci's thesis, equation 3.12). The barrier B is the
log of the two Hankel determinants, of the moments scaled so that all cells sum to 1. It falls to
-∞ at the edge of the moment space, and μ is its weight.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxest.common import loops
from jaxest.likelihoods import binomial
from jaxest.methods.mle._best_size import shortfall
from jaxest.methods.mle._coordinates import Coordinates
from jaxest.methods.optimisers import Neighbourhood
from jaxest.moments import pseudo_to_moments
from jaxest.numerics import Factors, factorise, solve_upper

# Where the likelihood is flat in θ, the response of the maximum grows by at most 1 over this.
_LEAST_CURVATURE_SHARE = 1e-3
# The most that putting that curvature back adds to a step in log θ.
_FURTHEST = 0.5
_CORRECTIONS = 2


class Constants(NamedTuple):
    h: jax.Array  # h(1) .. h(T), then zeros.
    unseen: jax.Array  # The fixed f0 of a profile likelihood; negative to maximise over it.


class Terms(NamedTuple):
    """All that the objective reads of a point; or a slope, or a change, of each."""

    vector: jax.Array  # One array, so that they are differentiated in one pass.

    @classmethod
    def of(cls, log_shares: jax.Array, log_odds: jax.Array, barrier: jax.Array | float) -> "Terms":
        return cls(jnp.append(log_shares, jnp.stack([log_odds, barrier])))

    @property
    def log_shares(self) -> jax.Array:
        """log p_1 .. log p_T, and 0 for padding."""
        return self.vector[:-2]

    @property
    def log_odds(self) -> jax.Array:
        return self.vector[-2]

    @property
    def barrier(self) -> jax.Array:
        return self.vector[-1]


class QuadraticModel(NamedTuple):
    """The loss, which is minus the objective, to second order at `point`."""

    point: jax.Array
    terms: Terms
    jacobian: Terms  # The gradient of each term.
    gradient: jax.Array
    hessian: Factors
    step: jax.Array  # Newton's.
    # What that step lacks, since the Hessian leaves out the negative curvature in θ.
    remainder: jax.Array
    response: Terms  # How log θ at the maximum moves with the weight of each term.

    @property
    def decrement(self) -> jax.Array:
        """The squared Newton decrement: twice the gain that a full Newton step predicts."""
        return -self.gradient @ self.step


class BarrierLikelihood(NamedTuple):
    coordinates: Coordinates
    counts: jax.Array
    constants: Constants

    @property
    def used(self) -> jax.Array:
        """Which cells are not padding."""
        return self.constants.h > 0

    def terms(self, point: jax.Array) -> Terms:
        return self._terms_of(*self._masses(point))

    def _masses(self, point: jax.Array) -> tuple[jax.Array, jax.Array]:
        """h(j) s_j for j = 1 .. T, and the log of the Hankel determinants of s."""
        z, log_determinants = self.coordinates.decode(point, self.used)
        return self.constants.h * pseudo_to_moments(z)[1:], log_determinants

    def _terms_of(self, masses: jax.Array, log_determinants: jax.Array) -> Terms:
        total = masses.sum()
        return Terms.of(
            log_shares=jnp.log(jnp.where(self.used, masses / total, 1.0)),
            log_odds=-jnp.log(total),
            barrier=log_determinants - (self.used.sum() + 1) * jnp.log1p(total),
        )

    def unseen(self, log_odds: jax.Array) -> jax.Array:
        """f0: the fixed one, or the best for these odds."""
        odds, fixed = jnp.exp(log_odds), self.constants.unseen
        return jnp.where(fixed < 0, self.counts.sum() * odds + self._surplus(odds), fixed)

    def _surplus(self, odds: jax.Array) -> jax.Array:
        """f0 - nθ, with the digits that the subtraction would lose."""
        n, fixed = self.counts.sum(), self.constants.unseen
        return jnp.where(fixed < 0, shortfall(n, odds), fixed - n * odds)

    def residual(self, log_odds: jax.Array) -> jax.Array:
        """The log-probability of seeing n classes of n + f0."""
        odds = jnp.exp(log_odds)
        return binomial(self.unseen(log_odds), self.counts.sum(), odds / (1 + odds), 1 / (1 + odds))

    def slopes(self, terms: Terms, barrier_weight: jax.Array) -> Terms:
        """The derivative of the objective in each term."""
        odds = jnp.exp(terms.log_odds)
        return Terms.of(self.counts, self._surplus(odds) / (1 + odds), barrier_weight)

    def loss(self, point: jax.Array, barrier_weight: jax.Array, origin: Terms) -> jax.Array:
        """Minus the objective, plus a constant that keeps small gains near `origin` visible."""
        terms = self.terms(point)
        change = Terms(terms.vector - origin.vector)
        value = self.counts @ change.log_shares + self.residual(terms.log_odds)
        value += barrier_weight * change.barrier
        return jnp.where(jnp.isfinite(value), -value, jnp.inf)

    def model(
        self, point: jax.Array, barrier_weight: jax.Array, weight_in_hessian: jax.Array
    ) -> QuadraticModel:
        """The gradient, and the Hessian that the loss has along straight lines in p.

        Unlike the Hessian in the coordinates, that one is positive definite everywhere for a
        fixed N. At the maximum the two are equal. The barrier has its own weight in it.
        """
        orders = self.used.sum() + 1  # Of the two Hankel matrices together.
        (mass_slopes, determinant_slope), (masses, log_determinants) = jax.jacfwd(
            lambda at: (self._masses(at),) * 2, has_aux=True
        )(point)
        terms, linear = jax.linearize(self._terms_of, masses, log_determinants)
        jacobian = jax.vmap(linear, (1, 0), 1)(mass_slopes, determinant_slope)
        ones = Terms(jnp.ones_like(terms.vector))
        slopes, curvatures = jax.jvp(lambda at: self.slopes(at, barrier_weight), (terms,), (ones,))

        # The determinants less their tangent plane in the masses have no slope here. So their
        # curvature is the same along any path, and can be taken in the coordinates.
        plane = solve_upper(mass_slopes.T, determinant_slope)

        def below_plane(at: jax.Array) -> jax.Array:
            masses, log_determinants = self._masses(at)
            return masses @ plane - log_determinants

        # The cross terms come from holding Σ p at 1 while the total of the masses changes.
        log_total_slope = mass_slopes.sum(axis=0) / masses.sum()
        cross = jnp.outer(log_total_slope, determinant_slope - orders / 2 * log_total_slope)
        barrier_hessian = jax.hessian(below_plane)(point) - cross - cross.T

        # θ is linear along those lines, so its terms are differentiated in θ, not in log θ.
        in_odds = slopes.log_odds - curvatures.log_odds
        in_odds -= weight_in_hessian * orders / (1 + masses.sum()) ** 2
        weights = Terms.of(self.counts, jnp.maximum(in_odds, 0.0), 0.0).vector
        hessian = jacobian.vector.T @ (weights[:, None] * jacobian.vector)
        hessian += weight_in_hessian * barrier_hessian
        factors = factorise(hessian, jnp.abs(jnp.diag(hessian)), self.used)

        gradient = -slopes.vector @ jacobian.vector
        step, towards = jax.vmap(factors.solve)(jnp.stack([-gradient, jacobian.log_odds]))

        # The Sherman-Morrison formula puts back the negative curvature in θ.
        left_out, response = jnp.maximum(-in_odds, 0.0), Terms(jacobian.vector @ towards)
        share = jnp.maximum(1 - left_out * response.log_odds, _LEAST_CURVATURE_SHARE)
        further = left_out * (jacobian.log_odds @ step) / share * response.log_odds
        remainder = towards / response.log_odds * jnp.clip(further, -_FURTHEST, _FURTHEST)
        response = Terms(response.vector / share)
        return QuadraticModel(point, terms, jacobian, gradient, factors, step, remainder, response)

    def near(self, model: QuadraticModel, barrier_weight: jax.Array) -> Neighbourhood:
        return Neighbourhood(
            point=model.point,
            loss=partial(self.loss, barrier_weight=barrier_weight, origin=model.terms),
            value=-self.residual(model.terms.log_odds),
            noise=1e-14 * self.counts.sum() + 1e-11,
            gradient=model.gradient,
            hessian=model.hessian,
            step=model.step + model.remainder,
            decrement=model.decrement,
            corrected=partial(self.corrected, model),
        )

    def corrected(self, model: QuadraticModel, trial: jax.Array) -> jax.Array:
        """`trial`, moved back to the probabilities that the linear model predicts for it.

        The likelihood is a narrow, curved valley, which a straight step soon leaves. This is a
        second-order correction (Nocedal and Wright 2006, section 15.6).
        """
        step, jacobian = trial - model.point, model.jacobian.log_shares
        predicted = model.terms.log_shares + jacobian @ step
        longest = jnp.max(jnp.abs(step)) / 2 + 1e-300

        def correct(_: int, point: jax.Array) -> jax.Array:
            error = self.terms(point).log_shares - predicted
            # The shares sum to 1, so no move can undo the mean of the error.
            error -= jnp.sum(self.counts * error) / self.counts.sum()
            back = model.hessian.solve((self.counts * error) @ jacobian)
            # The limit has no derivative at a step of 0, where every optimiser starts.
            shrink = lax.stop_gradient(jnp.maximum(1.0, jnp.max(jnp.abs(back)) / longest))
            return point - back / shrink

        return loops.fori_loop(0, _CORRECTIONS, correct, trial)
