"""The same classes seen through several lists, sites or survey methods."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError, unknown
from jaxest.data._frequencies import Frequencies
from jaxest.data._unwrap import unwrap
from jaxest.data._validate import Ints, check_total, frozen, integer, whole_numbers

Pattern = tuple[int, ...]


class Profiles:
    """How many classes show each pattern of counts over K subsamples.

    Only the patterns that occur are stored.

    Args:
        frequencies: a mapping from a pattern, such as (1, 0, 3), to its number of classes.
            A pattern of single digits may be text, such as "101".
        occasions: the number of occasions of each subsample, or one number for all. Lists have
            1. None means Poisson sampling.
        names: a name for each subsample.

    >>> lists = Profiles({"10": 69, "01": 55, "11": 21}, occasions=1)
    >>> lists.observed, lists.margin(0)
    (145, Frequencies({1: 90}, occasions=1))
    """

    __slots__ = ("_frequencies", "_names", "_occasions", "_patterns")

    def __init__(
        self,
        frequencies: Mapping[Any, Any],
        occasions: int | Sequence[int] | None = None,
        *,
        names: Iterable[object] | None = None,
    ) -> None:
        if not hasattr(frequencies, "items") or hasattr(frequencies, "columns"):
            raise InputError(
                "Profiles takes a mapping from pattern to frequency. For a table with a row a "
                "class, use Profiles.from_matrix."
            )
        pairs = [(as_pattern(key), value) for key, value in frequencies.items()]
        if len(lengths := {len(key) for key, _ in pairs}) != 1:
            raise InputError(
                f"The patterns have {sorted(lengths)} entries; each needs one for every subsample."
                if pairs
                else "Profiles needs at least one pattern."
            )
        patterns = whole_numbers(
            [key for key, _ in pairs],
            lambda i: f"An entry of pattern {pairs[i // min(lengths)][0]}",
        )
        values = _frequencies([f for _, f in pairs], len(pairs), lambda i: f"pattern {pairs[i][0]}")
        if values[~patterns.any(axis=1)].any():
            raise InputError(
                "A frequency is given for the pattern of zeros, but the classes never seen are "
                "what jaxest estimates. Leave that entry out."
            )
        self._store(patterns, values, occasions, names)

    @classmethod
    def from_matrix(
        cls,
        counts: Any,
        occasions: int | Sequence[int] | None = None,
        *,
        frequencies: ArrayLike | None = None,
        names: Iterable[object] | None = None,
    ) -> Self:
        """From counts with a row a class and a column a subsample. Rows of zeros are skipped.

        A row stands for as many classes as its entry in `frequencies`, or for one.
        """
        matrix, _, columns = unwrap(counts)
        matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        rows, width = matrix.shape
        patterns = whole_numbers(
            matrix, lambda i: f"The count in row {i // width + 1}, column {i % width + 1}"
        )
        given = np.ones(rows, np.int64) if frequencies is None else frequencies
        values = _frequencies(given, rows, lambda i: f"row {i + 1}")
        data = cls.__new__(cls)
        data._store(patterns, values, occasions, columns if names is None else names)
        return data

    def _store(
        self,
        patterns: Ints,
        values: Ints,
        occasions: int | Sequence[int] | None,
        names: Iterable[object] | None,
    ) -> None:
        width = patterns.shape[1]
        self._names = tuple(map(str, range(1, width + 1) if names is None else names))
        if not width or len(set(self._names)) != width or len(self._names) != width:
            raise InputError(f"Expected subsamples with {width} distinct names, not {self._names}.")
        check_total(values)
        patterns, inverse = distinct_rows(patterns)
        values = np.bincount(inverse, values, len(patterns)).astype(np.int64)
        seen = (values > 0) & patterns.any(axis=1)
        self._patterns, self._frequencies = frozen(patterns[seen]), frozen(values[seen])
        self._occasions = None if occasions is None else self._checked(occasions)

    def _checked(self, occasions: Any) -> Pattern:
        given = list(occasions) if np.ndim(occasions) else [occasions] * len(self._names)
        if len(given) != len(self._names):
            raise InputError(
                f"occasions has {len(given)} entries for {len(self._names)} subsamples."
            )
        checked = tuple(integer(m, "occasions", 1) for m in given)
        largest = self._patterns.max(axis=0, initial=0)
        for name, count, m in zip(self._names, largest, checked, strict=True):
            if count > m:
                raise InputError(
                    f"A count of {count} in subsample {name} is impossible with {m} occasions."
                )
        return checked

    @property
    def patterns(self) -> Ints:
        """The patterns that occur, a row each, in ascending order."""
        return self._patterns

    @property
    def frequencies(self) -> Ints:
        """The number of classes with each of `patterns`."""
        return self._frequencies

    @property
    def occasions(self) -> Pattern | None:
        """The occasions of each subsample; None for Poisson sampling."""
        return self._occasions

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the subsamples; "1", "2", ... unless given."""
        return self._names

    @property
    def observed(self) -> int:
        """The number of classes seen in any subsample."""
        return int(self._frequencies.sum())

    def to_dict(self) -> dict[Pattern, int]:
        """The non-zero frequencies, by pattern."""
        keys = map(tuple, self._patterns.tolist())
        return dict(zip(keys, self._frequencies.tolist(), strict=True))

    @property
    def are_lists(self) -> bool:
        """Whether each subsample has one occasion, and so holds a class or does not."""
        return set(self._occasions or ()) == {1}

    @property
    def can_pool(self) -> bool:
        """Whether `pool` takes these subsamples."""
        return len(self._occasions or ()) <= 1 or self.are_lists

    def pool(self) -> Frequencies:
        """The subsamples added into one. Lists become the occasions of one survey."""
        if not self.can_pool:
            raise InputError(
                "Binomial subsamples cannot be pooled: a sum of binomial counts is binomial only "
                "if a class is equally detectable in all of them. Give the Profiles to `moment`, "
                "which needs no such assumption."
            )
        return self._tabulated(self._patterns.sum(axis=1), self._occasions and sum(self._occasions))

    def margin(self, subsample: int | str) -> Frequencies:
        """One subsample on its own, by position from 0 or by name."""
        column = self._column(subsample)
        return self._tabulated(
            self._patterns[:, column], self._occasions and self._occasions[column]
        )

    def select(self, *subsamples: int | str) -> "Profiles":
        """The joint margin of some subsamples, in the order given."""
        columns = [self._column(subsample) for subsample in subsamples]
        return self.from_matrix(
            self._patterns[:, columns],
            self._occasions and [self._occasions[k] for k in columns],
            frequencies=self._frequencies,
            names=[self._names[k] for k in columns],
        )

    def drop(self, *subsamples: int | str) -> "Profiles":
        """The data without these subsamples. Classes that only they saw are then unseen."""
        dropped = set(map(self._column, subsamples))
        if len(dropped) == len(self._names):
            raise InputError("That would drop every subsample.")
        return self.select(*(k for k in range(len(self._names)) if k not in dropped))

    def merge(self, *subsamples: int | str, name: str | None = None) -> "Profiles":
        """The data with these subsamples as one, in the place of the first.

        Merged lists hold every class that any of them does, and merged counts are added.

        >>> Profiles({"100": 5, "010": 4, "011": 2, "101": 1}, 1).merge(0, 1).to_dict()
        {(1, 0): 9, (1, 1): 3}
        """
        columns = list(dict.fromkeys(map(self._column, subsamples)))
        if len(columns) < 2:
            raise InputError("Name at least two different subsamples to merge.")
        if self._occasions and any(self._occasions[k] > 1 for k in columns):
            raise InputError(
                "Surveys of several occasions cannot be merged, since the sum of their counts is "
                "not binomial. Turn them into lists first, with presence()."
            )
        patterns, names = self._patterns.copy(), list(self._names)
        combine: Any = np.max if self._occasions else np.sum
        patterns[:, columns[0]] = combine(self._patterns[:, columns], axis=1)
        names[columns[0]] = name or "+".join(self._names[k] for k in columns)
        whole = self.from_matrix(
            patterns, self._occasions, frequencies=self._frequencies, names=names
        )
        return whole.drop(*columns[1:])

    def presence(self) -> "Profiles":
        """The subsamples as lists: only whether each saw the class."""
        seen = self._patterns > 0
        return self.from_matrix(seen, 1, frequencies=self._frequencies, names=self._names)

    def _column(self, subsample: int | str) -> int:
        if isinstance(subsample, Integral):
            return integer(subsample, "A subsample's position", 0, len(self._names) - 1)
        if subsample not in self._names:
            raise unknown("subsample", subsample, self._names)
        return self._names.index(str(subsample))

    def _tabulated(self, counts: Ints, occasions: Any) -> Frequencies:
        distinct, inverse = np.unique(counts, return_inverse=True)
        values = np.bincount(inverse, self._frequencies, len(distinct)).astype(np.int64)
        return Frequencies._of(distinct[distinct > 0], values[distinct > 0], occasions, None)

    def __reduce__(self) -> tuple[object, ...]:  # A copy must be read-only too.
        build = partial(self.from_matrix, frequencies=self._frequencies, names=self._names)
        return build, (self._patterns, self._occasions)

    def _key(self) -> tuple[object, ...]:
        arrays = self._patterns.tobytes(), self._frequencies.tobytes()
        return *arrays, len(self._names), self._occasions

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profiles) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        shown = zip(self._patterns[:40].tolist(), self._frequencies.tolist(), strict=False)
        pairs = [f"{tuple(key)}: {f}" for key, f in shown] + ["..."] * (len(self._patterns) > 40)
        return f"Profiles({{{', '.join(pairs)}}}, occasions={self._occasions})"


def as_pattern(key: object) -> tuple[Any, ...]:
    if isinstance(key, str) and key.isascii() and key.isdigit():
        return tuple(map(int, key))
    if isinstance(key, tuple) and not any(map(np.ndim, key)):
        return key
    raise InputError(f"{key!r} is not a pattern. Use a tuple such as (1, 0, 2), or text: '102'.")


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in ascending order, and which of them each row is."""
    # Sorting one packed integer a row is many times as fast as sorting the rows.
    keys, span = np.zeros(len(rows), np.int64), 1
    for column, largest in zip(rows.T, rows.max(axis=0, initial=0).tolist(), strict=True):
        if span * (largest + 1) >= 2**62:
            keys, span = np.unique(keys, return_inverse=True)[1], len(rows)
            column, largest = np.unique(column, return_inverse=True)[1], min(largest, len(rows))
        keys, span = keys * (largest + 1) + column, span * (largest + 1)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], inverse


def _frequencies(values: ArrayLike, length: int, where: Callable[[int], str]) -> Ints:
    checked = whole_numbers(values, lambda i: f"The frequency of {where(i)}")
    if checked.shape != (length,):
        raise InputError(f"Expected {length} frequencies, not an array of shape {checked.shape}.")
    return checked
