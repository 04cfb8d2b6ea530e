"""Named samples, estimated together."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from numbers import Integral
from types import ModuleType
from typing import Any, Self

import numpy as np

from jaxest.common import InputError, checked_unit, unknown
from jaxest.data._frames import Column, check_roles, frame_records, listed
from jaxest.data._frequencies import Frequencies, Units, are_unequal
from jaxest.data._matrix import Totals, tabulate_rows
from jaxest.data._profiles import Profiles
from jaxest.data._records import Records
from jaxest.data._stack import Stack
from jaxest.data._units import held_by_units
from jaxest.data._unwrap import unwrap
from jaxest.data._validate import Floats, Ints, Matrix

Data = Frequencies | Profiles


@dataclass(frozen=True)
class Alone:
    """`Profiles` as a batch of one: each has cells of its own."""

    profiles: Profiles

    @property
    def xp(self) -> ModuleType:
        return np

    @property
    def frequencies(self) -> Floats:
        """Of each of the patterns of `profiles`."""
        return self.profiles.frequencies.astype(float)

    @property
    def observed(self) -> Floats:
        return self.frequencies.sum(keepdims=True)

    @property
    def singletons(self) -> Floats:
        return (self.frequencies @ (self.profiles.patterns.sum(axis=1) == 1))[None]

    @property
    def doubletons(self) -> Floats:
        return (self.frequencies @ (self.profiles.patterns.sum(axis=1) == 2))[None]

    @property
    def list_sizes(self) -> Floats:
        return self.frequencies @ (1.0 * self.profiles.patterns)

    def pool(self) -> Stack:
        return Stack.of([self.profiles.pool()])

    def __len__(self) -> int:
        return 1

    def __getitem__(self, row: int) -> Profiles:
        return (self.profiles,)[row]


Batch = Stack | Alone

# A year, or a date that sorts as text.
_DATE = re.compile(r"(1[7-9]|20)\d\d(-\d\d(-\d\d([ T]\d\d:.*)?)?)?")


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

    # What the effort counts, in the plural, if the reader knows: "reads", say.
    effort_unit: str | None = None
    # Known if the samples came from one matrix, and needed to pool them.
    _totals: Totals | None = None
    _tail: int | None = None
    # The matrix itself, with a row a sample. It is not copied, so `counts_of` checks it.
    _counts: Any = None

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
        cls, counts: Any, *, names: Iterable[object] | None = None, occasions: int | None = None
    ) -> Self:
        """From counts with a row a sample and a column a class.

        They may be dense, sparse, a DataFrame, or an AnnData object, whose raw counts are taken.
        """
        matrix, labels, classes = unwrap(counts)
        stack, totals = tabulate_rows(matrix, labels, classes, occasions)
        samples = cls._of(stack, labels if names is None else names)
        samples._totals, samples._counts = totals, matrix
        return samples

    @classmethod
    def from_records(
        cls,
        frame: Any,
        *,
        class_column: Column | Sequence[Column] | None = None,
        count_column: Column | Sequence[Column] | None = None,
        sample_column: Column | Sequence[Column] | None = None,
        occasion_column: Column | None = None,
        list_column: Column | None = None,
        frequency_column: Column | None = None,
        distinct_column: Column | None = None,
        drop: Column | Sequence[Column] | None = None,
        occasions: int | Sequence[int] | None = None,
    ) -> "Samples":
        """From a pandas or Polars frame with a row a record. The arguments are those of `read`.

        Repeated classes are summed, and a count of 0 is no sighting.

        >>> frame = {"species": ["oak", "elm", "oak"], "n": [2, 1, 3]}
        >>> Samples.from_records(frame, class_column="species", count_column="n")[0]
        Frequencies({1: 1, 5: 1})
        """
        roles = listed(class_column), listed(count_column), frequency_column
        groups = listed(sample_column), listed(list_column), listed(occasion_column)
        check_roles(*roles, groups, distinct_column)
        records, remarks = frame_records(frame, *roles, groups, distinct_column, listed(drop))
        samples = samples_of(records, "1", listed(occasions))
        samples.remarks = tuple(remarks)
        return samples

    def pool(self) -> Data:
        """All the samples as one, in which a class's counts are added.

        >>> Samples.from_matrix([[1, 0, 2], [1, 1, 0]]).pool()
        Frequencies({1: 1, 2: 2})
        """
        if len(self) == 1:
            return self[0]
        if self._totals is None and len(self) and all(isinstance(data, Profiles) for data in self):
            return _add_groups(list(self))
        counts, occasions = self._known_totals().counts, self[0].occasions
        total = occasions * len(self) if isinstance(occasions, int) else None
        return Frequencies.from_counts(counts, total, tail=self._tail)

    def as_occasions(self, ordered: bool = False) -> Frequencies:
        """One incidence table, in which a class's count is the number of samples that hold it.

        It keeps how the classes fall over the samples. `ensemble`, the curves and a bootstrap of
        the units allow for that. `ordered` says that they are the first of a series, in that order,
        and that the later ones are to be predicted.

        >>> Samples.from_matrix([[1, 0, 2], [1, 1, 0]]).as_occasions()
        Frequencies({1: 2, 2: 1}, occasions=2)
        """
        if len(self) == 1:
            raise InputError(
                "There is only one sample, and an incidence table needs several. If a column names "
                "the plots or nights, give it as --sample-column."
            )
        if not isinstance(ordered, bool | np.bool_):
            raise InputError(f"ordered must be true or false, not {ordered!r}.")
        if ordered:
            _check_dates(self.names)
        totals = self._known_totals()
        table = Frequencies.from_counts(totals.samples, len(self))
        if totals.places is not None:
            places = totals.places[totals.samples == 1].astype(np.int64)
            earlier = Frequencies.from_counts(totals.earlier, len(self) // 2)
            sizes = np.concatenate([batch.observed for _, batch in self._batches()])
            uniques = np.bincount(places, minlength=len(self))
            held = held_by_units(self._counts, totals.samples) if self._has_own_counts() else None
            table._units = Units(uniques, bool(ordered), earlier, bool(are_unequal(sizes)), held)
        elif ordered:
            raise InputError("These samples were stored without their order. Read them again.")
        return table

    def _known_totals(self) -> Totals:
        if self._totals is None and self._counts is not None and not self[0].occasions:
            self._totals = Samples.from_matrix(self._counts)._totals
        if self._totals is None:
            raise InputError(
                "These samples do not say which of their classes are the same, so they cannot be "
                "combined. That needs a matrix or records, and no occasions of their own."
            )
        return self._totals

    def _has_own_counts(self) -> bool:
        """Whether the matrix is known, and its owner has not changed it since."""
        if self._counts is None or self._totals is None:
            return self._counts is not None
        return bool((self._counts.sum(axis=0, dtype=float) == self._totals.counts).all())

    def drop(self, *names: str) -> "Samples":
        """The other samples."""
        for name in names:
            _ = self[name]
        if set(names) == set(self.names):
            raise InputError("That would drop every sample.")
        others = Samples({name: data for name, data in self.items() if name not in names})
        others.effort_unit = self.effort_unit
        if self._has_own_counts():
            others._counts = self._counts[[self._positions[name] for name in others.names]]
        return others

    @classmethod
    def _of(cls, stack: Stack, names: Iterable[object] | None) -> Self:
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


def _names(names: Iterable[object] | None, length: int) -> Sequence[str]:
    texts = tuple(map(str, range(1, length + 1) if names is None else names))
    if len(texts) != length:
        raise InputError(f"There are {len(texts)} names for {length} samples.")
    if len(set(texts)) < length:
        name, times = Counter(texts).most_common(1)[0]
        raise InputError(f"{times} samples are named {name!r}. Give each its own name.")
    return texts


def _add_groups(groups: list[Any]) -> Profiles:
    """Separate groups of units that were sought on the same lists."""
    first = groups[0]
    if any((each.names, each.occasions) != (first.names, first.occasions) for each in groups):
        raise InputError("Only samples with the same lists can be pooled.")
    patterns = np.vstack([each.patterns for each in groups])
    frequencies = np.concatenate([each.frequencies for each in groups])
    return Profiles.from_matrix(
        patterns, first.occasions, frequencies=frequencies, names=first.names
    )


def samples_of(records: Records, lone_name: str, occasions: Sequence[int]) -> Samples:
    """`occasions` may be none, one for all, or one for each list."""
    first = records.groups[0]
    if first.source is None and len(occasions) > 1:
        raise InputError(f"Without lists there is one number of occasions, not {len(occasions)}.")
    if records.values is not None or first.source is not None or first.occasion is not None:
        samples = Samples(records.by_sample(lone_name, occasions))
        # A lone sample has none to be compared with, and is spared the import of SciPy.
        if records.values is None and first.source is None and len(samples) > 1:
            samples._counts = records.incidences(lone_name)
        return samples
    names = [group.sample or lone_name for group in records.groups]
    return Samples.from_matrix(records.matrix(), names=names, occasions=next(iter(occasions), None))


def _check_dates(names: Sequence[str]) -> None:
    if all(map(_DATE.fullmatch, names)):
        for first, second in pairwise(names):
            if first > second:
                raise InputError(
                    f"The samples are to be in order, but {first} comes before {second}. Sort the "
                    "rows or columns by date, with the earliest first."
                )


def are_samples(given: object) -> bool:
    """Whether this is data that `Samples` takes, as against a matrix, a frame or estimates."""
    items = given if isinstance(given, list | tuple) else ()
    return isinstance(given, Samples | Data) or any(
        isinstance(item, Data) for item in (given.values() if isinstance(given, Mapping) else items)
    )


def singletons(data: Data, times: int = 1) -> int:
    """The classes that were seen once in all, or so many times."""
    if isinstance(data, Frequencies):
        return data[times]
    return int(data.frequencies[data.patterns.sum(axis=1) == times].sum())


def with_effort_unit(samples: Samples, word: str | None) -> Samples:
    if word is None:
        return samples
    named = copy(samples)
    named.effort_unit = checked_unit(word)
    return named


def keep_counts(samples: Samples, matrix: Matrix) -> None:
    """Tell samples that were made one by one which of their classes are the same."""
    if samples._counts is not None or matrix.shape[0] != len(samples):
        return
    if all(isinstance(data, Frequencies) and not data.tail for data in samples):
        samples._counts = matrix.tocsr() if hasattr(matrix, "tocsr") else matrix


def counts_of(samples: Samples) -> Matrix:
    """The dense or CSR matrix behind the samples, with a row for each."""
    if (matrix := samples._counts) is None:
        raise InputError(
            "These samples do not say which of their classes are the same. That needs a matrix of "
            "counts, records, or files that name their classes, and no pooled tail. Give the "
            "column of their names as --class-column, or --format incidence for 0 and 1."
        )
    if not samples._has_own_counts():
        raise InputError("The matrix was changed after these samples were made. Make them again.")
    return matrix.astype(np.float64) if matrix.dtype.kind in "bO" else matrix


def side_by_side(samples: Samples) -> Samples:
    """Two samples as the populations of one table. Any others are left as they are."""
    if len(samples) != 2 or not all(isinstance(data, Frequencies) for data in samples):
        return samples
    counts: Any = counts_of(samples)
    counts = (counts.toarray() if hasattr(counts, "toarray") else counts).T
    occasions: Any = [data.occasions for data in samples]
    table = Profiles.from_matrix(counts, occasions if any(occasions) else None, names=samples.names)
    return Samples({" and ".join(samples.names): table})


def with_tail(samples: Samples, tail: int | None) -> Samples:
    """The samples with their counts of `tail` and above pooled."""
    if tail is None:
        return samples
    tables = {name: data for name, data in samples.items() if isinstance(data, Frequencies)}
    if len(tables) < len(samples):
        raise InputError("A tail does not apply to lists.")
    pooled = Samples(
        {k: Frequencies(v.to_dict(), v.occasions, tail=tail) for k, v in tables.items()}
    )
    pooled._totals, pooled._tail = samples._totals, tail
    return pooled


def within_population(batch: Batch, size: int | None) -> Batch:
    """The same tables, as drawn without replacement from so many individuals or occasions."""
    if size is None:
        return batch
    if not isinstance(batch, Stack):
        raise InputError(
            "population_size goes with frequency tables, and not with lists or surveys."
        )
    if batch.has_tails and not batch.occasions:
        raise InputError(
            "population_size needs the number of individuals in the sample, which a pooled tail "
            "hides. Give every count on its own."
        )
    if (most := batch.efforts.max()) > size:
        what = "occasions" if batch.occasions else "individuals"
        hint = " If it counts samples, such as plots, add --as-occasions." * (len(batch) > 1)
        raise InputError(
            f"population_size is {size:,}, but a sample has {most:,.0f} {what}. It is the number "
            f"of {what} in the whole population, and not of classes.{hint}"
        )
    return replace(batch, population_size=size)


def batches(samples: Samples) -> Iterator[tuple[Ints, Batch]]:
    """The samples that can share a batch, with their positions."""
    return samples._batches()
