"""Seeds and keys are one thing: `jax.random.key(7)` stands for the seed 7."""

from numbers import Integral
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, traced
from jaxest.data import integer

Seed = Any  # A whole number, or a key.
_LARGEST_SEED = 2**63 - 1


def is_key(value: Any) -> bool:
    """Whether it holds keys of either kind: typed, or the raw words of `jax.random.PRNGKey`."""
    if not hasattr(value, "dtype") or isinstance(value, np.generic):
        return False
    raw = value.dtype == np.uint32 and value.shape[-1:] == (2,)
    return raw or jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)


def seed_of(key: Any) -> jax.Array:
    """Within a program: the seed that one key stands for."""
    return _joined(_words(key).astype(jnp.uint64))


def as_seed(seed: Any) -> int:
    """On the host: a whole number, or one key."""
    if isinstance(seed, jax.core.Tracer):
        raise traced()
    if isinstance(seed, Integral) or not is_key(seed):
        return integer(seed, "seed", 0, _LARGEST_SEED)
    return int(_joined(np.asarray(_words(seed), np.uint64)))


def _words(key: Any) -> Any:
    if not is_key(key):
        raise InputError(f"Expected a key, such as jax.random.key(0), not {key!r:.80}.")
    words = key if key.dtype == np.uint32 else jax.random.key_data(key)
    if words.ndim != 1:
        raise InputError(
            f"Expected one key, not an array of shape {words.shape[:-1]}. Map it with jax.vmap."
        )
    return words


def _joined(words: Any) -> Any:
    """63 bits. Some generators have four words, and may repeat the first two."""
    halves = words[0::2] << np.uint64(32) | words[1::2]
    odd = np.arange(1, 2 * len(halves), 2, dtype=np.uint64)
    return (halves * odd**2).sum(dtype=np.uint64) & np.uint64(_LARGEST_SEED)
