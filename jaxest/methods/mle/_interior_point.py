"""The maximum of the truncated moment likelihood, by a barrier method.

The maximum usually lies on the edge of the moment space, where plain descent stalls and Newton's
method meets false stationary points. So the solver follows the central path (Boyd and
Vandenberghe 2004, section 11.3): it maximises the likelihood plus μ times a barrier, and lowers μ
whenever it is near that maximum. For a fixed N each such problem is strictly concave in the cell
probabilities, and its maximum is within (T + 1)μ of the true one.

Each round builds a quadratic model, lets the optimiser move, and tests the Newton decrement. That
test is the certificate, and it is the same for every optimiser.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxest.common import Status
from jaxest.likelihoods import multinomial
from jaxest.methods.mle._coordinates import Coordinates
from jaxest.methods.mle._objective import BarrierLikelihood, Constants, Terms
from jaxest.methods.optimisers import Optimiser
from jaxest.methods.power_series import ratio_regression_start
from jaxest.numerics import first_derivative_only, iterate
from jaxest.runtime import Fit, Solver, first_status

_MOST_ROUNDS = 300
# Rounds after the first that is certified. The size needs none, but its derivative does.
_POLISHING_ROUNDS = 2
# The first and the last μ, each as a constant and a share of the number of classes.
_FIRST_WEIGHT, _LAST_WEIGHT = (0.1, 1e-3), (2e-6, 1e-12)
# μ is divided by this when the squared decrement is below so many times μ.
_WEIGHT_FACTOR, _NEAR_THE_PATH = 3, 10
# At the last μ, a squared decrement below this share of it certifies the maximum.
_CERTIFIED = 0.01
# Odds that only the barrier holds back grow as 1/μ or 1/√μ; others stop growing. This limit on
# d log θ/d log μ lies between the two kinds.
_RUNAWAY_ELASTICITY = -0.4
# The path leaves its tangent by about the square of the step. That must be within this share of
# the sampling error, which is at least 1/√n.
_MOST_BEND = 0.3


class _PathState(NamedTuple):
    point: jax.Array
    barrier_weight: jax.Array
    # The Hessian keeps the last round's μ. Just after a cut, that makes the Newton step the
    # tangent of the central path, where the new μ would overshoot the edge.
    previous_weight: jax.Array
    response: Terms
    certified_rounds: jax.Array
    rounds: jax.Array


@dataclass(frozen=True)
class MomentMle(Solver):
    coordinates: Coordinates
    optimiser: Optimiser
    most_rounds: int = _MOST_ROUNDS

    def working_floats(self, cells: int) -> int:
        return 12 * cells**3

    def solve(self, cells: jax.Array, constants: Constants, thorough: Any) -> Fit:
        likelihood = BarrierLikelihood(self.coordinates, lax.stop_gradient(cells[1:]), constants)
        state, converged = self._follow_path(likelihood, thorough)
        point = self.coordinates.to_chart(state.point, likelihood.used)
        terms = likelihood.terms(point)

        # Implicit differentiation: a Newton step of length 0, which moves with the counts.
        moving = likelihood._replace(counts=first_derivative_only(cells[1:]))
        step = state.response.vector @ moving.slopes(terms, state.barrier_weight).vector
        # Rounding stops μ early in a vast table. The tangent of the path goes the rest of the way.
        rest = state.response.barrier * (_LAST_WEIGHT[0] - state.barrier_weight)
        converged &= rest**4 * likelihood.counts.sum() < _MOST_BEND**2
        unseen = moving.unseen(terms.log_odds + rest + step - lax.stop_gradient(step))

        runs_away = state.response.barrier * state.barrier_weight < _RUNAWAY_ELASTICITY
        boundary = runs_away & (terms.log_odds > 0) & (constants.unseen < 0)
        shares = jnp.exp(terms.log_shares)
        given_seen = multinomial(likelihood.counts, shares)
        extra = {
            "log_likelihood": given_seen + likelihood.residual(terms.log_odds),
            "pseudo": self.coordinates.decode(point, likelihood.used)[0],
            "fitted": likelihood.counts.sum() * shares,
            "steps": state.rounds,
        }
        status = first_status((~converged, Status.NOT_CONVERGED), (boundary, Status.BOUNDARY))
        return Fit(jnp.where(boundary, jnp.inf, unseen), status, extra)

    def _follow_path(
        self, likelihood: BarrierLikelihood, thorough: Any
    ) -> tuple[_PathState, jax.Array]:
        """The last state, and whether it is certified."""
        observed, used = likelihood.counts.sum(), likelihood.used
        first_weight, last_weight = (a + b * observed for a, b in (_FIRST_WEIGHT, _LAST_WEIGHT))

        def one_round(state: _PathState) -> tuple[_PathState, jax.Array]:
            point, weight = self.coordinates.to_chart(state.point, used), state.barrier_weight
            model = likelihood.model(point, weight, state.previous_weight)
            # Before the last μ, a longer step in θ could leave the path for another maximum.
            is_last = state.previous_weight <= last_weight
            model = model._replace(remainder=jnp.where(is_last, model.remainder, 0.0))
            point = self.optimiser.move(near := likelihood.near(model, weight))
            at_maximum = model.decrement < _CERTIFIED * weight + near.noise
            certified = at_maximum & is_last
            lower = jnp.maximum(weight / _WEIGHT_FACTOR, last_weight)
            following = _PathState(
                point=self.coordinates.from_chart(point),
                barrier_weight=jnp.where(model.decrement < _NEAR_THE_PATH * weight, lower, weight),
                previous_weight=weight,
                response=model.response,
                certified_rounds=state.certified_rounds + certified,
                rounds=state.rounds + 1,
            )
            return following, following.certified_rounds > thorough * _POLISHING_ROUNDS

        z = ratio_regression_start(likelihood.counts, likelihood.constants.h)
        point = self.coordinates.encode(jnp.where(used, z, 1.0))
        start = _PathState(
            point=point,
            barrier_weight=first_weight,
            previous_weight=first_weight,
            response=Terms(jnp.zeros(len(z) + 2)),
            certified_rounds=jnp.int32(0),
            rounds=jnp.int32(0),
        )
        return iterate(one_round, start, self.most_rounds)
