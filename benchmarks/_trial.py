"""One job in two processes, on the card and on the CPU, which can be paused, timed and stopped."""

import multiprocessing
import os
import platform
import resource
import signal
import statistics
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from _agreement import Answers
from _jobs import Job

CARD = {"JAXEST_PLAN": "accelerator"}
CPU = {"JAXEST_PLAN": "cpu", "JAX_PLATFORMS": "cpu"}
# A warm time is the median of as many runs as begin within these seconds, up to so many.
_WARM_SECONDS, _WARM_RUNS = 2, 5


class TrialError(Exception):
    """A process failed, died or ran out of time."""


class Worker:
    """`serve(connection)` in a process of its own, with these environment variables."""

    def __init__(self, serve: Callable[[Connection], None], settings: dict[str, str]) -> None:
        context = multiprocessing.get_context("spawn")
        self.side = "on the CPU" if settings is CPU else "on the accelerator plan"
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_begin, args=(serve, settings, theirs))
        self._process.start()
        theirs.close()

    def receive(self, seconds: float) -> Any:
        if not self.connection.poll(max(seconds, 0)):
            raise TimeoutError
        try:
            message = self.connection.recv()
        except (EOFError, OSError):
            self._process.join(1)
            code = self._process.exitcode or 0
            cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            raise TrialError(f"The process {self.side} died: {cause}.") from None
        if isinstance(message, TrialError):
            raise TrialError(f"It failed {self.side}: {message}")
        return message

    def signal(self, number: int) -> None:
        """To the compilers that it started too."""
        if self._process.is_alive():
            for send in (os.kill, os.killpg):
                with suppress(ProcessLookupError):
                    send(self._process.pid, number)

    def stop(self) -> None:
        self.signal(signal.SIGKILL)
        self._process.join(1)


class Trial:
    """Each process says when its first call begins and ends, then waits to be asked for a time."""

    def __init__(self, job: Job, size: int) -> None:
        serve = partial(_serve, job, size)
        self.job, self.card, self.cpu = job, Worker(serve, CARD), Worker(serve, CPU)
        self._marks: dict[Worker, list[float]] = {self.card: [], self.cpu: []}
        self._started = self._paused_at = time.monotonic()

    @property
    def age(self) -> float:
        """In seconds, less those for which it was paused."""
        return time.monotonic() - self._started

    @property
    def busy(self) -> list[Worker]:
        return [worker for worker, marks in self._marks.items() if len(marks) < 2]

    def listen(self) -> None:
        for worker in self.busy:
            with suppress(TimeoutError):
                worker.receive(0)
                self._marks[worker].append(self.age)

    def first_calls(self) -> dict[str, float | None]:
        found = [marks[1] - marks[0] if marks[1:] else None for marks in self._marks.values()]
        return dict(zip(("first", "cpu_first"), found, strict=True))

    def pause(self) -> None:
        self._paused_at = time.monotonic()
        for worker in self._marks:
            worker.signal(signal.SIGSTOP)

    def resume(self) -> None:
        self._started += time.monotonic() - self._paused_at
        for worker in self._marks:
            worker.signal(signal.SIGCONT)

    def measure(self, seconds: float) -> dict[str, Any]:
        """The warm times, one side after the other, and whether the answers agree."""
        end, found = time.monotonic() + seconds, []
        for worker in (self.cpu, self.card):  # Meanwhile the card ends what others had queued.
            with suppress(OSError):  # If it has died, `receive` says how.
                worker.connection.send("time it")
            found.append(worker.receive(end - time.monotonic()))
        (cpu_warm, _, expected), (warm, peak, answers) = found
        times = {"warm": warm, "cpu_warm": cpu_warm, "peak": peak}
        try:
            return times | self.job.standard.judge(answers, expected)
        except ValueError as error:
            return times | {"agrees": False, "error": str(error)}

    def stop(self) -> None:
        for worker in self._marks:
            worker.stop()


def describe_machine(connection: Connection) -> None:
    import jax
    import numpy
    import numpyro

    import jaxest
    from jaxest.common import cores
    from jaxest.runtime import current_plan, usable_devices

    devices = usable_devices()
    versions = {module.__name__: module.__version__ for module in (jaxest, jax, numpyro, numpy)}
    machine = {
        "device": devices[0].device_kind,
        "devices": len(devices),
        "rehearsal": devices[0].platform == "cpu",
        "cores": cores(),
        "budget": current_plan().memory,
        "versions": {"python": platform.python_version(), **versions},
    }
    connection.send(machine)


def _begin(
    serve: Callable[[Connection], None], settings: dict[str, str], connection: Connection
) -> None:
    os.setpgid(0, 0)
    os.environ.update(settings)
    try:
        serve(connection)
    except (EOFError, BrokenPipeError):
        pass  # The command has ended.
    except Exception as error:
        traceback.print_exc()
        connection.send(TrialError(f"{type(error).__name__}: {error}"))


def _serve(job: Job, size: int, connection: Connection) -> None:
    from jaxest.runtime import current_device

    work, device = job.prepare(size), current_device()
    connection.send("begun")
    work()
    connection.send("ended")
    connection.recv()
    times: list[float] = []
    while sum(times) < _WARM_SECONDS and len(times) < _WARM_RUNS:
        result, start = None, time.perf_counter()  # The last result would add to the peak.
        result = work()
        times.append(time.perf_counter() - start)
    # A CPU keeps no account of its own, so the whole process stands in, compiler and all.
    peak = (device.memory_stats() or {}).get("peak_bytes_in_use") or _resident_peak()
    connection.send((statistics.median(times), peak, Answers.of(result)))


def _resident_peak() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
