"""What a reader says when other options might suit a file. `io/_advice.py` tries them."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from jaxest.common import InputError


class Doubt(str):
    """A remark that another reading is plausible, with the arguments of `read` for it."""

    options: Mapping[str, Any]

    def __new__(cls, text: str, options: Mapping[str, Any]) -> Self:
        doubt = super().__new__(cls, text)
        doubt.options = options
        return doubt


class UnclearError(InputError):
    """A file could be read in several ways: those in `choices`, or else any that is plausible."""

    def __init__(self, message: str, choices: Sequence[Mapping[str, Any]] = ()) -> None:
        super().__init__(message)
        self.choices = choices


class TableError(InputError):
    """A cell is not what the layout needs."""
