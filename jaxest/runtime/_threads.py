"""Independent calls on every core and device."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import TypeVar

from jaxest.common import in_threads, is_sharing, own_settings
from jaxest.runtime._devices import on_device, usable_devices

Item = TypeVar("Item")
Result = TypeVar("Result")
Advance = Callable[[int], None]  # Told of each step of work that is done.
Job = Callable[[Advance], Result]

# More than this many jobs at once would only hold more memory.
_MOST_JOBS = 4


def map_in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """`in_threads` for work that launches: in float64, with the items taking turns at devices."""
    devices = usable_devices()

    def run(numbered: tuple[int, Item]) -> Result:
        position, item = numbered
        with own_settings():
            if not is_sharing():  # It may use them all.
                return work(item)
            with on_device(devices[position % len(devices)]):
                return work(item)

    return in_threads(run, enumerate(items), threads)


def run_together(jobs: Sequence[Job[Result]], advance: Advance) -> list[Result]:
    """The result of each job, from a thread of its own. `advance` is called on this thread.

    If one job fails, or this thread is interrupted, the others stop at their next step.
    """
    news: SimpleQueue[int | Future[Result]] = SimpleQueue()
    stopped = threading.Event()

    def report(steps: int) -> None:
        if stopped.is_set():
            raise CancelledError
        news.put(steps)

    devices = usable_devices()

    def run(job: Job[Result]) -> Result:
        with on_device(None if devices[1:] else devices[0]):  # Threads inherit no default device.
            return job(report)

    pool = ThreadPoolExecutor(_MOST_JOBS)
    try:
        futures = [pool.submit(run, job) for job in jobs]
        for future in futures:
            future.add_done_callback(news.put)
        for _ in futures:
            while not isinstance(item := news.get(), Future):
                advance(item)
            item.result()
        return [future.result() for future in futures]
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
