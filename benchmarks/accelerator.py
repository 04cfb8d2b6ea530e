"""Five large jobs on this machine's accelerator, each beside its time on the CPU.

Run: python benchmarks/accelerator.py [--scale 10]

Without an accelerator, the accelerator plan runs on the CPU. Its launches and memory then hold
for a GPU too, and its times say nothing about one.
"""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import click
import numpy as np
from _timing import at_most, once, show

import jaxest

# The most launches that each job may take at scale 1.
MOST_LAUNCHES = {"chao1": 40, "mle": 20, "npmle": 12, "sweep": 24, "ensemble": 4}
PLANS = {"cpu": {"JAX_PLATFORMS": "cpu"}, "accelerator": {}}


def samples(count: int) -> jaxest.Samples:
    rng = np.random.default_rng(0)
    return jaxest.Samples.from_matrix(rng.poisson(rng.gamma(2, 0.7, (count, 600))))


def job(name: str, scale: int) -> Callable[[], object]:
    if name == "mle":
        data = jaxest.datasets.load("traffic")
        return partial(jaxest.estimate, data, "mle", replicates=2048 * scale)
    if name == "sweep":
        sweep = partial(jaxest.simulate.sweep, "wang-1", 2000, "moment", replicates=1000)
        return partial(sweep, datasets=100 * scale)
    count, replicates = {"chao1": (1000, 1000), "npmle": (256, 0), "ensemble": (1000, 0)}[name]
    return partial(jaxest.table, samples(count * scale), name, replicates=replicates)


def resident_peak() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def measure(name: str, scale: int) -> dict[str, Any]:
    import jax

    from jaxest.runtime._compile import record_launches
    from jaxest.runtime._plan import current_plan

    work, device = job(name, scale), jax.local_devices()[0]
    first = once(work)
    with record_launches() as launches:
        warm = once(work)
    return {
        "device": device.device_kind,
        "first": first,
        "warm": warm,
        "launches": len(launches),
        # A CPU keeps no account of its own, so the whole process stands in, compiler and all.
        "peak": (device.memory_stats() or {}).get("peak_bytes_in_use") or resident_peak(),
        "budget": current_plan().memory,
    }


def in_own_process(name: str, scale: int, plan: str) -> dict[str, Any]:
    environment = {**os.environ, **PLANS[plan], "JAXEST_PLAN": plan}
    command = [sys.executable, __file__, "--scale", str(scale), "--only", name]
    return json.loads(subprocess.check_output(command, env=environment))


@click.command(help=__doc__)
@click.option(
    "--scale", type=click.IntRange(1), default=1, help="Make each job so many times as large."
)
@click.option("--only", hidden=True)
def main(scale: int, only: str | None) -> None:
    if only:
        print(json.dumps(measure(only, scale)))
        return
    for name, most in MOST_LAUNCHES.items():
        cpu, accelerator = (in_own_process(name, scale, plan) for plan in PLANS)
        for plan, found in zip(PLANS, (cpu, accelerator), strict=True):
            show(f"{name}, {plan} plan on {found['device']}, first call", found["first"])
            show(f"  warm, in {found['launches']} launches", found["warm"])
        if accelerator["device"] != cpu["device"]:
            print(f"  {cpu['warm'] / accelerator['warm']:.1f} times as fast as the CPU")
        at_most("  launches on the accelerator plan", accelerator["launches"], most * scale)
        at_most("  peak memory over the budget", accelerator["peak"] / accelerator["budget"], 1)


if __name__ == "__main__":
    main()
