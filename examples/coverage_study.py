"""How often does the interval of Chao1 hold? One program, sharded over all devices.

It prints:

    kuhnert-1: the 90% interval holds in 0.9 of samples
    wang-3: the 90% interval holds in 0.0 of samples
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax.sharding import AxisType, PartitionSpec

from jaxest import pure

SIZE = 10_000


def holds(setting: str, key: jax.Array) -> jax.Array:
    """Draw one sample, bootstrap it with its estimated unseen classes, and score the interval."""
    draw, resample = jax.random.split(key)
    seen = pure.simulate(draw, setting, 2, size=SIZE)
    unseen = pure.size(seen, "chao1").unseen
    sizes = pure.bootstrap(resample, lambda h: pure.size(h, "chao1").size, seen, 500, unseen=unseen)
    lower, upper = jnp.quantile(sizes, jnp.array([0.05, 0.95]))
    return (lower <= SIZE) & (upper >= SIZE)


mesh = jax.make_mesh((jax.device_count(),), ("samples",), axis_types=(AxisType.Auto,))
split = PartitionSpec("samples")
with jax.enable_x64(True):
    keys = jax.random.split(jax.random.key(0), 500 * jax.device_count())
    for setting in ("kuhnert-1", "wang-3"):
        on_each = jax.vmap(partial(holds, setting))
        study = jax.jit(jax.shard_map(on_each, mesh=mesh, in_specs=split, out_specs=split))
        print(f"{setting}: the 90% interval holds in {study(keys).mean():.1f} of samples")
