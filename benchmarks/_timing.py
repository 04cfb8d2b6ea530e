"""Timing side by side, and reporting against targets."""

import json
import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jaxest
from jaxest.common import cores


def once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def side_by_side(*works: Callable[[], object], rounds: int = 21) -> list[float]:
    """Median warm seconds of each. They take turns, so that all meet the same load."""
    for work in works:
        work()
    times = [[once(work) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def in_fresh_process(setup: str, work: str, **environment: str) -> tuple[float, float]:
    """The seconds that `work` takes, and the peak memory of its process in GB."""
    script = (
        f"import json, resource, sys, time\nimport jaxest\n{setup}\n"
        f"start = time.perf_counter()\n{work}\nseconds = time.perf_counter() - start\n"
        "peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss\n"
        "print(json.dumps([seconds, peak / (1e9 if sys.platform == 'darwin' else 1e6)]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        check=True,
        stdout=subprocess.PIPE,
        cwd=Path(__file__).parent,
        env={**os.environ, **environment},
    )
    seconds, gigabytes = json.loads(done.stdout.splitlines()[-1])
    return seconds, gigabytes


def header() -> None:
    import jax

    print(f"{platform.machine()}, {cores()} cores, {jax.default_backend()}", end=", ")
    print(f"Python {platform.python_version()}, jax {jax.__version__}")


def show(label: str, seconds: float) -> None:
    print(f"{label:<66} {seconds * 1e3:12,.2f} ms", flush=True)


def at_least(label: str, value: float, target: float) -> None:
    _verdict(label, value, f">= {target:g}", value >= target)


def at_most(label: str, value: float, target: float) -> None:
    _verdict(label, value, f"<= {target:g}", value <= target)


def _verdict(label: str, value: float, target: str, met: bool) -> None:
    print(
        f"{label:<66} {value:12,.3f}    target {target}: {'met' if met else 'MISSED'}", flush=True
    )


def reference_path(name: str, folder: str = "data") -> Path | None:
    """A public data set in the folder that JAXEST_REFERENCE names, if it is there."""
    path = Path(os.environ.get("JAXEST_REFERENCE", ".")) / folder / f"{name}.csv"
    if path.exists():
        return path
    print(f"Skipped {name}: {name}.csv is not in {folder} under JAXEST_REFERENCE.")
    return None


def reference(name: str) -> Any:
    path = reference_path(name)
    return path and jaxest.read(path)[0]
