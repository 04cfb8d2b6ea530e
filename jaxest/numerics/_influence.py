"""How much one member of each cell adds to a function: by its gradient, or by the jackknife."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

# The jackknife's tables that are evaluated at a time.
_AT_ONCE = 64


def influence_function(
    without: Callable[[Any, jax.Array], jax.Array],
    members: Callable[[Any], jax.Array],
    example: Any,
) -> Callable[[Any], jax.Array]:
    """From data to their influences, with the axes of the cells and then one of the numbers.

    A number takes the jackknife's if on the `example` it has no gradient, or one that is 0 or is
    not finite, as a median's is. An empty cell has no influence.

    Args:
        without: the numbers, once so many members of each cell are removed from the data.
        members: how many each cell has.
    """

    def by_gradient(data: Any) -> jax.Array:
        held = members(data)
        is_narrow = jax.eval_shape(without, data, held).size <= held.size
        slopes = (jax.jacrev if is_narrow else jax.jacfwd)(without, 1)(data, jnp.zeros_like(held))
        return jnp.where(held[..., None] > 0, -jnp.moveaxis(slopes, 0, -1), 0.0)

    def by_jackknife(data: Any) -> jax.Array:
        held = members(data)

        def less_one(cell: jax.Array) -> jax.Array:
            is_chosen = (jnp.arange(held.size) == cell).reshape(held.shape)
            return without(data, jnp.minimum(held, 1) * is_chosen)

        # The last takes nothing away.
        found = lax.map(less_one, jnp.arange(held.size + 1), batch_size=_AT_ONCE)
        changes = (found[-1:] - found[:-1]).reshape(*held.shape, -1)
        return jnp.where((held[..., None] > 0) & jnp.isfinite(changes), changes, 0.0)

    try:
        slopes = lax.stop_gradient(by_gradient(example))
    except (ValueError, TypeError, NotImplementedError):  # As from a while_loop or a callback.
        return lambda data: lax.stop_gradient(by_jackknife(data))
    cells = tuple(range(slopes.ndim - 1))
    is_smooth = jnp.isfinite(slopes).all(axis=cells) & (slopes != 0).any(axis=cells)

    def influences(data: Any) -> jax.Array:
        found = slopes if data is example else by_gradient(data)
        is_kept = jnp.broadcast_to(is_smooth, found.shape)
        mended = lax.cond(
            is_smooth.all(), lambda: found, lambda: jnp.where(is_kept, found, by_jackknife(data))
        )
        return lax.stop_gradient(mended)

    return influences
