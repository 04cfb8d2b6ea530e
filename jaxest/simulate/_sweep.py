"""Methods scored over settings, sizes and many data sets."""

import os
from collections import Counter
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from jaxest import populations
from jaxest.common import InputError
from jaxest.data import as_list, integer
from jaxest.methods import Method
from jaxest.populations import Setting
from jaxest.pure.driver import Settings
from jaxest.resampling import Seed
from jaxest.runtime import placed, plan_for
from jaxest.simulate._dask import on_cluster
from jaxest.simulate._design import Design
from jaxest.simulate._estimators import Analysis, estimator
from jaxest.simulate._folder import Folder, Memory
from jaxest.simulate._growth import differences, first_on_device, grown
from jaxest.simulate._parts import Content, Part, all_contents
from jaxest.simulate._results import SUMMARY_FIELDS, SweepResults
from jaxest.simulate._targets import SIZE, Diversity
from jaxest.simulate._tasks import Task

Population = str | Setting | Callable[[Any, int], Any]

_MOST_DATASETS = 10_000_000
_Item = TypeVar("_Item")


def sweep(
    settings: Population | Iterable[Population],
    sizes: int | Iterable[int],
    methods: str | Method | Analysis | Iterable[str | Method | Analysis],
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
    targets: str | Iterable[str] = (),
    extend: bool = False,
) -> SweepResults:
    """Run every method on the same simulated data sets of every setting and size.

    Args:
        settings: `Setting` objects, names such as "wang" and "wang-3", or named JAX functions of a
            key and a size.
        sizes: the true numbers of classes.
        methods: those of the size, "sichel" and "chao" for curves, or an `Analysis`.
        datasets: how many to draw for each setting and size.
        output: a folder for the results. The same call resumes an unfinished sweep there.
        client: a Dask client. By default the sweep uses this host's cores and devices.
        progress: called with the parts done and the parts in all, of those left to do.
        targets: what the methods for curves estimate, such as "curve:times=2" or "hill:q=1".
        extend: add the settings, sizes, methods, targets and data sets that the sweep in `output`
            lacks. What it has need not be given again, unless it is code of your own.

    The other arguments are `estimate`'s. The results do not depend on `client`, `chunk_size`
    or the number of devices.

    >>> row = sweep("kuhnert-1", 10**9, "chao1", datasets=10, replicates=0).summary[0]
    >>> round(row["median"] / row["size"], 3), row["failed"]
    (1.0, 0)
    """
    spelt = [each if each == SIZE else str(Diversity.parse(each)) for each in as_list(targets)]
    design = Design(
        _distinct("setting", [*chain(*map(_settings, as_list(settings)))], lambda each: each.name),
        _distinct("size", [integer(size, "A size", 1) for size in as_list(sizes)], str),
        _distinct("method", [estimator(method) for method in as_list(methods)], str),
        _distinct("target", spelt, str),
        integer(datasets, "datasets", 1, _MOST_DATASETS),
        Settings(replicates, level, seed, interval, chunk_size, keep_replicates=False),
    )
    if client is not None and not hasattr(client, "submit"):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r}.")
    if extend and output is None:
        raise InputError("To extend a sweep, give its folder as the output.")
    design, store = _claimed(design, None if output is None else Path(output), extend)
    left = [each for each in all_contents(store.stages) if store.read(each.part) is None]
    job = design, left, store.columns
    work = _on_host(*job) if client is None else on_cluster(client, *job)
    with closing(work):  # Whatever stops the writing must stop the workers too.
        for done, (part, text) in enumerate(work, start=1):
            store.write(part, text)
            if progress:
                progress(done, len(left))
    results = SweepResults(store, design.settings)
    results._save()
    return results


def _settings(given: Population) -> tuple[Setting, ...]:
    if isinstance(given, Setting):
        if taken := SUMMARY_FIELDS & set(given.tags or ()):
            raise InputError(f"{given.name}: {taken.pop()} is a field of the summary, so no tag.")
        # A function is traced again, in case a variable that it reads has changed.
        return (replace(given) if given._is_own and given._function else given,)
    if not callable(given):
        return populations.settings(given)
    if not (name := getattr(given, "__name__", "")).isidentifier():
        raise InputError(f"Give {given!r:.80} a name, as in Setting(name, function).")
    return (Setting(name, given),)


def _claimed(design: Design, path: Path | None, extend: bool) -> tuple[Design, Memory]:
    """The whole design, and where its parts go. Nothing is written unless all is in order."""
    if found := path and Folder.find(path):
        design = replace(design, first_on_device=first_on_device(found.record))
        design = grown(design, found.record) if extend else design
    for axis in ("settings", "sizes", "methods"):
        if not getattr(design, axis):
            raise InputError(f"A sweep needs at least one {axis[:-1]}.")
    design.check()
    record = design.record(found.stages[0] if found else None)
    if found and not differences(found.record, record, may_add=False):
        return design, found
    if found and (differing := differences(found.record, record, extend)):
        way = (
            "An extension only adds settings, sizes, methods, targets and data sets. Give the rest "
            "as they were"
            if extend
            else "It is left as it is. To add to it, give --extend (extend=True)"
        )
        raise InputError(
            f"{path} holds another sweep, which differs in {' and '.join(differing)}. {way}, or "
            "else give a new folder as the output."
        )
    is_tried = found and all(found.record.get(k) == record.get(k) for k in ("sizes", "targets"))
    for setting in design.settings[len(found.record["settings"]) if found and is_tried else 0 :]:
        design.try_out(setting)
    for method in design.methods[len(found.record["methods"]) if found else 0 :]:
        if isinstance(method, Analysis) and path:
            design.try_analysis(method)
    earlier = found.stages if found else []
    return design, Folder.begin(path, record, earlier) if path else Memory(record)


def _on_host(
    design: Design, left: list[Content], columns: tuple[str, ...]
) -> Generator[tuple[Part, str]]:
    """The methods that suit the CPU first, and then those that suit an accelerator."""
    needs = [design.seconds(method) for method in range(len(design.methods))]
    plans = [plan_for(seconds) for seconds in needs]
    for plan in sorted(set(plans), key=lambda plan: plan.accelerator):
        own = (each for each in left if plans[each.part.method] == plan)
        with placed(needs[plans.index(plan)]):
            for texts in plan.map_jobs(Task.texts, design.tasks(own, columns, plan.accelerator)):
                yield from texts


def _distinct(kind: str, items: list[_Item], name: Callable[[_Item], str]) -> tuple[_Item, ...]:
    for repeated, times in Counter(map(name, items)).items():
        if times > 1:
            raise InputError(f"The {kind} {repeated} is given {times} times.")
    return tuple(items)
