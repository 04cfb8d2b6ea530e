"""Random bits by counter: draw i of a stream depends on nothing but the stream and i.

The generator is SplitMix64 (Steele, Lea and Flood 2014). JAX's default, Threefry, would by
itself cost more than the rest of a bootstrap.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

_STEP = np.uint64(0x9E3779B97F4A7C15)


def bits(stream: Any, index: Any) -> Any:
    """64 random bits. The arguments are uint64 arrays, of NumPy or of JAX."""
    z = stream + index * _STEP
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def uniform(stream: jax.Array, index: Any) -> jax.Array:
    """Uniform on the open interval (0, 1): (k + 1/2)/2⁵² for 52 random bits k."""
    return _as_fraction(bits(stream, index))


def normal(stream: jax.Array, index: Any) -> jax.Array:
    """Standard normal, by inversion."""
    return np.sqrt(2) * jax.lax.erf_inv(2 * uniform(stream, index) - 1)


def normal_replicates(seed: jax.Array, cells: int, count: int) -> jax.Array:
    """A row a cell and a column a replicate. Asking for more of either leaves the first alone.

    They serve for standard errors, so seven digits are enough, at a fraction of `normal`'s cost.
    """
    shares = uniform(streams(seed[None], cells).T, jnp.arange(count, dtype=jnp.uint64)[None, :])
    inside = ((2 * shares - 1) * (1 - 2.0**-24)).astype(jnp.float32)
    return np.sqrt(2) * jax.lax.erf_inv(inside).astype(jnp.float64)


def scrambled(number: jax.Array) -> jax.Array:
    """A random whole number times the golden ratio, modulo 1.

    It is uniform on (0, 1) even given that `number` lies in some range of K values, to within
    about log(K)/K. So the bits that decided a comparison can be used once more.
    """
    return _as_fraction(number * _STEP)


def _as_fraction(word: jax.Array) -> jax.Array:
    # Under the exponent of 1.0 the bits are 1 + k/2⁵². AVX2 cannot convert a 64-bit integer.
    from_one = word >> np.uint64(12) | np.float64(1).view(np.uint64)
    return jax.lax.bitcast_convert_type(from_one, jnp.float64) - (1 - 2.0**-53)


def streams(seeds: Any, count: int) -> Any:
    """A row of independent streams for each seed. Asking for more leaves the first ones alone."""
    roots = bits(seeds[:, None], np.uint64(1))
    return bits(roots, np.arange(1, count + 1, dtype=np.uint64)[None, :])


def key_of(seed: jax.Array, number: jax.Array) -> jax.Array:
    """The key of one candidate, for the samplers of `jax.random`."""
    return jax.random.fold_in(jax.random.key(seed), number.astype(jnp.uint32))
