"""Where jobs run on a machine with cards, two of which CPU devices stand in for."""

import json
import os
import subprocess
import sys

import pytest

SCRIPT = """
import json, os, jax, jaxest
from jaxest.runtime import _devices
from jaxest.runtime._compile import record_launches

*cards, host = jax.devices()
_devices.is_accelerator = lambda device: device in cards
# So that 100,000 replicates of a formula are a large job, however many cores there are.
_devices._SHORT = 0.01 / _devices.cores()

def name(device):
    return f"card {device.id}" if device in cards else "host"

def run(job):
    with record_launches() as launches:
        value = job()
    shardings = jax.tree.leaves([each.executable.output_shardings for each in launches])
    return {
        "devices": sorted({name(device) for each in shardings for device in each.device_set}),
        "as on a card": any(each.program.__name__ == "_draw_accepted" for each in launches),
        "value": value,
    }

data = jaxest.datasets.load("traffic")
small = lambda: jaxest.estimate(data, "chao1", replicates=1000).lower
large = lambda: jaxest.estimate(data, "chao1", replicates=100_000).lower
sweep = lambda n: jaxest.simulate.sweep("wang-1", 500, "chao1", datasets=n, replicates=1000).summary
found = {"small": run(small), "large": run(large), "small again": run(small)}
found["small sweep"], found["large sweep"] = run(lambda: sweep(5)), run(lambda: sweep(100))
found["curve"] = run(lambda: len(jaxest.curve(data, method="chao", replicates=0)))
with jax.default_device(cards[1]):
    found["small on a named card"] = run(small)
with jax.default_device(host):
    found["large on the named host"] = run(large)
os.environ["JAXEST_PLAN"] = "accelerator"
found["small on the accelerator plan"] = run(small)
os.environ["JAXEST_PLAN"] = "cpu"
found["large on the cpu plan"] = run(large)
print(json.dumps(found))
"""
CARDS, HOST = ["card 0", "card 1"], ["host"]
EXPECTED = {
    "small": HOST,
    "large": CARDS + HOST,  # The sample's own fit stays beside the cards.
    "small again": HOST,
    "small sweep": HOST,
    "large sweep": CARDS,
    "curve": HOST,
    "small on a named card": ["card 1"],
    "large on the named host": HOST,
    "small on the accelerator plan": CARDS + HOST,
    "large on the cpu plan": HOST,
}


@pytest.mark.slow
def test_only_large_jobs_go_to_the_cards_unless_the_user_chooses():
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "3", "JAXEST_PLAN": ""}
    found = json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment))
    assert {name: each["devices"] for name, each in found.items()} == EXPECTED
    for name, each in found.items():
        assert each["as on a card"] == (EXPECTED[name] != HOST), name
    for size in ("small", "large"):
        values = [each["value"] for name, each in found.items() if name.startswith(f"{size} on")]
        assert values == pytest.approx([found[size]["value"]] * 2, rel=1e-12)
