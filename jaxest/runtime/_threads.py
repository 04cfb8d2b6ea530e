"""Independent calls on every core and device."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from itertools import chain, islice
from queue import SimpleQueue
from typing import TypeVar

from jaxest.common import own_settings
from jaxest.runtime._devices import on_device, usable_devices

Item = TypeVar("Item")
Result = TypeVar("Result")
Advance = Callable[[int], None]  # Told of each step of work that is done.
Job = Callable[[Advance], Result]

# More than this many jobs at once would only hold more memory.
_MOST_JOBS = 4
# Items queued for each thread, so that none idles while the caller reads a result.
_QUEUED_A_THREAD = 4


class _Thread(threading.local):
    is_worker = False


_this_thread = _Thread()


def map_in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """`work` of each item, in order and in float64. The items take turns at the devices.

    Threads are never nested. A lone item stays on this thread, so that its own work can spread.
    """
    waiting = iter(items)
    first_two = list(islice(waiting, 2))
    items = chain(first_two, waiting)
    if len(first_two) < 2 or _this_thread.is_worker:
        for item in items:
            with own_settings():
                result = work(item)
            yield result
        return
    devices = usable_devices()

    def run(position: int, item: Item) -> Result:
        _this_thread.is_worker = True
        with own_settings(), on_device(devices[position % len(devices)]):
            return work(item)

    pool = ThreadPoolExecutor(threads)
    try:
        queue: deque[Future[Result]] = deque()
        for position, item in enumerate(items):
            queue.append(pool.submit(run, position, item))
            if len(queue) > _QUEUED_A_THREAD * threads:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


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
