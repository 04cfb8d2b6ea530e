"""Timing an R package in the same run, if R and the package are installed."""

import shutil
import subprocess

_RUNS = 3


def r_seconds(package: str, setup: str, work: str) -> float | None:
    """The median of a few runs in one process, as jaxest's own times are."""
    timed = f"median(replicate({_RUNS}, system.time({work})[[3]]))"
    script = f"suppressMessages(library({package})); {setup}; cat({timed})"
    if shutil.which("Rscript"):
        done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
        if done.returncode == 0:
            return float(done.stdout.split()[-1])
    print(f"Skipped {package}, which Rscript cannot run here.")
    return None
