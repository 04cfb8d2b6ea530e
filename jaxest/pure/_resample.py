"""`resample` and `bootstrap`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, as_float64, our_rules
from jaxest.data import integer
from jaxest.pure._checks import check_whole, checked, for_each_table, is_known
from jaxest.pure._data import Histogram, Overlaps
from jaxest.pure._sharding import as_the_caller_sees_it
from jaxest.resampling import Populations, map_replicates, seed_of
from jaxest.runtime import NEEDS_VALUES

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import Float, PRNGKeyArray, PyTree

Seen = TypeVar("Seen", Histogram, Overlaps)
MOST_REPLICATES = 2**31


def resample(
    key: PRNGKeyArray,
    histogram: Seen,
    replicates: int,
    *,
    unseen: Float[Array, "*#batch"] | float = 0,
) -> Seen:
    """Exact draws from multinomial(n, f/n): the n classes seen, drawn again with replacement.

    The result is the same histogram, with the replicates along a new first axis of `frequencies`.
    Every function here takes that batch as it is. To map one of your own, use `bootstrap`.
    The frequencies must be whole. If they are traced and are not, every replicate is NaN.

    Args:
        key: every histogram of a batch uses the same, and so gets what it would get alone. Map
            over keys for independent replicates.
        histogram: one, or a batch.
        replicates: how many; a plain number.
        unseen: so many more classes are drawn too and then dropped, so that the number seen
            varies (Mao and Lindsay 2001a, section 4.5). It is rounded down.

    >>> seen = Histogram(np.arange(1, 4), np.array([30.0, 8, 2]))
    >>> with jax.enable_x64(True):
    ...     drawn = resample(jax.random.key(0), seen, 1000)
    ...     print(drawn.frequencies.shape, drawn.observed.min(), drawn.observed.max())
    (1000, 3) 40.0 40.0
    """
    with our_rules():
        data, zero_cell, seed, count = _arguments(key, histogram, replicates, unseen)
        return histogram._replace(frequencies=_resampled(count, data, zero_cell, seed))


@partial(jax.jit, static_argnums=0)
def _resampled(count: int, data: Any, unseen: Array, seed: Array) -> Array:
    return _replicated(lambda table: table.frequencies, count, data, unseen, seed)


def bootstrap(
    key: PRNGKeyArray,
    statistic: Callable[[Seen], PyTree],
    histogram: Seen,
    replicates: int,
    *,
    unseen: Float[Array, "*#batch"] | float = 0,
) -> PyTree:
    """`statistic` of each table that `resample` would draw (Efron 1979).

    `statistic` maps one histogram to any pytree, and the result is that pytree with the replicates
    along a new first axis. The tables are drawn a block at a time, so only the result grows with
    their number. The result is differentiable in whatever `statistic` closes over.

    >>> seen = Histogram(np.arange(1, 4), np.array([30.0, 8, 2]))
    >>> with jax.enable_x64(True):
    ...     shares = bootstrap(jax.random.key(0), lambda h: h.frequency(1) / 40, seen, 100_000)
    ...     print(shares.shape, f"{shares.std():.2f}")  # A binomial share's is 0.068.
    (100000,) 0.07
    """
    if not callable(statistic):
        raise InputError(
            f"The statistic must be a function of a histogram, not {type(statistic).__name__}. "
            "The order is key, statistic, histogram, replicates."
        )

    def explained(table: Seen) -> Any:
        try:
            return statistic(table)
        except NEEDS_VALUES as error:
            raise untraceable(error) from error

    with our_rules():
        data, zero_cell, seed, count = _arguments(key, histogram, replicates, unseen)
        return _replicated(as_the_caller_sees_it(explained), count, data, zero_cell, seed)


def untraceable(error: Exception) -> InputError:
    return InputError(
        "JAX cannot trace the statistic, because it needs the values in the histogram, and a trace "
        "has only their shapes. Use jax.numpy in place of numpy and math, jnp.where in place of "
        f"if and of masks, and no int() or float(). JAX says: {str(error).splitlines()[0]}"
    )


def _arguments(key: Any, histogram: Any, replicates: Any, unseen: Any) -> tuple[Any, Any, Any, int]:
    data = checked(histogram)
    if not is_known(replicates):
        raise InputError("replicates sets a shape, so it must be static, and here it is traced.")
    count = integer(replicates, "replicates", 1, MOST_REPLICATES)
    check_whole(histogram)
    if is_known(unseen) and not (np.asarray(unseen) >= 0).all():
        raise InputError("unseen must be 0 or more.")
    zero_cell, batch = jnp.floor(as_float64(unseen, "unseen")), data.frequencies.shape[:-1]
    if zero_cell.shape not in ((), batch):
        raise InputError(f"unseen has the shape {zero_cell.shape}, and the batch {batch}.")
    return data, jnp.broadcast_to(zero_cell, batch), seed_of(key), count


def _replicated(
    statistic: Callable[[Any], Any], count: int, data: Any, unseen: Array, seed: Array
) -> Any:
    def of_one(table: Any, unseen: Array, seed: Array) -> Any:
        def of_block(tables: Array) -> Any:
            return jax.vmap(lambda f: statistic(table._replace(frequencies=f)))(tables[:, 1:])

        seen = table.frequencies
        if isinstance(table, Histogram):
            seen = jnp.where(table.counts > 0, seen, 0.0)
        weights = jnp.append(unseen, seen)
        population: Any = weights[None], weights.sum(keepdims=True), seed[None]
        return map_replicates(of_block, "multinomial", Populations(*population), count)

    axis = data.frequencies.ndim - 1
    found = for_each_table(of_one, data, unseen, seed)
    return jax.tree.map(lambda each: jnp.moveaxis(each, axis, 0), found)
