"""Which devices a job may use.

A card is slow to compile for, and starts even a tiny kernel no faster than a large one. So work
stays on the CPU beside it, unless its job says that it is large, or the user chooses. Until then
no card is opened.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import jax

from jaxest.common import InputError, cores, host_devices

# Roughly the seconds that one core takes: for a formula on one table, for a fit that loops, and
# for one chain of a posterior.
A_FORMULA, A_LOOP, A_CHAIN = 2e-7, 3e-4, 0.1
# A job that the cores finish within so many seconds stays on them.
_SHORT = 0.5
_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"
_opening = threading.Lock()


class _Thread(threading.local):
    device: Any = None  # The one device that this thread may use, if it has been given one.
    is_large = False  # Whether its job is.


_this_thread = _Thread()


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
    if _this_thread.device:
        return [_this_thread.device]
    named, host = jax.config.jax_default_device, host_devices()  # type: ignore[attr-defined]
    if named and named not in host:  # Only `own_settings` names those.
        if not isinstance(named, str):
            return [named]
        return (host if named == "cpu" else _open(named))[:1]
    wants_a_card = asked_plan() == "accelerator" if asked_plan() else _this_thread.is_large
    return (wants_a_card and cards()) or host


@cache
def cards() -> list[Any]:
    """The accelerators of this machine, which this call opens."""
    return [device for device in _open(None) if is_accelerator(device)]


@cache
def _open(platform: str | None) -> list[Any]:
    """JAX's devices. If this call starts them, they take memory as it is needed.

    By itself JAX takes three quarters of a card at once, and a second process then fails.
    """
    with _opening:
        if _PREALLOCATE in os.environ:
            return jax.local_devices(backend=platform)
        os.environ[_PREALLOCATE] = "false"
        try:
            return jax.local_devices(backend=platform)
        finally:
            del os.environ[_PREALLOCATE]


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
