"""From records, each a sighting of a class, to samples. Memory follows the distinct pairs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxest.common import InputError
from jaxest.data._frequencies import Frequencies
from jaxest.data._profiles import Profiles, distinct_rows
from jaxest.data._validate import LARGEST, Ints, Matrix

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Records wait until there are this many, or twice the pairs so far, before they are summed.
_WAITING = 2**20
_CLASS_BITS = 32
MOST_LIST_CELLS = 10**8


class Group(NamedTuple):
    """Where a record was made. A part is None if no column gives it."""

    sample: str | None = None
    source: str | None = None  # The list.
    occasion: str | None = None

    @classmethod
    def of(cls, cells: Mapping[Any, str], columns: Iterable[Sequence[Any]]) -> "Group":
        """That of a row's cells, given the columns of each part."""
        return cls(*(group_name(*(cells[c] for c in own)) or None for own in columns))


def group_name(*cells: str) -> str:
    """The name of a sample that several columns give together. It is blank if any cell is."""
    return " / ".join(cells) if all(cells) else ""


def by_column(groups: Sequence[Group], names: Sequence[str]) -> Sequence[Group]:
    """With several columns of counts, each is a sample in each group."""
    if len(names) < 2:
        return groups
    return [Group(group_name(*filter(None, [x.sample]), name)) for x in groups for name in names]


