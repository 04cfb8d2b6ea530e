"""Sharded arguments, on a mesh whose axes are explicit, as those of `jax.make_mesh` are."""

from collections.abc import Callable
from typing import Any

import jax
from jax.sharding import PartitionSpec


def on_any_mesh(function: Callable[..., Any], *arguments: Any, batch: Any = None) -> Any:
    """Within a trace: `function` of the arguments, with the compiler placing all that it holds.

    Explicit axes would have every loop, gather and constant within say how it is sharded. The
    leading axes of each result are sharded as all but the last of `batch` are.
    """
    kinds = [jax.typeof(leaf).sharding for leaf in jax.tree.leaves(arguments)]
    meshes = [jax.sharding.get_abstract_mesh(), *(each.mesh for each in kinds)]
    mesh = next((each for each in meshes if not each.empty), meshes[0])
    if not mesh.explicit_axes:
        return function(*arguments)
    placing = PartitionSpec(*(() if batch is None else tuple(jax.typeof(batch).sharding.spec)[:-1]))
    with jax.sharding.use_abstract_mesh(mesh):
        automatic = jax.sharding.auto_axes(function, axes=mesh.explicit_axes, out_sharding=placing)
        return automatic(*arguments)


def as_the_caller_sees_it(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The caller's `function`, to run within `on_any_mesh`.

    If it closes over arrays of the mesh, it needs the explicit axes back. Its argument is then
    copied to every device, so one that does not is left as it is.
    """
    if not (axes := jax.sharding.get_abstract_mesh().explicit_axes):
        return function

    def within(argument: Any) -> Any:
        try:
            return function(argument)
        except ValueError as error:
            if "mesh" not in str(error):
                raise
        return jax.sharding.explicit_axes(function, axes=axes, in_sharding=PartitionSpec())(
            argument
        )

    return within
