"""Derivatives of what a loop finds. Each is right, or it raises."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jaxest.common import InputError


def implicit_root(function: Callable[[jax.Array], jax.Array], root: jax.Array) -> jax.Array:
    """The scalar `root` of `function`, with derivatives of every order in what that closes over.

    They come from the implicit function theorem, so it does not matter how the root was found.
    """
    return lax.custom_root(
        function,
        lax.stop_gradient(root),
        lambda _, found: found,
        lambda linear, value: value / linear(jnp.ones(())),
    )


@jax.custom_jvp
def first_derivative_only(values: jax.Array) -> jax.Array:
    """`values`, for a function that is only linearised in them. A second derivative raises."""
    return values


@first_derivative_only.defjvp
def _first(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    values = _not_again(*primals)
    # The tangent depends on the values, so that no further derivative can pass them by.
    return values, jnp.where(jnp.isnan(values), 0.0, 1.0) * tangents[0]


@jax.custom_jvp
def _not_again(values: jax.Array) -> jax.Array:
    return values


@_not_again.defjvp
def _second(primals: Any, tangents: Any) -> Any:
    raise InputError(
        "This method's size comes from an optimiser, and has a first derivative only. For a "
        "second, take differences of jax.grad."
    )
