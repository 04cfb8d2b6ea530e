"""Methods scored over settings, sizes and many data sets."""

import os
from collections import Counter
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from jaxest import populations
from jaxest.common import InputError
from jaxest.data import as_list, integer
from jaxest.io import rows_as_csv
from jaxest.methods import Method, parse
from jaxest.populations import Setting
from jaxest.pure.driver import Settings
from jaxest.resampling import Seed
from jaxest.runtime import placed, plan_for
from jaxest.simulate._dask import on_cluster
from jaxest.simulate._design import Design, Part, Task, parts
from jaxest.simulate._folder import Folder, Memory
from jaxest.simulate._results import SweepResults

_MOST_DATASETS = 10_000_000
_Item = TypeVar("_Item")


def sweep(
    settings: str | Setting | Iterable[str | Setting],
    sizes: int | Iterable[int],
    methods: str | Method | Iterable[str | Method],
    *,
    datasets: int = 100,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    output: str | os.PathLike[str] | None = None,
    client: Any = None,
    chunk_size: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    interval: str | None = None,
) -> SweepResults:
    """Run every method on the same simulated data sets of every setting and size.

    Args:
        settings: `Setting` objects, or names such as "wang" and "wang-3".
        sizes: the true numbers of classes.
        datasets: how many to draw for each setting and size.
        output: a folder for the results. The same call resumes an unfinished sweep there.
        client: a Dask client. By default the sweep uses this host's cores and devices.
        progress: called with the parts done and the parts in all, of those left to do.

    The other arguments are `estimate`'s. The results do not depend on `client`, `chunk_size`
    or the number of devices.

    >>> row = sweep("kuhnert-1", 10**9, "chao1", datasets=10, replicates=0).summary[0]
    >>> round(row["median"] / row["size"], 3), row["failed"]
    (1.0, 0)
    """
    chosen = [
        setting
        for item in as_list(settings)
        for setting in ([item] if isinstance(item, Setting) else populations.settings(item))
    ]
    design = Design(
        _distinct("setting", chosen, lambda setting: setting.name),
        _distinct("size", [integer(size, "A size", 1) for size in as_list(sizes)], str),
        _distinct("method", [parse(method) for method in as_list(methods)], str),
        integer(datasets, "datasets", 1, _MOST_DATASETS),
        Settings(replicates, level, seed, interval, chunk_size, keep_replicates=False),
    )
    for method in design.methods:  # It may lack that interval.
        design.run.count(method)
    if client is not None and not hasattr(client, "submit"):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r}.")
    for setting in design.settings:  # A bad setting must fail before it claims a folder.
        setting.draw(max(design.sizes))
    record = design.record()
    store = Memory(record) if output is None else Folder.claim(Path(output), record)
    design = replace(design, first_on_device=store.record.get("first_on_device", design.datasets))
    left = [part for part in parts(record) if store.read(part) is None]
    work = _on_host(design, left) if client is None else on_cluster(client, design, left)
    with closing(work):  # Whatever stops the writing must stop the workers too.
        for done, (part, text) in enumerate(work, start=1):
            store.write(part, text)
            if progress:
                progress(done, len(left))
    results = SweepResults(store)
    if isinstance(store, Folder):
        store.save("results.csv", results._csv(parts(record)))
        store.save("summary.csv", [rows_as_csv(results.summary)])
    return results


def _on_host(design: Design, left: list[Part]) -> Generator[tuple[Part, str]]:
    """The methods that suit the CPU first, and then those that suit an accelerator."""
    needs = [design.seconds(method) for method in range(len(design.methods))]
    plans = [plan_for(seconds) for seconds in needs]
    for plan in sorted(set(plans), key=lambda plan: plan.accelerator):
        own = (part for part in left if plans[part.method] == plan)
        with placed(needs[plans.index(plan)]):
            for texts in plan.map_jobs(Task.texts, design.tasks(own, plan.accelerator)):
                yield from texts


def _distinct(kind: str, items: list[_Item], name: Callable[[_Item], str]) -> tuple[_Item, ...]:
    if not items:
        raise InputError(f"A sweep needs at least one {kind}.")
    repeated, times = Counter(map(name, items)).most_common(1)[0]
    if times > 1:
        raise InputError(f"The {kind} {repeated} is given {times} times.")
    return tuple(items)
