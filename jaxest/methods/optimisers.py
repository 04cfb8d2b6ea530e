"""How the point moves in one round of a fit, for `mle` and for a fitted law.

Every optimiser is an optax `GradientTransformation`, Newton's step too, and `_descend` runs them
all. optax is slow to import, so it is imported only while a program is traced.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, in_float64, loops
from jaxest.numerics import Factors, choose, first_accepted
from jaxest.runtime import fingerprint

if TYPE_CHECKING:
    import optax

Function = Callable[[jax.Array], jax.Array]

# In any one coordinate. Most are logarithms.
_LONGEST_STEP = 2.0
# The line search shortens a step at most so often, each time to this share. It asks for this
# share of the fall that the slope predicts.
_BACKTRACKS, _BACKTRACK_FACTOR, _SUFFICIENT_FALL = 12, 0.4, 1e-4
# The updates in a round. L-BFGS needs few, since the loss is nearly round in its coordinates.
_UPDATES, _LBFGS_UPDATES = 50, 8
_ADAM_RATE = 0.05
NAMED = ("newton", "lbfgs", "adam")


class Neighbourhood(NamedTuple):
    """A loss near one point, with its quadratic model."""

    point: jax.Array
    loss: Function
    value: jax.Array
    noise: jax.Array  # A smaller change of the loss may be rounding.
    gradient: jax.Array
    hessian: Factors
    step: jax.Array  # Newton's.
    decrement: jax.Array  # Twice the gain that the model predicts.
    corrected: Function = lambda trial: trial  # Moves the end of a straight step into a valley.


def shortened(step: jax.Array) -> jax.Array:
    return step / jnp.maximum(1.0, jnp.max(jnp.abs(step)) / _LONGEST_STEP)


def _stateless(update: Callable[..., jax.Array]) -> "optax.GradientTransformationExtraArgs":
    import optax

    return optax.GradientTransformationExtraArgs(
        lambda _: optax.EmptyState(),
        lambda updates, state, point, **extra: (update(updates, point, **extra), state),
    )


def _scale_by_newton(near: Neighbourhood) -> "optax.GradientTransformationExtraArgs":
    """Minus the inverse Hessian times the gradient. The certificate has already solved for it."""
    return _stateless(lambda *_, **__: shortened(near.step))


def _line_search(bend: Function = lambda step: step) -> "optax.GradientTransformationExtraArgs":
    """The first share of a step that lowers the loss enough (Nocedal and Wright 2006, section 3.1).

    `bend` turns a straight step into the one that is taken. There is no step if no loss is finite.
    optax's own line search cannot run under `shard_map`.
    """

    def update(
        step: jax.Array, point: jax.Array, *, value: jax.Array, grad: jax.Array, value_fn: Function
    ) -> jax.Array:
        def attempt(length: jax.Array) -> tuple[jax.Array, jax.Array]:
            loss = value_fn(point + (taken := bend(length * step)))
            return jnp.where(loss < jnp.inf, taken, 0.0), loss <= value + length * wanted

        wanted = _SUFFICIENT_FALL * jnp.vdot(step, grad)
        return first_accepted(attempt, _BACKTRACK_FACTOR ** np.arange(_BACKTRACKS + 1))

    return _stateless(update)


@dataclass(frozen=True)
class Newton:
    """One update by Newton's step and a line search."""

    def move(self, near: Neighbourhood) -> jax.Array:
        import optax

        def bend(step: jax.Array) -> jax.Array:
            return near.corrected(near.point + step) - near.point

        optimiser = optax.chain(_scale_by_newton(near), _line_search(bend))
        here = near.value + near.noise, near.gradient
        return _descend(optimiser, near.loss, near.point, 1, lambda _: here).point


@dataclass(frozen=True)
class Descent:
    """Some updates of an optax optimiser, started afresh in every round.

    A likelihood is often too ill-conditioned for a first-order method to reach the certificate in
    the coordinates as they are. So it works in those of the round's quadratic model, in which the
    loss is nearly |w - m|²/2 for some m of length 1. A learning rate is a share of that distance.

    Attributes:
        name: "lbfgs", "adam", or a label that is unique to what `given` computes.
    """

    name: str
    given: Any = field(default=None, compare=False, repr=False)

    def move(self, near: Neighbourhood) -> jax.Array:
        import optax

        unit = near.decrement + near.noise
        axes = near.hessian.root() * jnp.sqrt(unit)
        axes /= jnp.maximum(1.0, jnp.max(jnp.abs(axes), axis=0, keepdims=True) / _LONGEST_STEP)

        def point_at(w: jax.Array) -> jax.Array:
            return near.corrected(near.point + axes @ w)

        def loss(w: jax.Array) -> jax.Array:
            return (near.loss(point_at(w)) - near.value) / unit

        if self.name == "lbfgs":
            optimiser, updates = optax.lbfgs(linesearch=_line_search()), _LBFGS_UPDATES
        else:
            optimiser, updates = self.given or optax.adam(_ADAM_RATE), _UPDATES
        # One with momentum need not end at the best point that it visits.
        return point_at(_descend(optimiser, loss, jnp.zeros_like(near.point), updates).best_point)


Optimiser = Newton | Descent


class _Descending(NamedTuple):
    point: jax.Array
    optimiser_state: Any
    best_point: jax.Array
    best_value: jax.Array


def _descend(
    transformation: "optax.GradientTransformation",
    loss: Function,
    start: jax.Array,
    updates: int,
    value_and_grad: Callable[[jax.Array], tuple[jax.Array, jax.Array]] | None = None,
) -> _Descending:
    """`value_and_grad` is for a caller that has them without differentiating the `loss`."""
    import optax

    optimiser = optax.with_extra_args_support(transformation)

    def update(_: int, state: _Descending) -> _Descending:
        value, gradient = (value_and_grad or jax.value_and_grad(loss))(state.point)
        change, optimiser_state = optimiser.update(
            gradient, state.optimiser_state, state.point, value=value, grad=gradient, value_fn=loss
        )
        best = choose(
            value < state.best_value, (state.point, value), (state.best_point, state.best_value)
        )
        return _Descending(optax.apply_updates(state.point, change), optimiser_state, *best)

    first = _Descending(start, optimiser.init(start), start, jnp.float64(jnp.inf))
    return loops.fori_loop(0, updates, update, first)


@in_float64
def optimiser_for(option: Any, owner: str) -> Optimiser:
    """The optimiser for one of the three names, or for an optax `GradientTransformation`."""
    if isinstance(option, str) and option in NAMED:
        return Newton() if option == "newton" else Descent(option)
    try:
        digest = fingerprint(
            lambda w: _descend(option, jnp.linalg.norm, w, _UPDATES).best_point, np.ones(10)
        )
    except Exception as error:
        raise InputError(
            f"{owner}: optimizer must be newton, lbfgs, adam, or an optax GradientTransformation "
            f"such as optax.sgd(0.1). Running this one failed with {type(error).__name__}: {error}"
        ) from error
    return Descent(f"optax-{digest}", option)
