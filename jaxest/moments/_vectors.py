"""Checked vectors and guarded arithmetic, shared by the moment maps."""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxest.common import InputError, as_float64

# A difference this small, relative to the terms subtracted, is taken for rounding error.
TOLERANCE = 1e-10


def as_vector(values: ArrayLike, name: str, at_least: int = 1) -> jax.Array:
    """The argument as one float64 vector."""
    array = as_float64(values, name)
    if array.ndim != 1 or array.size < at_least:
        raise InputError(
            f"{name} must be one vector of length {at_least} or more, not of shape "
            f"{array.shape}. Use jax.vmap for a batch."
        )
    return array


def advance(values: jax.Array) -> jax.Array:
    """Entry j of the result is entry j + 1 of `values`; the last is zero."""
    return jnp.pad(values[1:], (0, 1))


def delay(values: jax.Array) -> jax.Array:
    """Entry j of the result is entry j - 1 of `values`; the first is zero."""
    return jnp.pad(values[:-1], (1, 0))


def interleave(first: jax.Array, second: jax.Array) -> jax.Array:
    """(first[0], second[0], first[1], ...) from two vectors of one length."""
    return jnp.stack([first, second], axis=1).ravel()


def divide(top: jax.Array, bottom: jax.Array, defined: jax.Array) -> jax.Array:
    """top / bottom where defined and 1 elsewhere; masking the inputs keeps gradients finite."""
    return jnp.where(defined, top, 1.0) / jnp.where(defined, bottom, 1.0)


def add(first: jax.Array, second: jax.Array, third: jax.Array, tolerance: float) -> jax.Array:
    """A sum that is exactly zero where its terms cancel to `tolerance`, with its derivative."""
    total = first + second + third
    if tolerance == 0:
        return total
    noise = abs(total) <= tolerance * (abs(first) + abs(second) + abs(third))
    return total - jax.lax.stop_gradient(jnp.where(noise, total, 0.0))
