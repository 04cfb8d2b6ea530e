"""What every layout takes and gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from jaxest.common import InputError
from jaxest.data import Frequencies, Profiles, Samples
from jaxest.io.text import Grid

Fit = Literal["no", "maybe", "yes"]


@dataclass(frozen=True)
class Request:
    """The caller's options. ``explicit`` is true if the caller named the layout."""

    stem: str
    explicit: bool
    all_occasions: tuple[int, ...]
    tail: int | None
    rows: str | None
    occasions_first: bool
    groups: int | None
    drop: tuple[str | int, ...] = ()

    @property
    def occasions(self) -> int | None:
        """The number of occasions, if just one was given."""
        return self.all_occasions[0] if len(self.all_occasions) == 1 else None

    def excess(self, count: int) -> str | None:
        """What is wrong with a count that the occasions do not allow."""
        if self.occasions is None or count <= self.occasions:
            return None
        return f"is a count of {count}, but there are only {self.occasions} occasions"


@dataclass(frozen=True)
class Reading:
    """The samples of a file, a phrase that says how they were read, and further sentences."""

    samples: Mapping[str, Frequencies | Profiles] | Samples
    how: str
    remarks: tuple[str, ...]
    repeats: bool = False  # Whether some class has several records.
    undropped: tuple[str | int, ...] = ()  # What is still to be dropped: samples or lists.


@dataclass(frozen=True)
class Layout:
    """A layout: its meaning in a few words, whether a grid has it, its reader and its options."""

    summary: str
    fits: Callable[[Grid], Fit]
    read: Callable[[Grid, Request], Reading]
    options: tuple[str, ...] = ("occasions", "tail")


def frequencies(
    grid: Grid, table: Mapping[int, int], occasions: int | None, tail: int | None
) -> Frequencies:
    """Build the data, naming the file if they are refused."""
    try:
        return Frequencies(dict(table), occasions=occasions, tail=tail)
    except InputError as error:
        raise InputError(f"{grid.text.name}: {error}") from error


def profiles(
    file: str,
    counts: NDArray[np.int64],
    weights: NDArray[np.int64],
    occasions: int | Sequence[int] | None,
    names: Sequence[str] | None,
) -> Profiles:
    """Build the data from a row a class, naming the file if they are refused."""
    used = weights > 0
    try:
        return Profiles.from_matrix(counts[used], occasions, frequencies=weights[used], names=names)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
