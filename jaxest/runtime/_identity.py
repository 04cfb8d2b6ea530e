"""When two programs are the same, and so may share compiled code or stored results."""

import hashlib
import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, is_dataclass
from functools import lru_cache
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


def traced_once(
    function: Callable[..., Any], args: tuple[Any, ...], call: str, traced: str
) -> tuple[Callable[..., Any], Any]:
    """A user's `function` with the values that its variables have now, and its result's shapes.

    An error names the `call`, and the arguments that are `traced`.
    """
    with blaming(call, traced):
        # A new function object, since JAX would reuse an earlier trace of the same one.
        closed, result = jax.make_jaxpr(lambda *args: function(*args), return_shape=True)(*args)
    if any(isinstance(constant, jax.core.Tracer) for constant in closed.consts):
        raise InputError("This function closes over a traced value. Make the method outside jit.")
    constants, structure = [*map(np.array, closed.consts)], jax.tree.structure(result)

    def frozen(*args: Any) -> Any:
        leaves = jax.core.eval_jaxpr(closed.jaxpr, constants, *jax.tree.leaves(args))
        return jax.tree.unflatten(structure, leaves)

    return frozen, result


@contextmanager
def blaming(call: str, traced: str) -> Iterator[None]:
    """Whatever goes wrong in a user's function becomes an `InputError` that names it."""
    try:
        yield
    except InputError:
        raise
    except NEEDS_VALUES as error:
        raise InputError(
            f"JAX cannot trace this function, because it needs the values in {traced}, and "
            "a trace has only their shapes. Use jax.numpy in place of numpy and math, jnp.where "
            f"in place of if, and no int() or float(). JAX says: {str(error).splitlines()[0]}"
        ) from error
    except Exception as error:
        raise InputError(f"Calling {call} failed. {type(error).__name__}: {error}") from error


def fingerprint(function: Callable[..., Any], *args: Any) -> str:
    """A hash of all that `function` computes on such arguments, its constants included."""
    traced = jax.jit(lambda *args: function(*args)).trace(*args)
    outline = _outline(traced.jaxpr)
    try:
        hash(outline)
    except TypeError:
        return _digest(traced)
    return _known_digest(_Trace(outline, traced))


@dataclass(frozen=True)
class _Trace:
    outline: Any
    traced: Any = field(compare=False)


@lru_cache(maxsize=16)
def _known_digest(trace: _Trace) -> str:
    """Lowering takes longer than thousands of replicates, so the same trace is lowered once."""
    return _digest(trace.traced)


def _outline(closed: Any) -> tuple[Any, ...]:
    """Equal only for traces that compute the same. A jitted function within stands for itself."""
    body, places = closed.jaxpr, dict[int, int]()

    def named(variables: Any) -> tuple[Any, ...]:
        return tuple((x.aval, places.setdefault(id(x), len(places))) for x in variables)

    inputs = named([*body.constvars, *body.invars])
    steps = [
        (step.primitive, *step.params.items(), named(step.invars), named(step.outvars))
        for step in body.eqns
    ]
    return inputs, *steps, named(body.outvars), _with_constants("", (closed, body.outvars))


def _digest(traced: Any) -> str:
    code = traced.lower(lowering_platforms=("cpu",)).as_text()
    if re.search(r"custom_call @\w*callback", code):
        raise InputError(
            "This function calls back into Python, as jax.pure_callback and jax.debug.print do. "
            "jaxest needs pure JAX, to run it on a device and to tell it from other functions."
        )
    # JAX may have made large constants arguments, and left out their values.
    return _with_constants(code, traced.jaxpr if "jax.const" in code else ())[:16]


def _with_constants(text: str, traced: Any) -> str:
    digest = hashlib.sha256(text.encode())
    for constant in _constants(traced):
        is_key = jax.dtypes.issubdtype(jax.typeof(constant).dtype, jax.dtypes.prng_key)
        digest.update(np.asarray(jax.random.key_data(constant) if is_key else constant).tobytes())
    return digest.hexdigest()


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
