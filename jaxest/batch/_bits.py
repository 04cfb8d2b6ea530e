"""Random bits by counter: draw i of a stream depends on nothing but the stream and i.

The generator is SplitMix64 (Steele, Lea and Flood 2014). JAX's default, Threefry, would by
itself cost more than the rest of a bootstrap.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

_STEP = np.uint64(0x9E3779B97F4A7C15)


def bits(stream: Any, index: Any) -> Any:
    """64 random bits. The arguments are uint64 arrays, of NumPy or of JAX."""
    z = stream + index * _STEP
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def uniform(stream: jax.Array, index: jax.Array) -> jax.Array:
    """Uniform on the open interval (0, 1)."""
    top = (bits(stream, index) >> np.uint64(12)).astype(jnp.int64)
    return (top.astype(jnp.float64) + 0.5) * 2.0**-52


def streams(seed: int, count: int) -> NDArray[np.uint64]:
    """Starting points of independent streams. Asking for more leaves the first ones alone."""
    root = bits(np.array([seed], np.uint64), np.ones(1, np.uint64))
    return bits(root, np.arange(1, count + 1, dtype=np.uint64))


def indices(start: jax.Array, lanes: int) -> jax.Array:
    return start + jnp.arange(lanes, dtype=jnp.uint64)
