"""Independent calls on every core and device."""

import os
import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

import jax

Item = TypeVar("Item")

_compiled: set[Hashable] = set()
_local = threading.local()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(
    work: Callable[[Item], Any], items: Iterable[Item], program: Hashable = None
) -> Iterator[Any]:
    """`work` of each item, in order, with its arrays on the host.

    XLA runs a loop of small steps on one core, so each core gets a thread that feeds it. The
    first item runs alone, so that one thread compiles, unless `program` has run before.
    """
    if getattr(_local, "busy", False):  # An outer call has already shared out the machine.
        yield from (jax.device_get(work(item)) for item in items)
        return
    devices = jax.local_devices()
    workers = max(len(devices), cores() if devices[0].platform == "cpu" else 1)

    def run(position: int, item: Item) -> Any:
        device = devices[position % len(devices)] if len(devices) > 1 else None
        with jax.enable_x64(True), jax.default_device(device):
            return jax.device_get(work(item))

    numbered = enumerate(items)
    if program is None or program not in _compiled:
        yield from (run(*first) for first in islice(numbered, 1))
        _compiled.add(program)
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_local, "busy", True))
    try:
        queue: deque[Future[Any]] = deque()
        for position, item in numbered:
            queue.append(pool.submit(run, position, item))
            if len(queue) > 4 * workers:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
