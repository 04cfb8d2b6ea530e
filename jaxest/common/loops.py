"""`jax.lax`'s loops, for code that must also run under the caller's `shard_map`.

There a loop's state must differ between devices from its start, if it ever will. A state that
starts from constants does not, so these mark it. Anywhere else they are JAX's own.
"""

from collections.abc import Callable
from typing import Any

import jax
from jax import lax


def while_loop(going_on: Callable[[Any], Any], step: Callable[[Any], Any], state: Any) -> Any:
    return lax.while_loop(going_on, step, _marked(state, lambda s: (going_on(s), step(s))))


def fori_loop(start: Any, stop: Any, step: Callable[[Any, Any], Any], state: Any) -> Any:
    return lax.fori_loop(start, stop, step, _marked(state, lambda s: step(start + 0 * stop, s)))


def scan(step: Callable[[Any, Any], Any], state: Any, rows: Any = None, **options: Any) -> Any:
    def turn(state: Any) -> Any:
        return step(state, jax.tree.map(lambda each: each.sum(axis=0, dtype=each.dtype), rows))

    return lax.scan(step, _marked(state, turn), rows, **options)


def alike(*arrays: Any) -> Any:
    """A key and parameters for `jax.random`, which wants all to differ if any does."""
    return _marked(arrays, lambda _: ())


def _marked(state: Any, turn: Callable[[Any], Any]) -> Any:
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return state
    results = jax.make_jaxpr(lambda state: (state, turn(state)))(state).out_avals
    axes = frozenset().union(*map(_varying, results))

    def mark(leaf: Any) -> Any:
        missing = tuple(axes - _varying(jax.typeof(leaf)))
        return lax.pcast(leaf, missing, to="varying") if missing else leaf

    return jax.tree.map(mark, state)


def _varying(kind: Any) -> frozenset[Any]:
    return frozenset(kind.manual_axis_type.varying)
