"""Jobs on one core beside two. Run: python benchmarks/cores.py, on Linux.

Each has a process that is pinned before it imports anything, so XLA's threads are too. The two
take turns, so that both meet the same load.
"""

import multiprocessing
import os
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection

import tables
from _timing import at_least, header, side_by_side

import jaxest


def bag(replicates: int) -> Callable[[], object]:
    est = jaxest.datasets.load("est")
    return partial(jaxest.estimate, est, "bagged-moment", replicates=replicates)


def many_samples(replicates: int) -> Callable[[], object]:
    samples = jaxest.Samples.from_matrix(tables.community(tables.DEPTHS["dense"], 2000))
    return partial(jaxest.table, samples, "chao1", replicates=replicates)


def matrix(kind: str) -> Callable[[], object]:
    counts = tables.community(tables.DEPTHS[kind])
    return lambda: jaxest.table(jaxest.Samples.from_matrix(counts), "chao1", replicates=0)


def fits(replicates: int) -> Callable[[], object]:
    return partial(jaxest.estimate, jaxest.datasets.load("traffic"), "mle", replicates=replicates)


# How to make each job, and the gain from a second core that it should have.
JOBS = {
    "bagged-moment on est, 1,000 replicates": (partial(bag, 1000), 1),
    "the same, 20,000": (partial(bag, 20_000), 1),
    "the same, 100,000": (partial(bag, 100_000), 1),
    "the same, a million": (partial(bag, 10**6), 1.6),
    "chao1 on 2,000 samples": (partial(many_samples, 0), 1),
    "the same, 1,000 replicates": (partial(many_samples, 1000), 1.6),
    "chao1 on a sparse matrix of 10,000 by 2,000": (partial(matrix, "sparse"), 1),
    "the same, dense": (partial(matrix, "dense"), 1),
    "mle on traffic, 1,000 replicates": (partial(fits, 1000), 1.6),
}


def serve(connection: Connection) -> None:
    made: dict[str, Callable[[], object]] = {}
    while name := connection.recv():
        if name not in made:
            made = {name: JOBS[name][0]()}
        made[name]()
        connection.send(None)


def pinned(cores: list[int]) -> Connection:
    context, before = multiprocessing.get_context("spawn"), os.sched_getaffinity(0)
    ours, theirs = context.Pipe()
    os.sched_setaffinity(0, cores)
    context.Process(target=serve, args=(theirs,), daemon=True).start()
    os.sched_setaffinity(0, before)
    return ours


def run(connection: Connection, name: str) -> None:
    connection.send(name)
    connection.recv()


if __name__ == "__main__":
    header()
    available = sorted(os.sched_getaffinity(0))
    if len(available) < 2:
        raise SystemExit("This needs two cores.")
    processes = pinned(available[:1]), pinned(available[:2])
    for name, (_, target) in JOBS.items():
        one, two = side_by_side(*(partial(run, each, name) for each in processes), rounds=41)
        at_least(f"{name}: {one * 1e3:.1f}, {two * 1e3:.1f} ms", one / two, target)
