"""Independent calls on every core and device."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from functools import cache, partial
from itertools import chain, islice
from queue import SimpleQueue
from typing import Any, TypeVar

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
    This thread counts as one of the `threads`: rather than wait, it takes an item that no other
    has begun. So a helper that is slow to wake costs nothing.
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
    devices, queue = usable_devices(), deque[_Task]()

    def run(position: int, item: Item) -> Result:
        _this_thread.is_worker = True
        try:
            with own_settings(), on_device(devices[position % len(devices)]):
                return work(item)
        finally:
            _this_thread.is_worker = False

    def next_result() -> Result:
        for task in queue:
            if queue[0].future.done():
                break
            task.take_over()
        return queue[0].future.result()

    try:
        for position, item in enumerate(items):
            queue.append(_Task(partial(run, position, item), threads - 1))
            if len(queue) > _QUEUED_A_THREAD * (threads - 1):
                yield next_result()
                queue.popleft()
        while queue:
            yield next_result()
            queue.popleft()
    finally:
        wait([task.future for task in queue if not task.future.cancel()])


class _Task:
    """A call that one of so many helpers will make, unless the caller gets to it first."""

    def __init__(self, call: Callable[[], Any], helpers: int) -> None:
        self.call = call
        self.future = _pool(helpers).submit(call) if helpers else Future[Any]()

    def take_over(self) -> None:
        if self.future.cancel():
            future = Future[Any]()
            try:
                future.set_result(self.call())
            except Exception as error:  # It is raised in its turn, as a helper's is.
                future.set_exception(error)
            self.future = future


@cache
def _pool(helpers: int) -> ThreadPoolExecutor:
    """Kept, since a new thread must also fault in the pages of a new heap."""
    return ThreadPoolExecutor(helpers, "jaxest")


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
