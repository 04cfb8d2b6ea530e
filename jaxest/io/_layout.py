"""What every layout takes and gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from jaxest._errors import InputError
from jaxest.data import Frequencies
from jaxest.io._grid import Grid

Fit = Literal["no", "maybe", "yes"]


@dataclass(frozen=True)
class Request:
    """The caller's options. ``explicit`` is true if the caller named the layout."""

    stem: str
    explicit: bool
    occasions: int | None
    tail: int | None

    def excess(self, count: int) -> str | None:
        """What is wrong with a count that the occasions do not allow."""
        if self.occasions is None or count <= self.occasions:
            return None
        return f"is a count of {count}, but there are only {self.occasions} occasions"


@dataclass(frozen=True)
class Reading:
    """The samples of a file, a phrase that says how they were read, and further sentences."""

    samples: Mapping[str, Frequencies]
    how: str
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """A layout: its meaning in a few words, whether a grid has it, and its reader."""

    summary: str
    fits: Callable[[Grid], Fit]
    read: Callable[[Grid, Request], Reading]


def frequencies(
    grid: Grid, table: Mapping[int, int], occasions: int | None, tail: int | None
) -> Frequencies:
    """Build the data, naming the file if they are refused."""
    try:
        return Frequencies(dict(table), occasions=occasions, tail=tail)
    except InputError as error:
        raise InputError(f"{grid.text.name}: {error}") from error
