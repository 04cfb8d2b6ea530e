"""How a command ends when it is interrupted, or its input or its machine fails it."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

import click

from jaxest.common import InputError, printable

_NO_MEMORY = "Memory ran out. Take fewer samples or replicates at once, or allow more memory."
# What XLA, Python's threads and the loader of libraries say when they get none.
_OUT_OF_MEMORY = ("RESOURCE_EXHAUSTED", "Out of memory", "can't start new thread", "failed to map")


class _Failure(click.ClickException):
    exit_code = 2

    def show(self, file: IO[Any] | None = None) -> None:
        try:
            super().show(file)
        except OSError:
            silence(sys.stderr)


def silence(stream: IO[Any]) -> None:
    """Discard what a failed stream still holds, or Python would try again as it exits."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def on_interrupt(action: Any) -> Iterator[None]:
    """Unless Ctrl-C is ignored, as in a background job, or a caller handles it."""
    before = signal.getsignal(signal.SIGINT)
    is_ours = before in (signal.SIG_DFL, signal.default_int_handler)
    if not (is_ours and threading.current_thread() is threading.main_thread()):
        yield
        return
    signal.signal(signal.SIGINT, action)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def failing_cleanly() -> Iterator[None]:
    """Python sees Ctrl-C only between XLA's calls, so the system is left to end the process."""
    if sys.stderr is None:  # Or the next file to be opened would take its number, and XLA's log.
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    try:
        with on_interrupt(signal.SIG_DFL):
            yield
    except InputError as error:
        raise _Failure("\n".join(map(printable, str(error).split("\n")))) from None
    except MemoryError:
        raise _Failure(_NO_MEMORY) from None
    except (RuntimeError, ImportError) as error:
        if any(words in str(error) for words in _OUT_OF_MEMORY):
            raise _Failure(_NO_MEMORY) from None
        raise
    except OSError as error:
        try:
            click.echo("", nl=False)  # It flushes, and fails again if the fault was there.
        except OSError:
            silence(sys.stdout)
        where = f" ({printable(os.fsdecode(error.filename))})" if error.filename else ""
        raise _Failure(f"{error.strerror or error}{where}.") from None
