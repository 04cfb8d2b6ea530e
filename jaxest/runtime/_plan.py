"""The plan of launches: how wide each launch is, and how launches follow each other.

Every batched job asks the plan, and none looks at the backend itself.

A CPU wants narrow launches that stay in its caches, a thread for each core to feed them, and
loops that run one table after another. An accelerator wants few launches, as wide as its memory
allows, queued without a pause, and loops that run on all tables in lockstep.
"""

import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import cycle, islice
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxest.common import InputError, cores, own_settings
from jaxest.runtime import _devices
from jaxest.runtime._devices import (
    asked_plan,
    current_device,
    on_device,
    placed,
    usable_devices,
)
from jaxest.runtime._threads import Advance, Item, Job, Result, map_in_threads, run_together

# The budget of a device that does not say how much memory it has.
DEFAULT_MEMORY = 2**31
# Of the memory that JAX may use on a device. The rest is for the caller's own arrays and for
# other processes, such as the workers of a cluster: what a process has once used, it keeps.
_SHARE_OF_DEVICE = 1 / 8
# A device has two launches queued, so that the next is ready when one ends, by up to two threads.
_QUEUED_LAUNCHES, _THREADS_A_DEVICE = 2, 2
# No accelerator is the faster for a launch narrower than this, so none is compiled.
_NARROWEST = 32
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}


@dataclass(frozen=True)
class Plan:
    """A plan of launches.

    Attributes:
        name: "cpu" or "accelerator".
        memory: the budget in bytes of each device, for all its launches together.
    """

    name: str
    memory: int

    @property
    def accelerator(self) -> bool:
        return self.name == "accelerator"

    @property
    def launch_memory(self) -> int:
        """The bytes that one launch may use."""
        return self.memory // (_QUEUED_LAUNCHES * _THREADS_A_DEVICE)

    def room(self, bytes_each: float, chunk_size: int | None) -> int:
        """The most tables that the budget and the caller's `chunk_size` allow in one launch."""
        fitting = max(1, int(self.launch_memory / bytes_each))
        return min(fitting, chunk_size or fitting)

    def width(
        self,
        tables: int,
        *,
        on_cpu: int = 1,
        bytes_each: float,
        chunk_size: int | None,
        narrowest: int = _NARROWEST,
    ) -> int:
        """The tables in each launch of a job that has so many in all.

        `on_cpu` is the width at which a CPU does the job fastest. On an accelerator the job is
        cut into as few launches as there is room for, and at least one for each device.
        """
        room = self.room(bytes_each, chunk_size)
        if not self.accelerator:
            return min(on_cpu, room)
        if tables == 1:
            return 1
        launches = max(-(-tables // room), len(usable_devices()))
        return min(round_up(max(-(-tables // launches), narrowest)), room)

    def map_tables(self, fit: Callable[[Any], Any], tables: Any) -> Any:
        """Within a program: `fit`, which loops, of each table along the first axis.

        On a CPU, loops in lockstep would only wait for each other.
        """
        return jax.vmap(fit)(tables) if self.accelerator else jax.lax.map(fit, tables)

    def launch(
        self, work: Callable[[Item], Any], items: Iterable[Item], together: int = 1
    ) -> Iterator[Any]:
        """`work` of each item, in order, with its arrays brought to the host.

        `work` launches programs, and returns their results without waiting for them. On a CPU a
        thread takes so many items `together`, since waking it for a short launch does not pay.
        """
        if not self.accelerator:
            waiting = iter(items)
            shares = iter(lambda: list(islice(waiting, together)), [])
            for found in self.map_jobs(lambda own: jax.device_get(list(map(work, own))), shares):
                yield from found
            return
        devices, queue = usable_devices(), deque[Any]()
        for item, device in zip(items, cycle(devices)):
            with own_settings(), on_device(device):
                queue.append(work(item))
            if len(queue) >= _QUEUED_LAUNCHES * len(devices):
                yield jax.device_get(queue.popleft())
        while queue:
            yield jax.device_get(queue.popleft())

    def map_jobs(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """`work` of each item, in order, where each is a whole job with work for the host too."""
        devices = len(usable_devices())
        threads = _THREADS_A_DEVICE * devices if self.accelerator else max(devices, cores())
        return map_in_threads(work, items, threads)

    def side_by_side(self, jobs: Sequence[Job[Result]], advance: Advance) -> list[Result]:
        """Unlike jobs, such as several methods, at once where that lets them compile at once."""
        if self.accelerator or len(jobs) == 1 or cores() == 1:  # Each may use the whole budget.
            return [job(advance) for job in jobs]
        return run_together(jobs, advance)


def current_plan() -> Plan:
    """The plan that `JAXEST_PLAN` names, or else the one for the device in use."""
    device = current_device()
    name = asked_plan() or ("accelerator" if _devices.is_accelerator(device) else "cpu")
    return Plan(name, bytes_setting("JAXEST_MEMORY") or _device_memory(device.client))


def plan_for(seconds: float) -> Plan:
    """The plan that a job would get if one core needed so long for it."""
    with placed(seconds):
        return current_plan()


@cache
def _device_memory(backend: Any) -> int:
    devices = backend.local_devices()
    limits = [(device.memory_stats() or {}).get("bytes_limit", 0) for device in devices]
    return int(_SHARE_OF_DEVICE * min(limits)) if all(limits) else DEFAULT_MEMORY


def bytes_setting(variable: str) -> int | None:
    """The number of bytes that an environment variable gives, as in 500MB or 4GiB."""
    text = os.environ.get(variable, "").strip()
    if not text:
        return None
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([kmg]i?|)b?", text.lower())
    size = int(float(match[1]) * _UNITS[match[2]]) if match else 0
    if size < _UNITS["k"]:  # A bare 8 was surely not meant as bytes.
        raise InputError(f"{variable} must be a size such as 500MB or 4GiB, not {text!r}.")
    return size


def round_up(count: int) -> int:
    """The next of 1, 2, 3, 4, 6, 8, 12, ..., so that jobs of similar size share a program."""
    step = 2 ** max(0, (count - 1).bit_length() - 2)
    return -(-count // step) * step


def blocks_of(rows: NDArray[np.int64], width: int) -> NDArray[np.int64]:
    """`rows` as a matrix with a row a launch. The last is filled out with repeats."""
    return rows.take(np.arange(len(rows) + -len(rows) % width), mode="clip").reshape(-1, width)
