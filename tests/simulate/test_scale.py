import json
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import jaxest
from jaxest.cli import main
from jaxest.simulate import Custom, Setting, sweep

# Notes the device of every launch that fits replicates.
SCRIPT = """
import json, jax, jaxest
from jaxest.runtime._compile import record_launches

def devices(launches):
    fitting = [each for each in launches if each.program.__name__ in FITTING]
    shardings = jax.tree.leaves([each.executable.output_shardings for each in fitting])
    return sorted({device.id for each in shardings for device in each.device_set})

FITTING = "_run_strips", "_fit_replicates"
method, found = "bagged-moment:max_order=2", {}
with record_launches() as launches:
    fit = jaxest.estimate(jaxest.datasets.load("est"), method, chunk_size=2048)
found.update({"bootstrap": fit.replicates.tolist(), "bootstrap devices": devices(launches)})
with record_launches() as launches:
    rows = jaxest.simulate.sweep("wang", 1000, method, datasets=2, replicates=200).summary
found.update({"sweep": repr(rows), "sweep devices": devices(launches)})
"""


@pytest.mark.parametrize("plan", ["cpu", "accelerator"])
@pytest.mark.slow
def test_several_devices_all_work_and_give_the_same_results(plan, monkeypatch):
    monkeypatch.setenv("JAXEST_PLAN", plan)
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT + "print(json.dumps(found))"],
        env={**os.environ, "JAX_NUM_CPU_DEVICES": "3"},
        stdout=subprocess.PIPE,
        check=True,
    )
    three, here = json.loads(done.stdout), {}
    assert three["bootstrap devices"] == three["sweep devices"] == [0, 1, 2]
    exec(SCRIPT, here)
    assert three["bootstrap"] == here["found"]["bootstrap"]
    assert three["sweep"] == here["found"]["sweep"]


DESIGN = {"settings": "kuhnert", "sizes": 500, "methods": "chao1", "datasets": 60, "replicates": 0}


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    # The scheduler serves HTTP even without a dashboard: give it a free port on loopback.
    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_the_command_on_a_cluster_writes_the_same_files(client, tmp_path):
    command = "sweep --settings kuhnert --sizes 500 -m chao1 --datasets 60 --replicates 0 --json"
    where = ["--scheduler", client.scheduler.address, "--output", str(tmp_path / "far")]
    done = CliRunner().invoke(main, command.split() + where, catch_exceptions=False)
    assert json.loads(done.stdout) == sweep(**DESIGN, output=tmp_path / "near").summary
    for name in ("sweep.json", "results.csv", "summary.csv"):
        assert (tmp_path / "far" / name).read_bytes() == (tmp_path / "near" / name).read_bytes()
    executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) >= 24


def test_a_users_function_travels_and_a_workers_error_is_reported(client):
    home = os.getpid()

    def quantile(u):
        if os.getpid() != home:
            raise ArithmeticError("only works at home")
        return 10_000 * u

    own = {**DESIGN, "settings": Setting("own", Custom(lambda u: 3 * u))}
    assert sweep(**own, client=client).summary == sweep(**own).summary
    with pytest.raises(jaxest.InputError, match=r"cluster failed.*only works at home"):
        sweep(**{**DESIGN, "settings": Setting("own", Custom(quantile))}, client=client)


def test_a_custom_method_travels(client):
    factor = 0.5
    method = jaxest.methods.custom(lambda f, observed: factor * f[0] ** 2 / f[1], terms=2)
    theirs = sweep(**{**DESIGN, "methods": method}, client=client).to_pandas()
    assert theirs["estimate"].tolist() == pytest.approx(
        sweep(**DESIGN).to_pandas()["estimate"].tolist()
    )


def test_a_worker_killed_in_mid_part_changes_nothing(client, tmp_path):
    home, mark = os.getpid(), tmp_path / "killed"

    def quantile(u):
        """Kills the first worker that draws from the tail."""
        if os.getpid() != home and not mark.exists():
            mark.write_text(str(os.getpid()))
            import psutil

            psutil.Process().kill()
        return u / (1 - u) ** 2

    design = {**DESIGN, "settings": ["kuhnert", Setting("fatal", Custom(quantile))]}
    workers = client.run(os.getpid).values()
    found = sweep(**design, client=client).to_pandas()
    assert int(mark.read_text()) in workers
    assert found.equals(sweep(**design).to_pandas())
