"""`jax.lax`'s loops, for code that must also run under the caller's `shard_map`.

There a loop's state must differ between devices from its start, if it ever will. A state that
starts from constants does not, so these mark it. Anywhere else they are JAX's own.

A loop's best form also depends on the device, so a trace can be told whether it is for a card.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import jax
from jax import lax

# The most turns that are written out. The time to compile them grows faster than their number.
_LONGEST_WRITTEN = 24
_for_accelerator = ContextVar[bool | None]("for_accelerator", default=None)


@contextmanager
def tracing_for(accelerator: bool) -> Iterator[None]:
    token = _for_accelerator.set(accelerator)
    try:
        yield
    finally:
        _for_accelerator.reset(token)


def for_accelerator() -> bool:
    """Whether the code being traced is for one. In a caller's own trace, JAX's device decides."""
    if (chosen := _for_accelerator.get()) is not None:
        return chosen
    device = jax.config.jax_default_device or jax.default_backend()  # type: ignore[attr-defined]
    return bool(getattr(device, "platform", device) != "cpu")


def while_loop(going_on: Callable[[Any], Any], step: Callable[[Any], Any], state: Any) -> Any:
    return lax.while_loop(going_on, step, _marked(state, lambda s: (going_on(s), step(s))))


def fori_loop(start: Any, stop: Any, step: Callable[[Any, Any], Any], state: Any) -> Any:
    return lax.fori_loop(start, stop, step, _marked(state, lambda s: step(start + 0 * stop, s)))


def scan(step: Callable[[Any, Any], Any], state: Any, rows: Any = None, **options: Any) -> Any:
    def turn(state: Any) -> Any:
        return step(state, jax.tree.map(lambda each: each.sum(axis=0, dtype=each.dtype), rows))

    return lax.scan(step, _marked(state, turn), rows, **options)


def short_scan(step: Callable[[Any, Any], Any], state: Any, rows: Any, **options: Any) -> Any:
    """A scan of a few small steps, which is written out for an accelerator.

    There each turn of a loop starts several kernels, and turns that are written out fuse into a
    few. A CPU runs a small loop as one routine, which also compiles faster.
    """
    is_short = len(jax.tree.leaves(rows)[0]) <= _LONGEST_WRITTEN
    return scan(step, state, rows, unroll=is_short and for_accelerator(), **options)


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