class PairTotals:
    """The total count of each pair of a group and a class, both given by their numbers."""

    def __init__(self) -> None:
        self._keys, self._totals = [np.zeros(0, np.int64)], [np.zeros(0)]
        self._waiting = 0

    def add(
        self, groups: Ints | np.integer | int, classes: Ints, counts: Ints | np.integer | int
    ) -> None:
        keys = np.left_shift(groups, _CLASS_BITS, dtype=np.int64) | classes
        self._keys.append(keys)
        self._totals.append(np.broadcast_to(counts, keys.shape))
        self._waiting += len(keys)
        if self._waiting > max(_WAITING, 2 * len(self._keys[0])):
            self._sum()

    def _sum(self) -> None:
        keys, totals = np.concatenate(self._keys), np.concatenate(self._totals)
        groups, classes = keys >> _CLASS_BITS, keys & (2**_CLASS_BITS - 1)
        height, width = int(groups.max(initial=0)) + 1, int(classes.max(initial=0)) + 1
        if height * width <= 4 * len(keys):  # Then a bin for each pair is quicker than sorting.
            totals = np.bincount(groups * width + classes, totals)
            found = np.flatnonzero(totals)
            keys, totals = (found // width) << _CLASS_BITS | (found % width), totals[found]
        elif len(keys):
            order = np.argsort(keys)
            firsts = np.flatnonzero(np.diff(keys := keys[order], prepend=-1))
            keys, totals = keys[firsts], np.add.reduceat(totals[order], firsts)
        self._keys, self._totals, self._waiting = [keys], [totals], 0

    def arrays(self) -> tuple[Ints, Ints, Ints]:
        """The group, the class and the total of each pair whose total is not 0."""
        self._sum()
        (keys,), (totals,) = self._keys, self._totals
        if totals.max(initial=0) >= LARGEST:
            raise InputError("The counts of one class add up to 2^53 or more, which is the limit.")
        keys = keys[totals > 0]
        return keys >> _CLASS_BITS, keys & (2**_CLASS_BITS - 1), totals[totals > 0].astype(np.int64)


class EventTotals:
    """The same, where a class counts once in each event, with its largest count there."""

    def __init__(self) -> None:
        self._events, self._counts = [np.zeros((0, 3), np.int64)], [np.zeros(0, np.int64)]
        self._totals, self._waiting = PairTotals(), 0

    def add(
        self,
        groups: Ints | np.integer | int,
        classes: Ints,
        events: Ints,
        counts: Ints | np.integer | int,
    ) -> None:
        """A record whose event is negative has none, and counts on its own."""
        groups, counts = (np.broadcast_to(each, classes.shape) for each in (groups, counts))
        lone = events < 0
        self._totals.add(groups[lone], classes[lone], counts[lone])
        self._events.append(np.column_stack([groups, classes, events])[~lone])
        self._counts.append(counts[~lone])
        self._waiting += len(classes)
        if self._waiting > max(_WAITING, 2 * len(self._counts[0])):
            self._merge()

    def _merge(self) -> None:
        events, which = distinct_rows(np.concatenate(self._events))
        largest = np.zeros(len(events), np.int64)
        np.maximum.at(largest, which, np.concatenate(self._counts))
        self._events, self._counts, self._waiting = [events], [largest], 0

    def summed(self) -> PairTotals:
        self._merge()
        groups, classes, _ = self._events[0].T
        self._totals.add(groups, classes, self._counts[0])
        return self._totals


@dataclass(frozen=True)
class Records:
    """Pairs that have been summed.

    Attributes:
        groups: every group that a record names, even if only with a count of 0.
        values: if the records have no class, the count that each "class" number stands for. The
            totals are then numbers of classes.
    """

    totals: PairTotals
    groups: Sequence[Group]
    values: Sequence[int] | None = None

    def sample_names(self, lone_name: str) -> list[str]:
        return list(dict.fromkeys(group.sample or lone_name for group in self.groups))

    def matrix(self) -> Matrix:
        """The samples by the classes, where the groups are just samples. It is sparse if large."""
        rows, classes, totals = self.totals.arrays()
        shape = len(self.groups), int(classes.max(initial=0)) + 1
        if shape[0] * shape[1] <= _WAITING:  # That spares the import of SciPy.
            matrix = np.zeros(shape, np.int64)
            matrix[rows, classes] = totals
            return matrix
        from scipy.sparse import csr_array

        return csr_array((totals, classes, np.searchsorted(rows, np.arange(shape[0] + 1))), shape)

    def incidences(self, lone_name: str) -> csr_array:
        """The samples by the classes, with the number of groups that hold each. It is sparse."""
        from scipy.sparse import coo_array

        names = {name: k for k, name in enumerate(self.sample_names(lone_name))}
        rows = np.array([names[group.sample or lone_name] for group in self.groups])
        groups, classes, _ = self.totals.arrays()
        shape = len(names), int(classes.max(initial=0)) + 1
        return coo_array((np.ones(len(classes), np.int64), (rows[groups], classes)), shape).tocsr()

    def by_sample(
        self, lone_name: str, occasions: Sequence[int]
    ) -> dict[str, Frequencies | Profiles]:
        """Each sample's data. `occasions` may give the true number, if some had no record."""
        names = {name: k for k, name in enumerate(self.sample_names(lone_name))}
        own: list[list[int]] = [[] for _ in names]
        for number, group in enumerate(self.groups):
            own[names[group.sample or lone_name]].append(number)
        groups, classes, totals = self.totals.arrays()
        starts = np.searchsorted(groups, np.arange(len(self.groups) + 1))
        samples = {}
        for name, numbers in zip(names, own, strict=True):
            rows = np.concatenate([np.arange(starts[k], starts[k + 1]) for k in numbers])
            samples[name] = self._one(numbers, groups[rows], classes[rows], totals[rows], occasions)
        return samples

    def _one(
        self, numbers: list[int], groups: Ints, classes: Ints, totals: Ints, given: Sequence[int]
    ) -> Frequencies | Profiles:
        if self.values is not None:
            table = {
                self.values[k]: f for k, f in zip(classes.tolist(), totals.tolist(), strict=True)
            }
            return Frequencies({j: f for j, f in table.items() if j}, *given[:1])
        # A class counts once on each list and occasion.
        lists = sorted({group.source or "" for group in self.groups})
        columns = np.array([lists.index(self.groups[k].source or "") for k in numbers])
        found = np.maximum(np.bincount(columns, minlength=len(lists)), 1).tolist()
        occasions = list(given) * (len(lists) if len(given) == 1 else 1) or found
        if len(occasions) != len(found) or any(np.less(occasions, found)):
            raise InputError(
                f"There are records on {', '.join(map(str, found))} occasions, but the number "
                f"given is {', '.join(map(str, given))}."
            )
        distinct, rows = np.unique(classes, return_inverse=True)
        if self.groups[0].source is None:
            return Frequencies.from_counts(np.bincount(rows), occasions[0])
        if len(distinct) * len(lists) > MOST_LIST_CELLS:
            raise InputError(
                f"There are {len(distinct):,} units on {len(lists):,} lists, over the limit of "
                f"{MOST_LIST_CELLS:,} pairs. If the lists are occasions, give them as such."
            )
        counts = np.zeros((len(distinct), len(lists)), np.int64)
        np.add.at(counts, (rows, columns[np.searchsorted(numbers, groups)]), 1)
        return Profiles.from_matrix(counts, occasions, names=lists)
