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
shardings = jax.tree.leaves([each.executable.output_shardings for each in launches])
used = {device for each in shardings for device in each.device_set}
assert used == {second}, used

def study(key, rates):
    table = pure.simulate(key, rates, 30)
    drawn = pure.bootstrap(key, pure.coverage, table, 50).mean()
    def smooth(f):
        h = table._replace(frequencies=f)
        return sum(pure.size(h, m).size for m in ("moment", "poisson")) + pure.hill(h, 1, 20.0)
    value, slope = jax.value_and_grad(smooth)(table.frequencies)
    bag = pure.size(table, "bagged-moment", key, replicates=9)
    return jnp.stack([drawn, value, slope[0], bag.size])

with jax.enable_x64(True):
    mesh = jax.make_mesh((2,), ("d",), axis_types=(jax.sharding.AxisType.Auto,))
    keys, rates = jax.random.split(jax.random.key(0), 4), np.tile(np.linspace(0.5, 3, 300), (4, 1))
    sharded = jax.shard_map(jax.vmap(study), mesh=mesh, in_specs=P("d"), out_specs=P("d"))
    expected = jax.jit(jax.vmap(study))(keys, rates)
    np.testing.assert_allclose(jax.jit(sharded)(keys, rates), expected, 1e-6)
"""

# Either the key or the data may be the same on every device. Tracing shows any fault.
EACH_UNDER_SHARD_MAP = """
import jax, jax.numpy as jnp, numpy as np
from jax.sharding import PartitionSpec as P
from jaxest import distributions as d, pure

def table(x, cells=4):
    return pure.Histogram(np.arange(1.0, cells + 1), x * jnp.ones(cells))

def lists(x):
    return pure.Overlaps(x * jnp.ones(7), tuple(np.ndindex(2, 2, 2))[1:])

DRAWING = [
    lambda k, x: d.OneInflated(d.ZeroTruncatedNegativeBinomial(x, 2.0), 0.1).sample(k),
    lambda k, x: d.ZeroTruncatedBinomial(5, x / 100).sample(k),
    lambda k, x: d.FiniteMixture([0.5, 0.5], d.ZeroTruncatedPoisson(x * np.ones(2))).sample(k),
    lambda k, x: d.MomentModel(x * np.ones(4)).sample(k),
    lambda k, x: pure.simulate(k, "wang-3", 3, size=x).observed,
    lambda k, x: pure.simulate(k, x * np.ones(5), 3).observed,
    lambda k, x: pure.resample(k, table(x, 300), 3).frequencies.sum(),
    lambda k, x: pure.bootstrap(k, pure.coverage, table(x), 100_000).sum(),
    lambda k, x: pure.size(table(x), "bagged-moment:resample=dirichlet", k, replicates=5).size,
]
METHODS = ["mle", "mle:optimizer=lbfgs", "npmle", "quadrature", "sequential", "compound-gamma"]

def trace(function):
    sharded = jax.shard_map(
        lambda k, x: function(k[0], x[0])[None], mesh=mesh, in_specs=P("d"), out_specs=P("d")
    )
    jax.jit(sharded).trace(jax.random.split(jax.random.key(0)), jnp.array([5.0, 6]))

with jax.enable_x64(True):
    mesh = jax.make_mesh((2,), ("d",), axis_types=(jax.sharding.AxisType.Auto,))
    for draw in DRAWING:
        trace(lambda k, x: draw(k, 5.0) + draw(jax.random.key(0), x))
    for method in METHODS:
        trace(lambda k, x: pure.size(table(x), method).size)
    trace(lambda k, x: pure.size(lists(x), "log-linear").size)
"""


@pytest.mark.slow
@pytest.mark.parametrize("script", [TWO_DEVICES, EACH_UNDER_SHARD_MAP], ids=["values", "types"])
def test_the_default_device_and_shard_map(script):
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "2"}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
