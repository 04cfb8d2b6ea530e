"""What a reader says of a faulty cell, or when other options might suit a file."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Self

from jaxest.common import InputError

Options = Mapping[str, Any]  # Arguments of `read`, by name.


class Doubt(str):
    """A remark that another reading is plausible.

    Attributes:
        options: the arguments of `read` for that reading.
        likelier: it is as likely as the one taken, so the caller must choose unless they did.
        flag: what to name if those options do not work as they stand.
    """

    options: Options
    likelier: bool
    flag: str

    def __new__(cls, text: str, options: Options, likelier: bool = False, flag: str = "") -> Self:
        doubt = super().__new__(cls, text)
        doubt.options, doubt.likelier, doubt.flag = options, likelier, flag
        return doubt


class UnclearError(InputError):
    """A file could be read in several ways: those in `choices`, or else any that is plausible."""

    def __init__(self, message: str, choices: Sequence[Options] = ()) -> None:
        super().__init__(message)
        self.choices = choices


class TableError(InputError):
    """A cell is not what the layout needs."""


def quote(text: str) -> str:
    """Text from a file, short and safe to print."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(items: Sequence[str | int]) -> str:
    """Names or numbers for a message, less the middle of a long run."""
    texts = [quote(item) if isinstance(item, str) else str(item) for item in items]
    return ", ".join(texts if len(texts) <= 8 else [*texts[:3], "...", texts[-1]])


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Put the file's name before the refusal of data that were made from it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
