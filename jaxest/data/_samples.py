"""Named samples, estimated together."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, Self

import numpy as np

from jaxest.common import InputError, unknown
from jaxest.data._frequencies import Frequencies
from jaxest.data._matrix import tabulate_rows
from jaxest.data._profiles import Profiles
from jaxest.data._stack import Stack
from jaxest.data._validate import Floats, Ints

Data = Frequencies | Profiles


@dataclass(frozen=True)
class Alone:
    """`Profiles` as a batch of one: each has cells of its own."""

    profiles: Profiles

    @property
    def observed(self) -> Floats:
        return np.array([float(self.profiles.observed)])

    def __len__(self) -> int:
        return 1

    def __getitem__(self, row: int) -> Profiles:
        return (self.profiles,)[row]


Batch = Stack | Alone


class Samples:
    """Several data sets, each with a name. Index by position or by name.

    Args:
        samples: a mapping from name to data, or a sequence, which is named "1", "2", ...
        source: how the data were read, if they came from a file.
        remarks: what the reader left out or noticed.

    >>> samples = Samples.from_matrix([[5, 3, 1, 1], [7, 0, 0, 0]], names=["north", "south"])
    >>> samples["south"]
    Frequencies({7: 1})
    """

    def __init__(
        self,
        samples: Mapping[Any, Data] | Iterable[Data],
        *,
        source: str = "",
        remarks: Iterable[str] = (),
    ) -> None:
        if not isinstance(samples, Iterable) or isinstance(samples, Data):
            raise InputError("Samples takes a list of data sets, or a mapping from name to data.")
        items = list(samples.values() if isinstance(samples, Mapping) else samples)
        for item in items:
            if not isinstance(item, Data):
                raise InputError(
                    f"A sample is a {type(item).__name__}, not Frequencies or Profiles. "
                    "For a table of counts, use Samples.from_matrix."
                )
        self._items: Stack | list[Data] = items
        self.names = _names(samples if isinstance(samples, Mapping) else None, len(items))
        self.source = source
        self.remarks = tuple(remarks)

    @classmethod
    def from_matrix(
        cls, counts: Any, *, names: Iterable[Any] | None = None, occasions: int | None = None
    ) -> Self:
        """From counts with a row a sample and a column a class: dense, sparse or a DataFrame."""
        stack, labels = tabulate_rows(counts, occasions)
        return cls._of(stack, labels if names is None else names)

    @classmethod
    def _of(cls, stack: Stack, names: Iterable[Any] | None) -> Self:
        samples = cls([])
        samples._items, samples.names = stack, _names(names, len(stack))
        return samples

    def _batches(self) -> Iterator[tuple[Ints, Batch]]:
        """The samples that can share a batch, with their positions."""
        if isinstance(self._items, Stack):
            yield np.arange(len(self)), self._items
            return
        by_model: dict[int | None, dict[int, Frequencies]] = defaultdict(dict)
        for position, item in enumerate(self._items):
            if isinstance(item, Profiles):
                yield np.array([position]), Alone(item)
            else:
                by_model[item.occasions][position] = item
        for tables in by_model.values():
            yield np.array(list(tables)), Stack.of(list(tables.values()))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, key: int | str) -> Data:
        if isinstance(key, str):
            if key not in self._positions:
                raise _UnknownSampleError(str(unknown("sample", key, self.names)))
            return self._items[self._positions[key]]
        if not isinstance(key, Integral):
            raise InputError(f"Index samples by position or by name, not by {key!r}.")
        if not -len(self) <= key < len(self):
            raise IndexError(f"There is no sample at position {key}; there are {len(self)}.")
        return self._items[key % len(self)]

    def __iter__(self) -> Iterator[Data]:
        return (self._items[position] for position in range(len(self)))

    def __contains__(self, item: object) -> bool:
        return item in self._positions if isinstance(item, str) else item in list(self)

    def items(self) -> Iterator[tuple[str, Data]]:
        """Each name with its data."""
        return zip(self.names, self, strict=True)

    def __repr__(self) -> str:
        shown = ", ".join(map(repr, self.names[:5])) + (", ..." if len(self) > 5 else "")
        return f"<Samples ({len(self)}): {shown}>"


class _UnknownSampleError(InputError, KeyError):
    __str__ = InputError.__str__


def _names(names: Iterable[Any] | None, length: int) -> Sequence[str]:
    texts = tuple(map(str, range(1, length + 1) if names is None else names))
    if len(texts) != length:
        raise InputError(f"There are {len(texts)} names for {length} samples.")
    if len(set(texts)) < length:
        name, times = Counter(texts).most_common(1)[0]
        raise InputError(f"{times} samples are named {name!r}. Give each its own name.")
    return texts


def batches(samples: Samples) -> Iterator[tuple[Ints, Batch]]:
    """The samples that can share a batch, with their positions."""
    return samples._batches()
