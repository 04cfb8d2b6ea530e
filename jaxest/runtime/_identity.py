"""When two programs are the same, and so may share compiled code or stored results."""

import hashlib
import re
from collections.abc import Callable, Hashable, Iterator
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
    digest = hashlib.sha256(code.encode())
    if "jax.const" in code:  # JAX has made large constants arguments, and left out their values.
        for constant in _constants(traced.jaxpr):
            is_key = jax.dtypes.issubdtype(jax.typeof(constant).dtype, jax.dtypes.prng_key)
            values = jax.random.key_data(constant) if is_key else constant
            digest.update(np.asarray(values).tobytes())
    return digest.hexdigest()[:16]


def _constants(part: Any) -> Iterator[Any]:
    """Those of a traced function, and of every function within it."""
    from jax.extend import core

    if isinstance(part, core.Literal):
        yield part.val
    elif isinstance(part, tuple | list):
        for each in part:
            yield from _constants(each)
    elif isinstance(part, core.Jaxpr | core.ClosedJaxpr):
        yield from getattr(part, "consts", ())
        inner = getattr(part, "jaxpr", part)
        yield from _constants(inner.outvars)
        for equation in inner.eqns:
            yield from _constants([*equation.invars, *equation.params.values()])
