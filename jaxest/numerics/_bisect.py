"""Bisection, on the host or within a trace."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from jaxest.common import loops
from jaxest.data import namespace
from jaxest.numerics._either import is_traced


def bisect(
    is_past: Callable[[Any], Any], low: Any, high: Any, halvings: Any, *, in_logs: bool = False
) -> tuple[Any, Any]:
    """The last point tried at which `is_past` is false, and the first at which it is true.

    Each entry of the ends is a search of its own. In a trace they must be JAX arrays.
    """

    def halve(ends: tuple[Any, Any], _: object) -> tuple[Any, Any]:
        (low, high), xp = ends, namespace(ends[0])
        middle = low * xp.sqrt(high / low) if in_logs else (low + high) / 2
        past = is_past(middle)
        return xp.where(past, low, middle), xp.where(past, middle, high)

    if is_traced((low, high)):
        return loops.fori_loop(0, halvings, lambda turn, ends: halve(ends, turn), (low, high))
    return reduce(halve, range(halvings), (low, high))
