"""The one bounded loop that every iterative kernel uses."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

from jaxest.common import loops

State = TypeVar("State")


def iterate(
    step: Callable[[State], tuple[State, jax.Array]], state: State, limit: int
) -> tuple[State, jax.Array]:
    """Apply `step` until it says that it is done, at most `limit` times.

    Returns the last state, and whether it was done with every value finite.
    """

    def advance(carry: tuple[State, Any, Any]) -> tuple[State, Any, Any]:
        return *step(carry[0]), carry[2] + 1

    state, done, _ = loops.while_loop(lambda c: ~c[1] & (c[2] < limit), advance, (state, False, 0))
    sound = [~jnp.isnan(leaf).any() for leaf in jax.tree.leaves(state)]
    return state, done & jnp.all(jnp.stack(sound))


def first_accepted(attempt: Callable[[jax.Array], tuple[State, jax.Array]], options: Any) -> State:
    """What `attempt` gives for the first of `options` that it accepts, or else for the last.

    An accelerator tries them all at once, since in lockstep some fit always needs many.
    """
    options = jnp.asarray(options)
    if loops.for_accelerator():
        results, accepted = jax.vmap(attempt)(options)
        place = jnp.min(jnp.where(accepted, jnp.arange(len(options)), len(options) - 1))
        return jax.tree.map(lambda each: each[place], results)
    attempt = jax.jit(attempt, inline=True)  # So that it is traced once, not twice.

    def turn(state: tuple[Any, State]) -> tuple[Any, jax.Array]:
        result, accepted = attempt(options[state[0]])
        return (state[0] + 1, result), accepted

    blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(attempt, options[0])[0])
    return iterate(turn, (0, blank), len(options))[0][1]


def choose(condition: jax.Array, first: State, second: State) -> State:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)
