import json
import os
import subprocess
import sys
import threading

import pytest
from click.testing import CliRunner

import jaxest
from jaxest.batch._threads import spread
from jaxest.cli import main
from jaxest.simulate import Custom, Setting, sweep

# Notes the device of every chunk of replicates.
SCRIPT = """
import json, jaxest
from jaxest.batch import _replicates

apply, used = _replicates._apply, set()

def watched(*args):
    result = apply(*args)
    used.update(device.id for device in result[0].devices())
    return result

_replicates._apply = watched
fit = jaxest.estimate(jaxest.datasets.load("est"), "bagged-moment:max_order=2", chunk_size=2048)
found = {"bootstrap": fit.replicates.tolist(), "bootstrap devices": sorted(used)}
used.clear()
rows = jaxest.simulate.sweep("wang", 1000, fit.method, datasets=2, replicates=200).summary
found.update({"sweep": repr(rows), "sweep devices": sorted(used)})
"""


def test_several_devices_all_work_and_give_the_same_results(monkeypatch):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT + "print(json.dumps(found))"],
        env={**os.environ, "JAX_NUM_CPU_DEVICES": "3"},
        stdout=subprocess.PIPE,
        check=True,
    )
    three, here = json.loads(done.stdout), {}
    assert three["bootstrap devices"] == three["sweep devices"] == [0, 1, 2]
    monkeypatch.setattr("jaxest.batch._replicates._apply", jaxest.batch._replicates._apply)
    exec(SCRIPT, here)
    assert three["bootstrap"] == here["found"]["bootstrap"]
    assert three["sweep"] == here["found"]["sweep"]


def test_threads_keep_the_order_pass_on_errors_and_stop():
    def work(item):
        return sum(spread(abs, [item, -item])) // (item != 50)

    before, found = set(threading.enumerate()), []
    with pytest.raises(ZeroDivisionError):
        found.extend(spread(work, range(10**9)))
    assert found == list(range(0, 100, 2))
    assert set(threading.enumerate()) <= before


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
