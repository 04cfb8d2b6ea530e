"""The parts of a sweep on a Dask cluster. Only the client writes, so no disk need be shared."""

import ctypes
import os
from collections.abc import Generator, Iterable
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any

from jaxest.common import InputError, optional
from jaxest.runtime import plan_for
from jaxest.simulate._design import Design
from jaxest.simulate._parts import Content, Part
from jaxest.simulate._tasks import Task

_CONNECT_SECONDS = 15
_IN_FLIGHT = 2_000
_DASK_TRIM_THRESHOLD = "65536"
# glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, at the most that it would raise them to by itself.
_MALLOC_OPTIONS = {-1: 2**26, -3: 2**25}


def connect(address: str) -> Any:
    distributed = optional("distributed", "dask", "Running on a cluster")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None


def on_cluster(
    client: Any, design: Design, parts: Iterable[Content], columns: tuple[str, ...]
) -> Generator[tuple[Part, str]]:
    """Each part with its rows, as they finish. Dask runs a lost worker's tasks again."""
    distributed = optional("distributed", "dask", "Running on a cluster")
    running, finished = set[Any](), distributed.as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for task in islice(waiting, count):
            future = client.submit(_on_worker, task, pure=False)
            running.add(future)
            finished.add(future)

    try:
        seconds = max(map(design.seconds, range(len(design.methods))))
        workers_plan = client.submit(plan_for, seconds, pure=False).result()
        waiting = design.tasks(parts, columns, workers_plan.accelerator)
        submit(_IN_FLIGHT)
        for future in finished:
            yield from future.result()
            running.remove(future)
            submit(1)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The cluster failed: {type(error).__name__}: {error}. Every worker needs this "
            "version of jaxest. Run the same sweep again to resume."
        ) from error
    finally:
        if client.status == "running":
            client.cancel(list(running))


def _on_worker(task: Task) -> list[tuple[Part, str]]:
    _keep_freed_memory()
    return task.texts()


@cache
def _keep_freed_memory() -> None:
    """Undo the setting with which Dask starts a worker, unless the user chose another.

    Under it glibc hands every array back to the system, and a sweep spends half its time on
    getting the pages again.
    """
    if os.environ.get("MALLOC_TRIM_THRESHOLD_") == _DASK_TRIM_THRESHOLD:
        with suppress(OSError, AttributeError, TypeError):  # Only glibc reads that variable.
            for option, value in _MALLOC_OPTIONS.items():
                ctypes.CDLL(None).mallopt(option, value)
