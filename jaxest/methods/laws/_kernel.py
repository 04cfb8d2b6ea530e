"""The maximum of a law's likelihood on one table, and what it says of the size.

The best parameters often lie at infinity, where the size may or may not have a limit: a negative
binomial tends to the Poisson at one end, and to the log-series at the other. So a fit ends when no
gain in likelihood is left, and its status comes from what the size is then doing:

- it has settled: ok;
- each step still multiplies it: boundary;
- it changes along a direction in which the likelihood is flat: singular.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.common import Status, our_rules
from jaxest.data import LARGEST
from jaxest.likelihoods import binomial
from jaxest.methods.optimisers import Neighbourhood, Optimiser, shortened
from jaxest.methods.power_series import SPARE_COUNTS
from jaxest.numerics import Factors, choose, factorise, first_derivative_only, iterate, with_slopes
from jaxest.pytrees import Histogram
from jaxest.runtime import Fit, Kernel, first_status

_MOST_ROUNDS = 300
# A gain in log-likelihood is none if it is below this constant plus this much for each class.
_NO_GAIN = 1e-6, 1e-12
# The error of a class's log-probability, at most; and the curvature that is added to every
# direction, as a share of the gain that is none.
_NOISE, _DAMPING = 1e-10, 1e-2
# The change of the log of the size in a step, under which it has settled, and over which it runs.
_SETTLED, _RUNNING = 1e-7, 0.3
# A law that loses its digits near a limit, as numpyro's negative binomial does, never passes that
# test. Its fit is the first point that passed a rougher one, if so many more rounds do no better.
_ROUGH_GAIN, _ROUGHLY_SETTLED, _PATIENCE = 1e4, 1e-4, 50
# The most by which a step may raise log(N/n), and the value of that which counts as infinite.
_STRIDE, _VAST = 3.0, np.log(LARGEST)
# The curvature that a step adds, for each unit of the gradient's length.
_CAUTION = 0.5
# A parameter's unit is 1, or this share of its size if that is more.
_RELATIVE_UNIT = 0.25
# The length of the step off a saddle.
_NUDGE = 0.25
_MOST_IN_FORWARD_MODE = 4


class Family(Protocol):
    """The laws among which a fit chooses."""

    @property
    def start(self) -> tuple[float, ...]: ...

    def law(self, point: jax.Array) -> Any: ...

    def parameters(self, point: np.ndarray) -> Any:
        """On the host: as the user knows them."""


class Constants(NamedTuple):
    counts: Any  # Of each cell. The first is the tail's, or 0.
    start: Any
    unseen: Any  # The fixed f0 of a profile likelihood; negative for the conditional likelihood.


class _State(NamedTuple):
    point: jax.Array
    response: jax.Array  # The inverse Hessian times the gradient of log N.
    variance: jax.Array  # Of log N, from that of the parameters.
    growth: jax.Array  # log(N/n), before the last step.
    status: jax.Array
    rounds: jax.Array


@dataclass(frozen=True)
class LawKernel(Kernel):
    iterative: ClassVar[bool] = True

    family: Family
    optimiser: Optimiser
    has_tails: bool

    def working_floats(self, cells: int) -> int:
        return 200 * (cells + 10) * (1 + len(self.family.start)) ** 2

    def __call__(self, cells: jax.Array, constants: Constants) -> Fit:
        with our_rules():
            tail = jnp.where(constants.counts[0] > 0, constants.counts[0], np.inf)
            fixed = lax.stop_gradient(cells)
            table = Histogram(constants.counts, fixed, None, tail if self.has_tails else None)
            return self._fit(cells, table, constants)

    def _fit(self, cells: jax.Array, table: Histogram, constants: Constants) -> Fit:
        from jaxest.distributions import greatest, log_chances

        n, is_profile = table.frequencies.sum(), constants.unseen >= 0
        state = self._maximum(partial(self._loss, table, constants.unseen), n, constants)
        law = self.family.law(state.point)
        odds, given_seen = law.unseen_odds, law.log_likelihood(table)

        def along_response(frequencies: jax.Array) -> jax.Array:
            def likelihood(point: jax.Array) -> jax.Array:
                return self.family.law(point).log_likelihood(
                    table._replace(frequencies=frequencies)
                )

            return jax.jvp(likelihood, (state.point,), (state.response,))[1]

        # Implicit differentiation: one more class moves the parameters by H⁻¹ times its score.
        slopes = odds + (1 + odds) * jax.grad(along_response)(table.frequencies)
        unseen = with_slopes(n * odds, slopes, first_derivative_only(cells))
        residual = binomial(constants.unseen, n, odds / (1 + odds), 1 / (1 + odds))
        first_counts = jnp.arange(1.0, len(state.point) + SPARE_COUNTS + 1)
        extra = {
            "point": state.point,
            "log_likelihood": given_seen + jnp.where(is_profile, residual, 0.0),
            "fitted": n * jnp.exp(log_chances(law, table.counts[1:])),
            "first": n * jnp.exp(log_chances(law, first_counts)),
            "greatest": jnp.asarray(np.inf if (most := greatest(law)) is None else most, float),
            "variance": state.variance,
            "steps": state.rounds,
        }
        unseen = jnp.where(state.status == Status.OK.number, unseen, np.nan)
        unseen = jnp.where(state.status == Status.BOUNDARY.number, np.inf, unseen)
        return Fit(unseen, state.status, extra)

    def _loss(self, table: Histogram, unseen: jax.Array, point: jax.Array) -> tuple[Any, Any]:
        """Minus the log-likelihood for each class seen, and log(N/n)."""
        from jaxest.distributions import is_valid

        law, n = self.family.law(point), table.frequencies.sum()
        odds = law.unseen_odds
        growth = jnp.log1p(odds)
        missing = jnp.maximum(unseen, 0.0) * jnp.log1p(1 / jnp.where(unseen > 0, odds, 1.0))
        loss = (missing - law.log_likelihood(table)) / n + jnp.where(unseen >= 0, growth, 0.0)
        return jnp.where(is_valid(law) & jnp.isfinite(loss + growth), loss, np.inf), growth

    def _maximum(self, losses: Callable[[Any], Any], n: jax.Array, constants: Constants) -> _State:
        no_gain, size = _NO_GAIN[0] / n + _NO_GAIN[1], len(constants.start)
        damping, is_profile = _DAMPING * no_gain, constants.unseen >= 0

        def one_round(state: _State) -> tuple[_State, jax.Array, jax.Array]:
            unit, origin = jnp.maximum(1.0, _RELATIVE_UNIT * abs(state.point)), jnp.zeros(size)

            def near(offset: jax.Array) -> Any:
                return losses(state.point + unit * offset)

            (value, growth), (gradient, slope), hessian = _to_second_order(near, origin)
            damped = hessian + damping * np.eye(size)
            factors = factorise(damped, abs(jnp.diag(damped)), jnp.ones(size, bool), bounded=False)
            is_convex = jnp.all(_curvatures(damped, factors)[0] > 0)
            response, step = factors.solve(slope), factors.solve(-gradient)
            decrement, variance, move = -gradient @ step, slope @ response, slope @ shortened(step)
            is_flat = is_convex & (decrement < no_gain)

            # Damping in step with the gradient reaches a valley's floor before it travels along it,
            # and keeps the quadratic convergence (Li et al. 2004).
            damped += _CAUTION * jnp.linalg.norm(gradient) * np.eye(size)
            cautious = factorise(damped, jnp.full(size, abs(damped).max()), jnp.ones(size, bool))
            step = cautious.solve(-gradient)

            def within_a_stride(offset: jax.Array) -> jax.Array:
                loss, grown = near(offset)
                return jnp.where(grown < growth + _STRIDE, loss, np.inf)

            around = value, jnp.asarray(_NOISE), gradient, cautious, step, -gradient @ step
            offset = self.optimiser.move(Neighbourhood(origin, within_a_stride, *around))

            # Equal components of a mixture have no gradient to part them, and only curvature does.
            bends, axes = _curvatures(hessian, cautious)
            is_saddle = bends.min() < -no_gain - jnp.linalg.norm(gradient) / _NUDGE**2
            offset = jnp.where(is_saddle, _NUDGE * axes[:, bends.argmin()], offset)

            # The damping then gives most of the variance, and more than that of counting.
            is_loose = damping * (response @ response) > (variance + jnp.expm1(growth)) / 2
            # A size may outgrow all numbers before the gain ends.
            is_vast = (growth > _VAST) & (slope @ offset > 0)
            status = first_status(
                (jnp.isinf(value) & (state.rounds == 0), Status.NOT_APPLICABLE),
                (is_flat & is_profile, Status.OK),
                (((is_flat & (move > _RUNNING)) | is_vast) & ~is_profile, Status.BOUNDARY),
                (is_flat & is_loose & (move > -_RUNNING), Status.SINGULAR),
                (is_flat & (abs(move) < _SETTLED), Status.OK),
                (True, Status.NOT_CONVERGED),
            )
            point = state.point + unit * offset
            following = _State(
                point, unit * response, variance / n, growth, status, state.rounds + 1
            )
            is_near = is_convex & (decrement < _ROUGH_GAIN * no_gain)
            moves = abs(move) + abs(growth - state.growth)  # One step may cancel by chance.
            is_near &= is_profile | (~is_loose & (moves < _ROUGHLY_SETTLED))
            is_done = (status != Status.NOT_CONVERGED.number) | jnp.isnan(offset).any()
            return following, is_done, is_near

        def turn(states: tuple[_State, _State]) -> tuple[tuple[_State, _State], jax.Array]:
            (state, is_done, is_near), reserve = one_round(states[0]), states[1]
            reserve = choose(is_near & (reserve.rounds == 0), state, reserve)
            has_stalled = (reserve.rounds > 0) & (state.rounds > reserve.rounds + _PATIENCE)
            return (state, reserve), is_done | has_stalled

        start = jnp.asarray(constants.start)
        first = _State(start, 0 * start, jnp.zeros(()), jnp.zeros(()), jnp.int8(0), jnp.int32(0))
        last, reserve = iterate(turn, (first, first), _MOST_ROUNDS)[0]
        falls_back = (last.status == Status.NOT_CONVERGED.number) & (reserve.rounds > 0)
        return choose(falls_back, reserve._replace(status=jnp.int8(Status.OK.number)), last)


def _curvatures(matrix: jax.Array, factors: Factors) -> tuple[jax.Array, jax.Array]:
    """Along the axes of the factors, which come second, as columns of about the length 1."""
    axes = factors.root() / abs(factors.root()).max(axis=0)
    return jnp.sum(axes * (matrix @ axes), axis=0), axes


def _to_second_order(function: Callable[[jax.Array], Any], point: jax.Array) -> tuple[Any, ...]:
    """Two values, their gradients, and the Hessian of the first."""

    def gradient(at: jax.Array) -> tuple[Any, Any]:
        def first(at: jax.Array) -> tuple[jax.Array, Any]:
            return (values := function(at))[0], values

        # Forward mode compiles several times as fast, but its work grows with the parameters.
        find = jax.jacfwd if len(at) <= _MOST_IN_FORWARD_MODE else jax.grad
        slope, values = find(first, has_aux=True)(at)
        return (slope, values[1]), (values, slope)

    (hessian, other_slope), (values, slope) = jax.jacfwd(gradient, has_aux=True)(point)
    return values, (slope, other_slope), hessian
