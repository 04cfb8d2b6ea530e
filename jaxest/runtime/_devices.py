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
    is_beside = False  # Whether it is within `beside_the_card`.


_this_thread = _Thread()


def is_accelerator(device: Any) -> bool:
    return bool(device.platform != "cpu")


def asked_plan() -> str | None:
    asked = os.environ.get("JAXEST_PLAN", "")
    if asked.strip().lower() not in ("", "cpu", "accelerator"):
        raise InputError(f"JAXEST_PLAN must be cpu or accelerator, not {asked!r}.")
    return "cpu" if _this_thread.is_beside else asked.strip().lower() or None


@contextmanager
def placed(seconds: float) -> Iterator[None]:
    """Within this block, launch where a job belongs that one core would need so long for."""
    before, _this_thread.is_large = _this_thread.is_large, seconds > _SHORT * cores()
    try:
        yield
    finally:
        _this_thread.is_large = before


@contextmanager
def beside_the_card() -> Iterator[None]:
    """For one launch of a large job that is itself tiny. It gets the CPU, unless one is chosen."""
    before, _this_thread.is_beside = _this_thread.is_beside, not _chosen()
    try:
        yield
    finally:
        _this_thread.is_beside = before


def usable_devices() -> list[Any]:
    if chosen := _chosen():
        return [chosen]
    asked = asked_plan()
    wants_a_card = asked == "accelerator" if asked else _this_thread.is_large
    return (wants_a_card and cards()) or host_devices()


def _chosen() -> Any:
    """The device that this thread was given, or that the user's `jax.default_device` names."""
    named = jax.config.jax_default_device  # type: ignore[attr-defined]
    if _this_thread.device or not named or named in host_devices():  # `own_settings` names those.
        return _this_thread.device
    if isinstance(named, str):  # A platform.
        return (host_devices() if named == "cpu" else _open(named))[0]
    return named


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
