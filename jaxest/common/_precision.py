"""Float64 and the other settings that jaxest needs, without changing the caller's."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from jaxest.common._errors import InputError
from jaxest.common._host import host_devices

if TYPE_CHECKING:  # JAX is imported on use, so that help and bad input never wait for it.
    import jax
    from jax.typing import ArrayLike

_P = ParamSpec("_P")
_R = TypeVar("_R")


@contextmanager
def our_rules() -> Iterator[None]:
    """Types and ranks mix as in NumPy, even if the caller has made promotion strict."""
    import jax

    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        yield


@contextmanager
def own_settings() -> Iterator[None]:
    """For the host layer. Its programs are always compiled: step by step they would take hours.

    Its stray arrays go to the CPU, unless a device has been named, so that they open no card.
    """
    import jax

    device = jax.config.jax_default_device or host_devices()[0]  # type: ignore[attr-defined]
    with jax.enable_x64(True), jax.disable_jit(False), jax.default_device(device), our_rules():
        yield


def in_float64(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run a host-level function with 64-bit types. Threads do not inherit the setting."""

    @wraps(function)
    def wrapped(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with own_settings():
            return function(*args, **kwargs)

    return wrapped


def as_float64(values: "ArrayLike", name: str) -> "jax.Array":
    """The argument of a traceable function as float64; anything narrower is refused."""
    import jax
    import jax.numpy as jnp

    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise InputError(
            f"{name} would be computed in float32, which loses every digit here; jaxest needs "
            "float64. Call this inside `with jax.enable_x64(True):`."
        )
    array = jnp.asarray(values)
    if jnp.issubdtype(array.dtype, jnp.inexact) and array.dtype != jnp.float64:
        raise InputError(f"{name} is {array.dtype}; jaxest needs float64.")
    return array.astype(jnp.float64)
