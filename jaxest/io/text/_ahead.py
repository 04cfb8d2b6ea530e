"""Work on the next few items in other threads. Arrow and NumPy do not hold Python's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from jaxest.common import cores

Item = TypeVar("Item")
Value = TypeVar("Value")
_THREADS = 3


def ahead(function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """As `map`, with a bounded number of values waiting."""
    threads = min(cores(), _THREADS)
    waiting: deque[Future[Value]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
