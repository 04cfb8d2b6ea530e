"""The CPU, reached without starting JAX's backends.

JAX starts all its backends together, so its first array of any kind opens every card. Its CPU
backend also hands each launch to another thread, which costs more than a small launch does. Both
are settings of the whole process, and so not ours to change. A client of our own has neither.
"""

import os
import threading
from functools import cache
from typing import Any

_starting = threading.Lock()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def host_devices() -> list[Any]:
    """As many as JAX's own CPU backend has. A launch on one runs on the thread that asks."""
    with _starting:
        return _start()


@cache
def _start() -> list[Any]:
    import jax
    from jaxlib.xla_client import make_cpu_client

    count = jax.config.jax_num_cpu_devices  # type: ignore[attr-defined]
    client: Any = make_cpu_client(asynchronous=False, num_devices=count if count > 0 else None)
    return list(client.local_devices())
