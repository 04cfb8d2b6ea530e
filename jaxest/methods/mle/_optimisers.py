"""How the point moves in one round of the barrier method.

optax is slow to import, so it is imported only while a program is traced.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, in_float64, loops
from jaxest.methods.mle._objective import BarrierLikelihood, QuadraticModel
from jaxest.numerics import choose, first_accepted
from jaxest.runtime import fingerprint

# In any one coordinate, which is the logarithm of a moment's factor.
_LONGEST_STEP = 2.0
# The line search shortens a step at most so often, each time to this share. It asks for this
# share of the fall that the slope predicts.
_BACKTRACKS, _BACKTRACK_FACTOR, _SUFFICIENT_FALL = 12, 0.4, 1e-4
# The updates in a round. L-BFGS needs few, since the loss is nearly round in its coordinates.
_UPDATES, _LBFGS_UPDATES = 50, 8
_ADAM_RATE = 0.05


def rounding_noise(observed: jax.Array) -> jax.Array:
    """A change of the loss that is smaller than this may be rounding."""
    return 1e-14 * observed + 1e-11


def _backtracked(
    move: Callable[[jax.Array], tuple[jax.Array, jax.Array]],
    stay: jax.Array,
    value: jax.Array,
    slope: jax.Array,
) -> jax.Array:
    """The first move that lowers the loss enough (Nocedal and Wright 2006, section 3.1).

    `move` gives a result and its loss for a share of the step. The result is `stay` if no loss is
    finite. optax's own line search cannot run under `shard_map`.
    """

    def attempt(length: jax.Array) -> tuple[jax.Array, jax.Array]:
        result, loss = move(length)
        return jnp.where(loss < jnp.inf, result, stay), loss <= value + length * wanted

    wanted = _SUFFICIENT_FALL * slope
    return first_accepted(attempt, _BACKTRACK_FACTOR ** np.arange(_BACKTRACKS + 1))


def _lbfgs() -> Any:
    import optax

    def search(step: Any, state: Any, point: Any, *, value: Any, grad: Any, value_fn: Any) -> Any:
        def move(length: jax.Array) -> tuple[jax.Array, jax.Array]:
            return length * step, value_fn(point + length * step)

        return _backtracked(move, jnp.zeros_like(step), value, jnp.vdot(step, grad)), state

    return optax.lbfgs(linesearch=optax.GradientTransformationExtraArgs(lambda _: (), search))


@dataclass(frozen=True)
class Newton:
    """One Newton step, with a line search."""

    def move(
        self, likelihood: BarrierLikelihood, model: QuadraticModel, weight: jax.Array
    ) -> jax.Array:
        step = model.step + model.remainder
        step /= jnp.maximum(1.0, jnp.max(jnp.abs(step)) / _LONGEST_STEP)

        def move(length: jax.Array) -> tuple[jax.Array, jax.Array]:
            point = likelihood.corrected(model, model.point + length * step)
            return point, likelihood.loss(point, weight, model.terms)

        here = rounding_noise(likelihood.counts.sum()) - likelihood.residual(model.terms.log_odds)
        return _backtracked(move, model.point, here, step @ model.gradient)


@dataclass(frozen=True)
class Descent:
    """Some updates of an optax optimiser, started afresh in every round.

    The likelihood is far too ill-conditioned for a first-order method to reach the certificate in
    the coordinates as they are. So it works in those of the round's quadratic model, in which the
    loss is nearly |w - m|²/2 for some m of length 1. A learning rate is a share of that distance.

    Attributes:
        name: "lbfgs", "adam", or a label that is unique to what `given` computes.
    """

    name: str
    given: Any = field(default=None, compare=False, repr=False)

    def move(
        self, likelihood: BarrierLikelihood, model: QuadraticModel, weight: jax.Array
    ) -> jax.Array:
        import optax

        noise = rounding_noise(likelihood.counts.sum())
        unit = model.decrement + noise
        axes = model.hessian.root() * jnp.sqrt(unit)
        axes /= jnp.maximum(1.0, jnp.max(jnp.abs(axes), axis=0, keepdims=True) / _LONGEST_STEP)
        loss_here = -likelihood.residual(model.terms.log_odds)

        def point_at(w: jax.Array) -> jax.Array:
            return likelihood.corrected(model, model.point + axes @ w)

        def loss(w: jax.Array) -> jax.Array:
            return (likelihood.loss(point_at(w), weight, model.terms) - loss_here) / unit

        if self.name == "lbfgs":
            optimiser, updates = _lbfgs(), _LBFGS_UPDATES
        else:
            optimiser, updates = self.given or optax.adam(_ADAM_RATE), _UPDATES
        return point_at(_descend(optimiser, loss, jnp.zeros_like(model.point), updates))


Optimiser = Newton | Descent


class _Descending(NamedTuple):
    point: jax.Array
    optimiser_state: Any
    best_point: jax.Array
    best_value: jax.Array


def _descend(
    transformation: Any, loss: Callable[[jax.Array], jax.Array], start: jax.Array, updates: int
) -> jax.Array:
    """The best point that the optimiser visits, since one with momentum need not end there."""
    import optax

    optimiser = optax.with_extra_args_support(transformation)

    def update(_: int, state: _Descending) -> _Descending:
        value, gradient = jax.value_and_grad(loss)(state.point)
        change, optimiser_state = optimiser.update(
            gradient, state.optimiser_state, state.point, value=value, grad=gradient, value_fn=loss
        )
        best = choose(
            value < state.best_value, (state.point, value), (state.best_point, state.best_value)
        )
        return _Descending(optax.apply_updates(state.point, change), optimiser_state, *best)

    first = _Descending(start, optimiser.init(start), start, jnp.float64(jnp.inf))
    return loops.fori_loop(0, updates, update, first).best_point


@in_float64
def optimiser_for(option: Any) -> Optimiser:
    """The optimiser for one of the three names, or for an optax `GradientTransformation`."""
    if isinstance(option, str):
        return Newton() if option == "newton" else Descent(option)
    try:
        digest = fingerprint(lambda w: _descend(option, jnp.linalg.norm, w, _UPDATES), np.ones(10))
    except Exception as error:
        raise InputError(
            "mle: optimizer must be newton, lbfgs, adam, or an optax GradientTransformation such "
            f"as optax.sgd(0.1). Running this one failed with {type(error).__name__}: {error}"
        ) from error
    return Descent(f"optax-{digest}", option)
