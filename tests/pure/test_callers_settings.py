"""jaxest under the settings and transformations of the program that calls it."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxest
from jaxest import pure

CHOLERA = jaxest.datasets.load("cholera")
UNITS = {"seen": [1, 2, 3, 4], "units": [120, 45, 12, 2]}
CALLS = {
    "estimate": lambda **seed: jaxest.estimate(CHOLERA, "ace", replicates=77, **seed).upper,
    "table": lambda **seed: (
        jaxest.table(CHOLERA, ["ichao1", "poisson"], replicates=77, **seed)[1].upper
    ),
    "curve": lambda **seed: (
        jaxest.curve(CHOLERA, times=2, method="chao", replicates=7, **seed)[0].upper
    ),
    "regress": lambda **seed: (
        jaxest.regress(UNITS, "seen ~ 1", weights="units", replicates=9, **seed).se
    ),
    "bootstrap": lambda **seed: jaxest.bootstrap(CHOLERA, pure.coverage, replicates=77, **seed).se,
    "draw": lambda seed: jaxest.simulate.settings("wang-1")[0].draw(999, seed).individuals,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_host_call_takes_a_key_and_runs_without_jit_and_with_strict_promotion(name):
    with jax.disable_jit(), jax.numpy_dtype_promotion("strict"):
        found = CALLS[name](seed=jax.random.key(7))
    assert found == CALLS[name](seed=7) == CALLS[name](seed=jax.random.PRNGKey(7))
    assert found != CALLS[name](seed=jax.random.split(jax.random.key(7))[0])


def test_pure_functions_take_strict_promotion(x64):
    table = pure.histogram(CHOLERA)
    with jax.numpy_dtype_promotion("strict"):
        slope = jax.grad(lambda h: pure.size(h, "ace1").size + pure.rarefy(h, 9))(table)
        drawn = pure.resample(jax.random.key(0), table, 9)
    assert np.isfinite(slope.frequencies).all()
    assert (drawn.observed == 55).all()


TWO_DEVICES = """
import jax, jax.numpy as jnp, numpy as np, jaxest
from jax.sharding import PartitionSpec as P
from jaxest import pure
from jaxest.runtime._compile import record_launches

data, second = jaxest.datasets.load("cholera"), jax.devices()[1]
with jax.default_device(second), record_launches() as launches:
    jaxest.table([data, data], ["chao1", "ace"], replicates=50)
used = {d for each in launches for s in jax.tree.leaves(each.executable.output_shardings) for d in s.device_set}
assert used == {second}, used

def study(key, rates):
    table = pure.simulate(key, rates, 30)
    drawn = pure.bootstrap(key, pure.coverage, table, 50).mean()
    def smooth(f):
        h = table._replace(frequencies=f)
        return sum(pure.size(h, m).size for m in METHODS) + pure.hill(h, 1, 20.0)
    value, slope = jax.value_and_grad(smooth)(table.frequencies)
    return jnp.stack([drawn, value, slope[0], pure.size(table, "bagged-moment", key, replicates=9).size])

with jax.enable_x64(True):
    mesh = jax.make_mesh((2,), ("d",), axis_types=(jax.sharding.AxisType.Auto,))
    keys, rates = jax.random.split(jax.random.key(0), 4), np.tile(np.linspace(0.5, 3, 300), (4, 1))
    sharded = jax.shard_map(jax.vmap(study), mesh=mesh, in_specs=P("d"), out_specs=P("d"))
    np.testing.assert_allclose(jax.jit(sharded)(keys, rates), jax.jit(jax.vmap(study))(keys, rates), 1e-6)
    def iterative(f):
        h = pure.Histogram(np.arange(1.0, 5), f[0])
        return jnp.stack([pure.size(h, m).size for m in TRACED])[None]
    jax.jit(jax.shard_map(iterative, mesh=mesh, in_specs=P("d"), out_specs=P("d"))).trace(np.ones((2, 4)))
"""


@pytest.mark.slow
def test_the_default_device_and_shard_map():
    names = (
        'METHODS = ["moment", "poisson"]\nTRACED = ["mle", "npmle", "quadrature", "sequential"]\n'
    )
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "2"}
    done = subprocess.run(
        [sys.executable, "-c", names + TWO_DEVICES], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
