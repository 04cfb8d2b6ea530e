"""The likelihood estimators against the R package SPECIES, with compile times and memory.

Run: python benchmarks/likelihood_speed.py [--recorded] [--memory-replicates 100000]

jaxest uses every core that it is given and SPECIES one. To compare one core with one, start the
command with `taskset -c 0`.
"""

import argparse
import shutil
import statistics
import subprocess
from functools import partial
from typing import NamedTuple

import numpy as np
from _timing import at_least, at_most, header, in_fresh_process, show, side_by_side
from numpy.typing import NDArray

import jaxest

REPLICATES = 1_000
RIVALS = {"mle": "unpmle", "npmle": "unpmle", "penalized-npmle": "pnpmle"}
# Mean seconds a fit of SPECIES 1.2.0, on one x86-64 core.
RECORDED = {
    ("unpmle", "est"): 0.54,
    ("unpmle", "traffic"): 0.81,
    ("pnpmle", "est"): 0.91,
    ("pnpmle", "traffic"): 0.70,
    ("pcg", "traffic"): 4.5,
}
# Its times are heavy-tailed. The medians of three data sets were recorded only as this range.
RECORDED_MEDIANS = {"unpmle": (0.01, 0.07), "pnpmle": (0.04, 0.4)}
LONGEST = 10


def has_species() -> bool:
    command = ["Rscript", "-e", "library(SPECIES)"]
    return bool(shutil.which("Rscript")) and not subprocess.call(command, stderr=subprocess.DEVNULL)


class Times(NamedTuple):
    """Seconds a fit."""

    mean: float
    medians: tuple[float, ...]  # The median, or the ends of its range.


def resampled(name: str) -> NDArray[np.int64]:
    data = jaxest.datasets.load(name)
    return np.random.default_rng(0).multinomial(data.observed, data.frequencies / data.observed, 50)


def median_fit(name: str, method: str) -> float:
    """The median seconds of a whole call for one resampled table, without any batching."""
    counts = jaxest.datasets.load(name).counts.tolist()
    tables = [jaxest.Frequencies(dict(zip(counts, f, strict=True))) for f in resampled(name)]
    calls = [partial(jaxest.estimate, table, method, replicates=0) for table in tables]
    return statistics.median(side_by_side(*calls, rounds=1))


def species(function: str, name: str, installed: bool) -> Times:
    """A fit that is stopped counts as `LONGEST`, in SPECIES's favour."""
    if not installed:
        show(f"{name}, SPECIES {function}, recorded", RECORDED[function, name])
        return Times(RECORDED[function, name], RECORDED_MEDIANS.get(function, ()))
    data = jaxest.datasets.load(name)
    times = []
    for f in [data.frequencies] if function == "pcg" else resampled(name):
        columns = (",".join(map(str, column[f > 0])) for column in (data.counts, f))
        script = "library(SPECIES); n <- data.frame(j = c({}), n_j = c({}))\n".format(*columns)
        script += f"message('seconds ', system.time({function}(n, dis = 0))[['elapsed']])\n"
        try:
            printed = subprocess.run(
                ["Rscript", "-"], input=script.encode(), capture_output=True, timeout=LONGEST + 1
            ).stderr
            times += [float(row[8:]) for row in printed.splitlines() if row.startswith(b"seconds ")]
        except subprocess.TimeoutExpired:
            times.append(LONGEST)
    if not times:
        return species(function, name, installed=False)
    show(f"{name}, SPECIES {function}, mean of {len(times)}", statistics.mean(times))
    return Times(statistics.mean(times), (statistics.median(times),))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recorded", action="store_true", help="do not run SPECIES")
    parser.add_argument("--memory-replicates", type=int, default=100_000)
    options = parser.parse_args()
    header()
    installed = not options.recorded and has_species()

    methods = [*RIVALS, "bagged-mixture"]
    # First, since a child process inherits its parent's peak memory on Linux.
    setup = "data = jaxest.datasets.load('traffic'); jaxest.estimate"
    for method in [*methods, "compound-gamma"]:
        seconds, _ = in_fresh_process(setup, f"jaxest.estimate(data, {method!r}, replicates=20)")
        show(f"traffic, {method}, first call with 20 replicates (compiles)", seconds)
    for method in methods:
        count = options.memory_replicates
        work = f"jaxest.estimate(data, {method!r}, replicates={count})"
        at_most(
            f"traffic, {method}, GB at {count:,} replicates", in_fresh_process(setup, work)[1], 1
        )

    for name in ("est", "traffic"):
        theirs = {call: species(call, name, installed) for call in ("unpmle", "pnpmle")}
        run = partial(jaxest.estimate, jaxest.datasets.load(name), replicates=REPLICATES)
        times = side_by_side(*(partial(run, method) for method in methods), rounds=3)
        ours = dict(zip(methods, np.divide(times, REPLICATES), strict=True))
        for method, seconds in ours.items():
            show(f"{name}, {method}, a replicate", seconds)
        for method, call in RIVALS.items():
            ratio = theirs[call].mean / ours[method]
            at_least(f"{name}, {method}: times as fast as {call}, by the means", ratio, 300)
            ratios = np.divide(theirs[call].medians, median_fit(name, method))
            print("  by the medians of single fits:", " to ".join(f"{r:,.1f}" for r in ratios))
        at_most(f"{name}, bagged-mixture over npmle", ours["bagged-mixture"] / ours["npmle"], 2)

    traffic = jaxest.datasets.load("traffic")
    (seconds,) = side_by_side(lambda: jaxest.estimate(traffic, "compound-gamma", replicates=0))
    show("traffic, compound-gamma, one fit", seconds)
    ratio = species("pcg", "traffic", installed).mean / seconds
    at_least("traffic, compound-gamma: times as fast as pcg", ratio, 20)


if __name__ == "__main__":
    main()
