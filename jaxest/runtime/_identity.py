"""When two programs are the same, and so may share compiled code or stored results."""

import hashlib
import re
from collections.abc import Callable, Hashable
from dataclasses import fields, is_dataclass
from typing import Any

import jax
import numpy as np

from jaxest.common import InputError

# What JAX raises where a user's code needs the value of a traced array.
NEEDS_VALUES = (
    jax.errors.ConcretizationTypeError,
    jax.errors.NonConcreteBooleanIndexError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


def identity(value: Any) -> Any:
    """A key that differs wherever the values differ, even for lists, dicts and arrays."""
    if isinstance(value, tuple | list):
        return type(value), *map(identity, value)
    if isinstance(value, dict):
        return dict, *map(identity, value.items())
    if isinstance(value, np.ndarray | jax.Array):
        return value.shape, value.dtype, np.asarray(value).tobytes()
    if not isinstance(value, Hashable):
        return type(value), identity(attributes(value))
    return type(value), value


def attributes(value: Any) -> dict[str, Any]:
    """All that an object holds, less any dataclass field that is marked as not compared."""
    if not is_dataclass(value):
        return vars(value)
    found = {**vars(value), **{each.name: getattr(value, each.name) for each in fields(value)}}
    ignored = {each.name for each in fields(value) if not each.compare}
    return {name: item for name, item in found.items() if name not in ignored}


def is_self_describing(value: Any) -> bool:
    """Whether its `repr` and jaxest's source say all that `value` does.

    That is not so for a class or function of the user's, whose code can change between runs.
    """
    if isinstance(value, tuple):
        return all(map(is_self_describing, value))
    if is_dataclass(value) and type(value).__module__.startswith("jaxest."):
        return all(map(is_self_describing, attributes(value).values()))
    return value is None or isinstance(value, int | float | str | np.generic)


def fingerprint(function: Callable[..., Any], *args: Any) -> str:
    """A hash of all that `function` computes on such arguments, its constants included."""
    traced = jax.jit(lambda *args: function(*args)).trace(*args)
    code = traced.lower(lowering_platforms=("cpu",)).as_text()
    if re.search(r"custom_call @\w*callback", code):
        raise InputError(
            "This function calls back into Python, as jax.pure_callback and jax.debug.print do. "
            "jaxest needs pure JAX, to run it on a device and to tell it from other functions."
        )
    return hashlib.sha256(code.encode()).hexdigest()[:16]
