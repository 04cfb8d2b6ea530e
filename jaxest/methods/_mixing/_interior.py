"""The maximum of the truncated moment likelihood, by an interior-point method in optax.

The maximum usually lies on the boundary of the moment space, where first-order methods stall
and Newton's method meets false stationary points. A barrier on the two Hankel determinants
removes both: for a fixed N the problem is then strictly concave in the cell probabilities, and
its maximum is within (T + 1)μ of the true one. The barrier is linear in log z, and its weight
μ falls as the steps go.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax

from jaxest._status import Status
from jaxest.batch._iterate import iterate
from jaxest.batch._kernel import Fit, Kernel, first_status
from jaxest.batch._linear import Factors, factorise, solve_upper
from jaxest.methods._likelihoods import binomial, multinomial
from jaxest.methods._mixing._coordinates import Coordinates, ratio_regression_start
from jaxest.methods._mixing._profile import shortfall
from jaxest.moments import pseudo_to_moments

_MOST_STEPS = 300
# Enough for about 95% of resampled tables.
_USUAL_STEPS = 45
_LONGEST_STEP = 2.0


class Setting(NamedTuple):
    h: jax.Array  # h(1) .. h(T), then zeros.
    unseen: jax.Array  # The fixed f0 of a profile likelihood; negative to maximise over it.


class _State(NamedTuple):
    point: jax.Array
    optimiser: Any
    barrier: jax.Array
    stiffness: jax.Array
    response: jax.Array
    settled: jax.Array  # How many steps have started from the maximum.
    steps: jax.Array


class _Model(NamedTuple):
    parts: jax.Array
    jacobian: jax.Array
    gradient: jax.Array  # Of the loss, as the factors are of its Hessian.
    factors: Factors
    response: jax.Array  # Of log θ at the maximum, to the weight of each part.


def _newton() -> optax.GradientTransformationExtraArgs:
    """Turns a gradient into a Newton step of bounded length."""

    def update(gradient: Any, state: Any, params: Any = None, **extra: Any) -> tuple[Any, Any]:
        step = -extra["model"].factors.solve(gradient)
        return step / jnp.maximum(1.0, jnp.max(jnp.abs(step)) / _LONGEST_STEP), state

    return optax.GradientTransformationExtraArgs(lambda _: optax.EmptyState(), update)


class _Likelihood(NamedTuple):
    """The likelihood as a function of u = (log p_1 .. log p_T, log θ), with p given j > 0."""

    coordinates: Coordinates
    counts: jax.Array
    setting: Setting

    def masses(self, point: jax.Array) -> jax.Array:
        """h(j) s_j for j = 1 .. T, then the log of the Hankel determinants."""
        z, log_determinants = self.coordinates.decode(point, self.setting.h > 0)
        return jnp.append(self.setting.h * pseudo_to_moments(z)[1:], log_determinants)

    def parts(self, point: jax.Array) -> jax.Array:
        """u, then the barrier."""
        return self._parts(self.masses(point))

    def _parts(self, masses: jax.Array) -> jax.Array:
        used, total = self.setting.h > 0, masses[:-1].sum()
        logs = jnp.log(jnp.where(used, masses[:-1] / total, 1.0))
        barrier = masses[-1] - (used.sum() + 1) * jnp.log1p(total)
        return jnp.append(logs, jnp.stack([-jnp.log(total), barrier]))

    def unseen(self, odds: jax.Array) -> tuple[jax.Array, jax.Array]:
        """f0, and the slope of the residual log-likelihood in log θ."""
        n, fixed = self.counts.sum(), self.setting.unseen
        gap = jnp.where(fixed < 0, shortfall(n, odds), fixed - n * odds)
        return jnp.where(fixed < 0, n * odds + gap, fixed), gap / (1 + odds)

    def residual(self, log_odds: jax.Array) -> jax.Array:
        odds = jnp.exp(log_odds)
        return binomial(self.unseen(odds)[0], self.counts.sum(), odds / (1 + odds), 1 / (1 + odds))

    def slopes(self, parts: jax.Array, barrier: jax.Array) -> jax.Array:
        return jnp.append(self.counts, jnp.stack([self.unseen(jnp.exp(parts[-2]))[1], barrier]))

    def loss(self, parts: jax.Array, barrier: jax.Array, reference: jax.Array) -> jax.Array:
        """Minus the objective, measured from `reference` so that small gains are not lost."""
        change = parts - reference
        value = self.counts @ change[:-2] + self.residual(parts[-2]) + barrier * change[-1]
        return jnp.where(jnp.isfinite(value), -value, jnp.inf)

    def model(self, point: jax.Array, barrier: jax.Array, stiffness: jax.Array) -> _Model:
        """The gradient, and the Hessian that the loss has along straight lines in p.

        For a fixed N that one is positive definite everywhere, and at the maximum it equals the
        Hessian in the coordinates. `stiffness` is the barrier's weight in it.
        """
        used = self.setting.h > 0
        spread, masses = jax.jacfwd(lambda p: (self.masses(p),) * 2, has_aux=True)(point)
        parts, linear = jax.linearize(self._parts, masses)
        jacobian = jax.vmap(linear, 1, 1)(spread)
        slopes, bends = jax.jvp(
            lambda p: self.slopes(p, barrier), (parts,), (jnp.ones_like(parts),)
        )
        # Taking off its tangent plane in the moments leaves the determinants' own curvature.
        plane = solve_upper(spread[:-1].T, spread[-1])
        metric = jax.hessian(lambda p: self.masses(p) @ jnp.append(plane, -1.0))(point)
        total = spread[:-1].sum(axis=0) / masses[:-1].sum()
        cross = jnp.outer(total, spread[-1] - (used.sum() + 1) / 2 * total)
        # θ is linear along those lines, so its terms are differentiated in θ, not in log θ.
        in_odds = (
            slopes[-2] - bends[-2] - stiffness * (used.sum() + 1) / (1 + masses[:-1].sum()) ** 2
        )
        weights = jnp.append(self.counts, jnp.stack([jnp.maximum(in_odds, 0.0), 0.0]))
        hessian = jacobian.T @ (weights[:, None] * jacobian) + stiffness * (
            metric - cross - cross.T
        )
        factors = factorise(hessian, jnp.abs(jnp.diag(hessian)), used)
        # Steps leave out negative curvature, but the derivative of the maximum needs it.
        response = jacobian @ factors.solve(jacobian[-2])
        response /= jnp.maximum(1 + jnp.minimum(in_odds, 0.0) * response[-2], 1e-3)
        return _Model(parts, jacobian, -slopes @ jacobian, factors, response)

    def bent(self, model: _Model, start: jax.Array, trial: jax.Array) -> jax.Array:
        """`trial`, moved back to the probabilities that a linear model promised.

        The likelihood is a narrow, curved valley, which a straight step soon leaves.
        """
        promised = model.parts + jnp.sum(model.jacobian * (trial - start)[None, :], axis=1)
        reach = jnp.max(jnp.abs(trial - start)) / 2 + 1e-300
        stiffness = jnp.append(self.counts, jnp.zeros(2))

        def correct(_: int, point: jax.Array) -> jax.Array:
            error = self.parts(point) - promised
            error -= jnp.sum(stiffness * error) / stiffness.sum()
            pull = jnp.sum(model.jacobian * (stiffness * error)[:, None], axis=0)
            back = model.factors.solve(pull)
            return point - back / jnp.maximum(1.0, jnp.max(jnp.abs(back)) / reach)

        return lax.fori_loop(0, 2, correct, trial)


@dataclass(frozen=True)
class MomentMle(Kernel):
    iterative: ClassVar[bool] = True

    coordinates: Coordinates
    # Steps taken at the maximum. The size needs none, but its derivative does.
    polish: int = 2
    most_steps: int = _MOST_STEPS

    def for_replicates(self) -> Kernel:
        return replace(self, polish=0)

    def first_pass(self) -> Kernel:
        return replace(self, most_steps=_USUAL_STEPS)

    def working_floats(self, cells: int) -> int:
        return 12 * cells**3

    def __call__(self, cells: jax.Array, setting: Setting) -> Fit:
        fixed = _Likelihood(self.coordinates, lax.stop_gradient(cells[1:]), setting)
        state, converged = _maximise(fixed, self.polish, self.most_steps)
        point, observed = self.coordinates.to_chart(state.point, setting.h > 0), fixed.counts.sum()
        parts, live = fixed.parts(point), fixed._replace(counts=cells[1:])
        # Implicit differentiation: one Newton step, of length 0.
        pull = state.response @ live.slopes(parts, state.barrier)
        unseen = live.unseen(jnp.exp(parts[-2] + pull - lax.stop_gradient(pull)))[0]
        # Odds that grow as fast as the barrier falls are held by nothing else.
        boundary = (
            (state.response[-1] * state.barrier < -0.4) & (parts[-2] > 0) & (setting.unseen < 0)
        )
        extra = {
            "log_likelihood": multinomial(fixed.counts, jnp.exp(parts[:-2]))
            + fixed.residual(parts[-2]),
            "pseudo": self.coordinates.decode(point, setting.h > 0)[0],
            "fitted": observed * jnp.exp(parts[:-2]),
            "steps": state.steps,
        }
        status = first_status((~converged, Status.NOT_CONVERGED), (boundary, Status.BOUNDARY))
        return Fit(jnp.where(boundary, jnp.inf, unseen), status, extra)


def _maximise(likelihood: _Likelihood, polish: int, most_steps: int) -> tuple[_State, jax.Array]:
    observed, used = likelihood.counts.sum(), likelihood.setting.h > 0
    coordinates = likelihood.coordinates
    last = 2e-6 + 1e-12 * observed
    noise = 1e-14 * observed + 1e-11
    search = optax.scale_by_backtracking_linesearch(12, decrease_factor=0.4, increase_factor=1e9)
    optimiser = optax.chain(_newton(), search)

    def step(state: _State) -> tuple[_State, jax.Array]:
        point, barrier = coordinates.to_chart(state.point, used), state.barrier
        model = likelihood.model(point, barrier, state.stiffness)
        decrement = model.gradient @ model.factors.solve(model.gradient)

        def loss(trial: jax.Array, model: _Model) -> jax.Array:
            parts = likelihood.parts(likelihood.bent(model, point, trial))
            return likelihood.loss(parts, barrier, model.parts)

        update, moved = optimiser.update(
            model.gradient,
            state.optimiser,
            point,
            value=noise - likelihood.residual(model.parts[-2]),
            grad=model.gradient,
            value_fn=loss,
            model=model,
        )
        point = likelihood.bent(model, point, optax.apply_updates(point, update))
        done = (state.stiffness <= last) & (decrement < 0.01 * barrier + noise)
        lower = jnp.where(decrement < 10 * barrier, jnp.maximum(barrier / 3, last), barrier)
        counters = state.settled + done, state.steps + 1
        following = _State(
            coordinates.from_chart(point), moved, lower, barrier, model.response, *counters
        )
        return following, following.settled > polish

    z = ratio_regression_start(likelihood.counts, likelihood.setting.h)
    point = coordinates.encode(jnp.where(used, z, 1.0))
    barrier, response = 1e-3 * observed + 0.1, jnp.zeros(len(z) + 2)
    return iterate(
        step,
        _State(
            point, optimiser.init(point), barrier, barrier, response, jnp.int32(0), jnp.int32(0)
        ),
        most_steps,
    )
