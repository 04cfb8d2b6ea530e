"""Which devices a job may use.

A card is slow to compile for, and starts even a tiny kernel no faster than a large one. So work
stays on the CPU beside it, unless its job says that it is large, or the user chooses.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax

from jaxest.common import InputError

# Roughly the seconds that one core takes: for a formula on one table, for a fit that loops, and
# for one chain of a posterior.
A_FORMULA, A_LOOP, A_CHAIN = 2e-7, 3e-4, 0.1
# A job that the cores finish within so many seconds stays on them.
_SHORT = 0.5


class _Thread(threading.local):
    device: Any = None  # The one device that this thread may use, if it has been given one.
    is_large = False  # Whether its job is.


_this_thread = _Thread()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_accelerator(device: Any) -> bool:
    return bool(device.platform != "cpu")


def asked_plan() -> str | None:
    asked = os.environ.get("JAXEST_PLAN", "")
    if asked.strip().lower() not in ("", "cpu", "accelerator"):
        raise InputError(f"JAXEST_PLAN must be cpu or accelerator, not {asked!r}.")
    return asked.strip().lower() or None


@contextmanager
def placed(seconds: float) -> Iterator[None]:
    """Within this block, launch where a job belongs that one core would need so long for."""
    before, _this_thread.is_large = _this_thread.is_large, seconds > _SHORT * cores()
    try:
        yield
    finally:
        _this_thread.is_large = before


def usable_devices() -> list[Any]:
    """The one that this thread was given, or that `jax.default_device` names; or all that suit."""
    chosen = _this_thread.device or jax.config.jax_default_device  # type: ignore[attr-defined]
    if isinstance(chosen, str):  # A platform.
        return jax.local_devices(backend=chosen)[:1]
    if chosen:
        return [chosen]
    devices = jax.local_devices()
    if not is_accelerator(devices[0]):
        return devices
    stays = asked_plan() == "cpu" if asked_plan() else not _this_thread.is_large
    return (_host_devices() or devices) if stays else devices


def _host_devices() -> list[Any]:
    try:
        return jax.local_devices(backend="cpu")
    except RuntimeError:  # `JAX_PLATFORMS` leaves the CPU out.
        return []


def current_device() -> Any:
    return usable_devices()[0]


@contextmanager
def on_device(device: Any) -> Iterator[None]:
    """Launch on `device`, within this block and on this thread."""
    before, _this_thread.device = _this_thread.device, device
    try:
        with jax.default_device(device):
            yield
    finally:
        _this_thread.device = before
