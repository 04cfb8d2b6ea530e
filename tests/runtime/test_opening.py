"""When a card is opened, and how. Each test has a fresh process, since JAX opens it only once."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from jaxest.runtime import Program, current_device
from jaxest.runtime._plan import _device_memory

PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"

# A backend that JAX starts beside the others, as it does a card's. It notes what it was told.
WATCHED = f"""
import json, os, jax, jaxest, numpy as np
from jax.extend.backend import register_backend_factory

openings = []
register_backend_factory(
    "watched", lambda: openings.append(os.environ.get("{PREALLOCATE}")), fail_quietly=True
)
traffic = jaxest.datasets.load("traffic")
"""


def printed_by(script, **settings):
    unset = (PREALLOCATE, "JAX_PLATFORMS", "JAXEST_PLAN", "JAXEST_NO_CACHE")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    command = [sys.executable, "-c", WATCHED + script]
    return json.loads(subprocess.check_output(command, env=environment | settings))


@pytest.mark.slow
def test_small_jobs_open_no_card():
    script = """
import pandas

rng = np.random.default_rng(0)
samples = jaxest.Samples.from_matrix(rng.poisson(1, (4, 200)))
units = pandas.DataFrame({"y": rng.poisson(1, 50) + 1, "x": rng.normal(size=50)})
jaxest.estimate(traffic)
jaxest.table(samples, ["chao1", "bagged-moment"], replicates=200)
jaxest.estimate(jaxest.datasets.load("hepatitis"), "log-linear")
jaxest.bootstrap(traffic, lambda seen: seen.frequency(1))
jaxest.curve(traffic)
jaxest.regress(units, "y ~ x")
jaxest.simulate.sweep("wang-1", 500, "chao1", datasets=5)
print(json.dumps(openings))
"""
    assert printed_by(script) == []


@pytest.mark.parametrize(("given", "told"), [(None, "false"), ("true", "true")])
def test_a_large_job_opens_it_without_taking_its_memory_unless_the_user_asks(given, told):
    script = f"""
from jaxest.runtime import plan_for

plan_for(0.01)
assert not openings
plan_for(1e6)
print(json.dumps([openings, os.environ.get("{PREALLOCATE}")]))
"""
    assert printed_by(script, **({PREALLOCATE: given} if given else {})) == [[told], given]


def test_a_stored_program_finds_lapack_whatever_the_default_backend(tmp_path):
    script = """
from jaxest.common import own_settings
from jaxest.runtime import Program

jaxest.enable_cache()
traces = []

@Program
def root(_, matrix):
    traces.append(1)
    return jax.numpy.linalg.cholesky(matrix)

with own_settings():
    found = np.asarray(root(None, np.array([[4.0, 2.0], [2.0, 10.0]])))
print(json.dumps([found.tolist(), len(traces), openings]))
"""
    folder = str(tmp_path / "cache")
    for traces in (1, 0):
        assert printed_by(script, JAXEST_CACHE_DIR=folder) == [[[2, 0], [1, 3]], traces, []]


def test_eight_processes_fit_on_one_card():
    class Backend:
        def local_devices(self):
            return [SimpleNamespace(memory_stats=lambda: {"bytes_limit": 60 * 2**30})]

    assert 2**32 < _device_memory(Backend()) <= 60 * 2**30 / 8


def test_a_mesh_of_the_caller_does_not_move_a_program():
    @Program
    def doubled(_, values):
        return 2 * values

    values = jax.device_put(np.arange(3, dtype=np.int32), current_device())
    with jax.set_mesh(jax.make_mesh((1,), ("x",))):
        assert doubled(None, values).tolist() == [0, 2, 4]
