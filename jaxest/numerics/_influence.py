"""How much one member of each cell adds to some numbers: by their gradient, or by the jackknife.

`without` gives the numbers once so many members of each cell are removed, and `members` are how
many each has. An influence has the axes of the cells and then one of the numbers. It is 0 for an
empty cell.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

Without = Callable[[jax.Array], jax.Array]
# The jackknife's tables that are evaluated at a time.
_AT_ONCE = 64


def influences_by_gradient(without: Without, members: jax.Array) -> jax.Array:
    is_narrow = jax.eval_shape(without, members).size <= members.size
    slopes = (jax.jacrev if is_narrow else jax.jacfwd)(without)(jnp.zeros_like(members))
    return jnp.where(members[..., None] > 0, -jnp.moveaxis(slopes, 0, -1), 0.0)


def influences_by_jackknife(without: Without, members: jax.Array) -> jax.Array:
    def less_one(cell: jax.Array) -> jax.Array:
        is_chosen = (jnp.arange(members.size) == cell).reshape(members.shape)
        return without(jnp.minimum(members, 1) * is_chosen)

    # The last takes nothing away.
    found = lax.map(less_one, jnp.arange(members.size + 1), batch_size=_AT_ONCE)
    changes = (found[-1:] - found[:-1]).reshape(*members.shape, -1)
    return jnp.where((members[..., None] > 0) & jnp.isfinite(changes), changes, 0.0)


def influence_function(
    without: Callable[[Any, jax.Array], jax.Array],
    members: Callable[[Any], jax.Array],
    example: Any,
) -> Callable[[Any], jax.Array]:
    """From any data to their influences. Here both functions first take the data.

    A number takes the jackknife's if on the `example` it has no gradient, or one that is 0 or is
    not finite, as a median's is.
    """

    def by(find: Callable[[Without, jax.Array], jax.Array], data: Any) -> jax.Array:
        return find(partial(without, data), members(data))

    try:
        slopes = by(influences_by_gradient, example)
    except (ValueError, TypeError, NotImplementedError):  # As from a while_loop or a callback.
        return partial(by, influences_by_jackknife)
    cells = tuple(range(slopes.ndim - 1))
    is_smooth = jnp.isfinite(slopes).all(axis=cells) & (slopes != 0).any(axis=cells)

    def influences(data: Any) -> jax.Array:
        found = slopes if data is example else by(influences_by_gradient, data)
        is_kept = jnp.broadcast_to(is_smooth, found.shape)
        return lax.cond(
            _in_whole_batch(is_smooth),
            lambda: found,
            lambda: jnp.where(is_kept, found, by(influences_by_jackknife, data)),
        )

    return influences


@jax.custom_batching.custom_vmap
def _in_whole_batch(holds: jax.Array) -> jax.Array:
    """Whether all hold, under any `vmap` too. A `cond` on it then runs one branch, and not both."""
    return holds.all()


@_in_whole_batch.def_vmap
def _over_the_batch(_: int, __: Any, holds: jax.Array) -> tuple[jax.Array, bool]:
    return _in_whole_batch(holds), False
