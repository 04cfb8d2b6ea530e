"""Float64 without touching the caller's JAX settings."""

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from jaxest.common._errors import InputError

if TYPE_CHECKING:  # JAX is imported on use, so that help and bad input never wait for it.
    import jax
    from jax.typing import ArrayLike

_P = ParamSpec("_P")
_R = TypeVar("_R")


def in_float64(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run a host-level function with 64-bit types. Threads do not inherit the setting."""

    @wraps(function)
    def wrapped(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        import jax

        with jax.enable_x64(True):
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
