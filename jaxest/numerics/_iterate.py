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


def choose(condition: jax.Array, first: State, second: State) -> State:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)
