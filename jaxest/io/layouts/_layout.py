"""What every layout takes and gives."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from jaxest.data import Column, Frequencies, Ints, Matrix, Profiles, Samples
from jaxest.io.columns import Profile
from jaxest.io.text import naming


class Roles(NamedTuple):
    """The columns that the caller chose, each by its name or its number from 1."""

    classes: tuple[Column, ...] = ()
    counts: tuple[Column, ...] = ()
    lists: tuple[Column, ...] = ()
    samples: tuple[Column, ...] = ()
    frequency: Column | None = None
    occasion: Column | None = None
    distinct: Column | None = None

    @property
    def given(self) -> list[Column]:
        return [*chain(*self[:4]), *(each for each in self[4:] if each is not None)]


@dataclass(frozen=True)
class Request:
    """The caller's options.

    Attributes:
        explicit: the caller named the layout.
        presence: only whether a class is in a sample will be used, so any amount will do.
        as_lists: each sample will be a list, so no class need recur in one.
        labelled: the classes' names are needed, to match them with those of other files.
    """

    stem: str
    explicit: bool = False
    all_occasions: tuple[int, ...] = ()
    tail: int | None = None
    rows: str | None = None
    occasions_first: bool = False
    groups: int | None = None
    roles: Roles = field(default_factory=Roles)
    keep: tuple[str, ...] = ()
    presence: bool = False
    as_lists: bool = False
    labelled: bool = False

    @property
    def occasions(self) -> int | None:
        """The number of occasions, if just one was given."""
        return self.all_occasions[0] if len(self.all_occasions) == 1 else None

    def excess(self, count: int) -> str | None:
        """What is wrong with a count that the occasions do not allow."""
        if self.occasions is None or count <= self.occasions:
            return None
        return f"is a count of {count}, but there are only {self.occasions} occasions"


class Counts(NamedTuple):
    """A dense or sparse matrix with a row a sample, and the names of its classes if known."""

    matrix: Matrix
    classes: Sequence[Hashable] | None


@dataclass(frozen=True)
class Reading:
    """The samples of a file, a phrase that says how they were read, and further sentences.

    Attributes:
        uses: what each column was taken for, or why it was left out.
        counts: where the samples share their classes.
        is_export: a program wrote the table, so the use of its columns is known.
    """

    samples: Mapping[str, Frequencies | Profiles] | Samples
    how: str
    remarks: tuple[str, ...] = ()
    uses: Mapping[int, str] = field(default_factory=dict)
    counts: Counts | None = None
    effort_unit: str | None = None
    is_export: bool = False


class Layout(NamedTuple):
    """A layout's reader, and the options and the roles of columns that it takes."""

    read: Callable[[Profile, Request], Reading]
    options: tuple[str, ...] = ("occasions", "tail")
    roles: tuple[str, ...] = ("samples",)


def frequencies(
    file: str, table: Mapping[int, int], occasions: int | None, tail: int | None
) -> Frequencies:
    """Build the data, naming the file if they are refused."""
    with naming(file):
        return Frequencies(dict(table), occasions=occasions, tail=tail)


def profiles(
    file: str,
    counts: Ints,
    weights: Ints,
    occasions: int | Sequence[int] | None,
    names: Sequence[str] | None,
) -> Profiles:
    """Build the data from a row a class, naming the file if they are refused."""
    used = weights > 0
    with naming(file):
        return Profiles.from_matrix(counts[used], occasions, frequencies=weights[used], names=names)
