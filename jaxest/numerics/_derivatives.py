"""Derivatives of what a loop finds. Each is right, or it raises, or it is NaN."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jaxest.common import InputError

_ONLY_FIRST = (
    "This method's size comes from an optimiser, and has a first derivative only. For a second, "
    "take differences of jax.grad."
)


def at_least(values: Any, bound: Any) -> jax.Array:
    """`jnp.maximum`, with the slope from the right at a tie. JAX's own halves it there."""
    return jnp.where(values < bound, bound, values)


def at_most(values: Any, bound: Any) -> jax.Array:
    """`jnp.minimum`, likewise."""
    return jnp.where(values >= bound, bound, values)


@jax.custom_jvp
def with_slopes(value: jax.Array, slopes: jax.Array, arguments: jax.Array) -> jax.Array:
    """The scalar `value`, whose derivatives in `arguments` are known to be `slopes`."""
    return value


@with_slopes.defjvp
def _along(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    return primals[0], jnp.sum(primals[1] * tangents[2])


def implicit_root(function: Callable[[jax.Array], jax.Array], root: jax.Array) -> jax.Array:
    """The scalar `root` of `function`, with derivatives of every order in what that closes over.

    They come from the implicit function theorem, so it does not matter how the root was found.
    """
    return lax.custom_root(
        function,
        lax.stop_gradient(root),
        lambda _, found: found,
        lambda linear, value: value / linear(jnp.ones_like(value)),
    )


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def no_derivative(values: jax.Array, reason: str) -> jax.Array:
    """`values`, for a function that has no derivative in them. Asking for one raises."""
    return values


@partial(no_derivative.defjvp, symbolic_zeros=True)
def _refuse(reason: str, primals: Any, tangents: Any) -> Any:
    if isinstance(tangents[0], jax.custom_derivatives.SymbolicZero):
        return primals[0], tangents[0]
    raise InputError(reason)


@jax.custom_jvp
def first_derivative_only(values: jax.Array) -> jax.Array:
    """`values`, for a function that is only linearised in them. A second derivative raises."""
    return values


@first_derivative_only.defjvp
def _first(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    values = no_derivative(*primals, _ONLY_FIRST)
    # The tangent depends on the values, so that no further derivative can pass them by.
    return values, jnp.where(jnp.isnan(values), 0.0, 1.0) * tangents[0]


@jax.custom_jvp
def _unknown(value: jax.Array, arguments: jax.Array) -> jax.Array:
    return value


@_unknown.defjvp
def _not_a_number(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    return _unknown(*primals), jnp.nan * tangents[1].sum()


def unknown_derivative(value: jax.Array, arguments: jax.Array) -> jax.Array:
    """The scalar `value`, with a NaN derivative in `arguments`.

    It is for one of several results. To raise would deny the others their derivatives too.
    """
    return _unknown(lax.stop_gradient(value), arguments)
