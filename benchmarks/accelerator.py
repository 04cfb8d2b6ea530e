"""Large jobs on this machine's accelerator, each beside its time on the CPU.

Run: python benchmarks/accelerator.py [--scale 10] [JOB ...]

Without an accelerator, the accelerator plan runs on the CPU, and its times say nothing about a GPU.
"""

import json
import os
import resource
import subprocess
import sys
from functools import partial
from typing import Any

import click
from _jobs import JOBS
from _timing import at_most, once, show

PLANS = {"cpu": {"JAX_PLATFORMS": "cpu"}, "accelerator": {}}


def resident_peak() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def measure(name: str, scale: int) -> dict[str, Any]:
    import jax

    from jaxest.runtime._plan import current_plan

    work, device = partial(JOBS[name], scale), jax.local_devices()[0]
    first, warm = once(work), once(work)
    return {
        "device": device.device_kind,
        "first": first,
        "warm": warm,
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
@click.argument("names", nargs=-1, type=click.Choice(list(JOBS)), metavar="[JOB]...")
@click.option("--only", hidden=True)
def main(scale: int, names: tuple[str, ...], only: str | None) -> None:
    if only:
        print(json.dumps(measure(only, scale)))
        return
    for name in names or JOBS:
        cpu, accelerator = (in_own_process(name, scale, plan) for plan in PLANS)
        for plan, found in zip(PLANS, (cpu, accelerator), strict=True):
            show(f"{name}, {plan} plan on {found['device']}, first call", found["first"])
            show("  warm", found["warm"])
        if accelerator["device"] != cpu["device"]:
            print(f"  {cpu['warm'] / accelerator['warm']:.1f} times as fast as the CPU")
        at_most("  peak memory over the budget", accelerator["peak"] / accelerator["budget"], 1)


if __name__ == "__main__":
    main()
