"""The pure functions on several devices. Each script runs in a process that has four."""

import os
import subprocess
import sys

import pytest

START = """
import contextlib, jax, jax.numpy as jnp, numpy as np
from jax.sharding import NamedSharding, PartitionSpec as P
from jaxest import pure

jax.config.update("jax_enable_x64", True)
mesh, key = jax.make_mesh((2, 2), ("rows", "columns")), jax.random.key(0)
cells = np.array([[32.0, 16, 6, 1], [50, 9, 0, 2], [7, 7, 3, 1], [0, 4, 1, 0]])

def table(frequencies):
    return pure.Histogram(np.arange(1.0, 5), frequencies)

def check(function, argument, spec=P("rows"), context=lambda: jax.set_mesh(mesh)):
    expected = jax.device_get(function(argument))
    with context():
        found = function(jax.device_put(argument, NamedSharding(mesh, spec)))
    for one, other in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(one, other, 1e-9)
    return found

def study(key):
    seen = pure.simulate(key, np.linspace(0.5, 3, 300), 20)
    drawn = pure.bootstrap(key, pure.coverage, seen, 20)
    return pure.size(seen, "chao1"), drawn, pure.simulate(key, "wang-3", 4, size=500)
"""
QUICK = """
found = check(lambda f: pure.size(table(f), "poisson"), cells, context=contextlib.nullcontext)
assert [each.data.shape for each in found.size.addressable_shards] == [(2,)] * 4
check(jax.grad(lambda f: pure.hill(table(f), [0, 2]).sum()), cells)
with jax.set_mesh(mesh):
    keys = jax.device_put(jax.random.split(key, 4), P("rows"))
    drawn = jax.jit(jax.vmap(study)).trace(keys).jaxpr.out_avals[3]
assert drawn.sharding.spec == P("rows", None)
"""
EVERY = """
def lists(f):
    return pure.Overlaps(jnp.hstack([f, f[..., :3] + 1]), tuple(np.ndindex(2, 2, 2))[1:])

FUNCTIONS = [
    lambda f: pure.estimate(table(f), "chao1"),
    lambda f: pure.estimate(table(f)),
    lambda f: pure.size(lists(f), "log-linear"),
    lambda f: pure.predict(table(f), np.array([0.5, 2])),
    lambda f: pure.rarefy(table(f), table(f).individuals / 2, per_sample=True),
    lambda f: pure.coverage(table(f), 9),
    lambda f: pure.resample(key, table(f), 3, unseen=f[..., 0]).frequencies,
    lambda f: pure.bootstrap(key, lambda h: pure.size(h, "ace").size, table(f), 3),
    lambda f: pure.bootstrap_interval(
        key, pure.coverage, table(f), 3, resample="individuals", interval="t"
    ).upper,
]
sharded = jax.device_put(cells, NamedSharding(mesh, P("rows")))
for function in FUNCTIONS:  # A trace shows any fault, and compiling them all would take minutes.
    jax.jit(function).lower(sharded)
    with jax.set_mesh(mesh):
        jax.jit(jax.vmap(function)).lower(sharded)
check(FUNCTIONS[0], cells)
check(jax.jit(jax.vmap(study)), jax.random.split(key, 4))
check(lambda f: pure.size(table(f), "chao1"), cells, P("rows", "columns"))
check(lambda f: pure.size(table(f), "chao1"), cells.reshape(2, 2, 4), P("rows", "columns"))
check(lambda rates: pure.simulate(key, rates, 9), np.linspace(0.5, 3, 300))
scaled = lambda w: pure.bootstrap(key, lambda h: w.sum() * h.frequency(1), table(cells), 3).sum()
with jax.set_mesh(mesh):
    jax.jit(jax.grad(scaled)).lower(jax.device_put(np.ones(4), P("rows")))
"""


@pytest.mark.parametrize(
    "script",
    [pytest.param(QUICK, id="some"), pytest.param(EVERY, id="all", marks=pytest.mark.slow)],
)
def test_a_sharded_batch_gives_what_one_device_does(script):
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "4", "JAX_PLATFORMS": "cpu"}
    done = subprocess.run(
        [sys.executable, "-c", START + script], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
