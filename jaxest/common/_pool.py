"""Independent calls shared among threads. NumPy and XLA work outside Python's lock."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache, partial
from itertools import chain, islice
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Items queued for each helper, so that none idles while the caller works or reads a result.
_QUEUED_A_HELPER = 4


class _Thread(threading.local):
    is_sharing = False


_this_thread = _Thread()


def is_sharing() -> bool:
    """Whether this thread is at work on one of several items of `in_threads`."""
    return _this_thread.is_sharing


def in_threads(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    queued: int = _QUEUED_A_HELPER,
) -> Iterator[Result]:
    """`work` of each item, in order.

    This thread is one of the `threads`: rather than wait, it takes an item that no other has
    begun. So a helper that is slow to wake costs nothing. Threads are never nested. A lone item
    stays on this thread, so that its own work can spread. `queued` items wait for each helper.
    """
    waiting, queue = iter(items), deque[_Task]()
    first_two = list(islice(waiting, 2))
    items = chain(first_two, waiting)
    if len(first_two) < 2 or is_sharing():
        yield from map(work, items)
        return

    def run(item: Item) -> Result:
        _this_thread.is_sharing = True
        try:
            return work(item)
        finally:
            _this_thread.is_sharing = False

    def next_result() -> Result:
        for task in queue:
            if queue[0].future.done():
                break
            task.take_over()
        return queue[0].future.result()

    try:
        for item in items:
            queue.append(_Task(partial(run, item), threads - 1))
            if len(queue) > queued * (threads - 1):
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
