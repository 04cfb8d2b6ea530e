"""For code that is written once, and runs on NumPy's arrays and within a trace.

The host looks at its values and leaves out the work that they make needless. A trace cannot, so it
does all the work and selects.
"""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import loops

State = TypeVar("State")


def is_traced(tree: object) -> bool:
    return any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(tree))


def may_hold(condition: Any) -> bool:
    """False only if it is known to be false everywhere."""
    if isinstance(condition, np.ndarray):
        return bool(np.count_nonzero(condition))
    return isinstance(condition, jax.Array) or bool(np.any(condition))


def computed_once(tree: State) -> State:
    """In a trace, the compiler would otherwise copy what makes an array into all that reads it."""
    if not is_traced(tree):
        return tree
    return jax.tree.map(jax.lax.optimization_barrier, tree)  # One by one, so that unused ones go.


def special(xp: ModuleType) -> ModuleType:
    """The special functions that go with `numpy` or with `jax.numpy`."""
    return import_module("scipy.special" if xp is np else "jax.scipy.special")


def repeat(going_on: Callable[[State], Any], step: Callable[[State], State], state: State) -> State:
    if is_traced(state):
        return loops.while_loop(going_on, step, state)
    while going_on(state):
        state = step(state)
    return state


def where_needed(rows: Any, function: Callable[..., Any], first: Any, *others: Any) -> Any:
    """`first`, with `function` of the arrays in these `rows` of their last axis."""
    if is_traced(rows):
        return jnp.where(rows, function(first, *others), first)
    found = np.array(first)
    if rows.any():
        found[..., rows] = function(*(each[..., rows] for each in (first, *others)))
    return found


def sums_by(groups: Any, weights: Any, length: int) -> Any:
    """The sum of the weights in each group from 0 to `length` - 1."""
    if is_traced((groups, weights)):
        return jnp.zeros(length).at[groups].add(weights)
    return np.bincount(groups, weights, length).astype(float)
