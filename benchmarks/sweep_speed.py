"""The Daley-Smith study beside NumPy; its memory; extending; and two devices or workers."""

import os
import tempfile
from functools import partial
from importlib.util import find_spec
from itertools import cycle

import _numpy_bounds
import click
import numpy as np
from _timing import at_least, at_most, header, in_fresh_process, once, show

from jaxest import simulate

SIZES = [10**3, 10**4, 10**5, 10**6]
METHOD, REPLICATES = "bagged-moment", 20_000
study = partial(simulate.sweep, "wang", SIZES, METHOD, replicates=REPLICATES)


def in_numpy(datasets: int) -> list[list[float]]:
    """The bag's median on each data set of each setting and size."""
    return [
        [
            _numpy_bounds.bagged(setting.draw(size, seed).to_dict(), REPLICATES, seed)[2]
            for seed in range(datasets)
        ]
        for setting in simulate.settings("wang")
        for size in SIZES
    ]


def alone(datasets: int, devices: int = 1, pinned: bool = False) -> tuple[float, float]:
    """The warm seconds and peak GB of the study, written to a folder by a process of its own."""
    call = f"jaxest.simulate.sweep('wang', {SIZES}, '{METHOD}', replicates={REPLICATES}, "
    pin = "import os; os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})\n" * pinned
    with tempfile.TemporaryDirectory() as folder:
        return in_fresh_process(
            f"{pin}{call}datasets=1)",
            f"{call}datasets={datasets}, output={folder!r})",
            JAX_NUM_CPU_DEVICES=str(devices),
        )


def beside_numpy(datasets: int) -> None:
    part = max(datasets // 10, 1)
    ours = [row["median"] for row in study(datasets=part).summary]
    # The two draw their own data sets, so they agree only in the middle of the 48 cells.
    np.testing.assert_allclose(np.median(ours / np.median(in_numpy(part), axis=1)), 1, rtol=0.02)
    baseline = once(partial(in_numpy, part))
    seconds, memory = alone(datasets)
    show(f"{48 * datasets * REPLICATES:,} bounds, warm", seconds)
    show(f"NumPy, {part} of the {datasets} data sets a cell", baseline)
    at_least("speed-up over NumPy, a data set", baseline / part / (seconds / datasets), 2)
    at_most("peak memory, GB", memory, 2)
    at_most(
        "peak memory at ten times the data sets, over that", alone(10 * datasets)[1] / memory, 1.1
    )


def extension(datasets: int) -> None:
    """Each beside a new sweep of as many rows as it adds."""
    first = {"settings": "wang", "sizes": SIZES[:2], "methods": "chao1", "datasets": datasets}
    for name, more in {"methods": "moment", "sizes": SIZES[2:], "datasets": 2 * datasets}.items():
        times = []
        for _ in range(16):
            with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
                run = partial(simulate.sweep, replicates=0)
                run(**first, output=old)
                changed = first | {name: more}
                same_rows = first if name == "datasets" else changed
                grown = once(partial(run, **changed, output=old, extend=True))
                times.append(grown / once(partial(run, **same_rows, output=new)))
        at_most(f"extending by {name}, over the new rows alone", np.median(times[1:]), 1.1)


def devices(datasets: int) -> None:
    """One device already has a thread on every core, so the fair baseline is one core."""
    times = {"one device": alone(datasets)[0], "two devices": alone(datasets, 2)[0]}
    if hasattr(os, "sched_setaffinity"):
        times["one device held to one core"] = alone(datasets, pinned=True)[0]
    for label, seconds in times.items():
        show(f"{datasets} data sets a cell, {label}", seconds)
    for label in sorted(times.keys() - {"two devices"}):
        ratio(f"speed-up of two devices over {label}", times[label] / times["two devices"])


def workers(datasets: int) -> None:
    """Each worker is held to a core of its own, as if it were another machine."""
    if not (find_spec("distributed") and hasattr(os, "sched_setaffinity")):
        print("Skipped the workers: they need the dask extra, and Linux.")
        return
    from distributed import Client, LocalCluster

    cores, times = sorted(os.sched_getaffinity(0)), []
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    for count in (1, 2):
        with LocalCluster(n_workers=count, **local) as cluster, Client(cluster) as client:
            for address, core in zip(client.nthreads(), cycle(cores)):
                client.run(hold, core, workers=[address])
            client.run(partial(study, datasets=1))
            times.append(once(partial(study, datasets=datasets, client=client)))
        show(f"{datasets} data sets a cell, Dask workers: {count}", times[-1])
    ratio("speed-up of two workers over one", times[0] / times[1])
    ratio("time of one worker over a plain process", times[0] / alone(datasets, pinned=True)[0])


def hold(core: int) -> None:
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {core})


def ratio(label: str, value: float) -> None:
    print(f"{label:<66} {value:12,.3f}", flush=True)


@click.command(help=__doc__)
@click.option("--datasets", type=click.IntRange(1), default=100, show_default=True)
def main(datasets: int) -> None:
    header()
    beside_numpy(datasets)
    extension(datasets)
    devices(max(datasets // 4, 1))
    workers(max(datasets // 4, 1))


if __name__ == "__main__":
    main()
