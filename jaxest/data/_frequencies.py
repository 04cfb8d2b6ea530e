"""The frequency table of one sample."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError
from jaxest.data._validate import (
    Floats,
    Ints,
    as_array,
    check_total,
    frozen,
    integer,
    whole_numbers,
)

_FEWEST_JUDGED = 8
_LEAST_OVERLAP = 0.9


class Units(NamedTuple):
    """What the plots or nights of an incidence table show beyond its frequencies."""

    uniques: Ints  # For each unit, the classes that no other has.
    ordered: bool  # Whether they are the first of a series.
    earlier: "Frequencies"  # The table of the first half of them.
    are_unequal: bool  # Whether they differ too much in size to pass for equal occasions.
    held: Floats | None = None  # By unit and `unit_bins`. An earlier release's pickle has none.


def are_unequal(sizes: Floats) -> Any:
    """Whether lists or units of these sizes overlap a tenth less than equal ones would."""
    total = sizes.sum() + 1e-100
    is_less = 1 - sizes @ sizes / total**2 < _LEAST_OVERLAP * (1 - 1 / max(len(sizes), 1))
    return is_less & (len(sizes) > 1)


class Frequencies:
    """How many classes were seen once, twice, and so on.

    Counts and frequencies are whole numbers up to 2⁵³, and nothing is rounded. `data[j]` is f_j.

    Args:
        frequencies: f1, f2, ... in order, or a mapping from a count j to f_j. Only the
            non-zero entries are stored. A key such as ``"12+"`` declares a pooled tail.
        occasions: M, if each class could be seen at most once on each of M occasions
            (binomial sampling). None means Poisson sampling.
        tail: the count from which classes are pooled: with ``tail=12``, all that is known of
            the classes at 12 or above is that they were seen at least 12 times.

    >>> data = Frequencies({1: 43, 2: 16, 7: 1}, occasions=18)
    >>> data.observed, data[2], data[3]
    (60, 16, 0)
    """

    __slots__ = ("_counts", "_frequencies", "_occasions", "_tail", "_units", "looks_like_counts")

    def __init__(
        self,
        frequencies: Mapping[Any, Any] | ArrayLike,
        occasions: int | None = None,
        *,
        tail: int | None = None,
    ) -> None:
        labelled = hasattr(frequencies, "items") and not hasattr(frequencies, "columns")
        if labelled:
            counts, values, tail = _from_pairs(frequencies.items(), tail)  # type: ignore[union-attr]
        else:
            values = _vector(frequencies, "frequency")
            counts = np.arange(1, len(values) + 1)
        self._store(counts, values, occasions, tail)
        # A frame's column is labelled by its row numbers, which are no counts either.
        if not isinstance(frequencies, Mapping):
            self.looks_like_counts = _looks_like_counts(values)

    @classmethod
    def from_counts(
        cls,
        counts: Mapping[Any, Any] | ArrayLike,
        occasions: int | None = None,
        *,
        tail: int | None = None,
    ) -> Self:
        """Tabulate one count a class. Zeros are skipped.

        >>> Frequencies.from_counts([3, 1, 1, 12, 0])
        Frequencies({1: 2, 3: 1, 12: 1})
        """
        values = _vector(list(counts.values()) if isinstance(counts, Mapping) else counts, "count")
        return cls._of(*np.unique(values[values > 0], return_counts=True), occasions, tail)

    @classmethod
    def _of(
        cls,
        counts: Ints,
        values: Ints,
        occasions: int | None,
        tail: int | None,
        units: Units | None = None,
    ) -> Self:
        """From distinct, ascending counts that are known to be positive integers."""
        data = cls.__new__(cls)
        data._store(counts, values, occasions, tail)
        data._units = units
        return data

    def _store(self, counts: Ints, values: Ints, occasions: int | None, tail: int | None) -> None:
        check_total(values)
        counts, values = counts[values > 0], values[values > 0]
        if occasions is not None:
            occasions = integer(occasions, "occasions", 1)
            if len(counts) and counts[-1] > occasions:
                raise InputError(
                    f"A count of {counts[-1]} is impossible with {occasions} occasions. "
                    "Correct the occasions, or leave them out if these are abundances."
                )
        if tail is not None:
            tail = integer(tail, "tail", 2)
            if pooled := values[counts >= tail].sum():
                values = np.append(values[counts < tail], pooled)
                counts = np.append(counts[counts < tail], tail)
            if not pooled or tail == occasions:  # Every count is then known exactly.
                tail = None
        self._counts, self._frequencies = frozen(counts), frozen(values)
        self._occasions, self._tail = occasions, tail
        self._units: Units | None = None
        self.looks_like_counts = False

    @property
    def counts(self) -> Ints:
        """The counts j that occur, ascending."""
        return self._counts

    @property
    def frequencies(self) -> Ints:
        """f_j for each of `counts`."""
        return self._frequencies

    @property
    def occasions(self) -> int | None:
        """M for binomial sampling; None for Poisson sampling."""
        return self._occasions

    @property
    def tail(self) -> int | None:
        """The last count, if it stands for itself and all above it."""
        return self._tail

    @property
    def observed(self) -> int:
        """The number of classes seen."""
        return int(self._frequencies.sum())

    @property
    def individuals(self) -> int:
        """The number of sightings; a lower bound if the tail is pooled."""
        return sum(j * f for j, f in self.to_dict().items())

    def to_dict(self) -> dict[int, int]:
        """The non-zero frequencies, by count."""
        return dict(zip(self._counts.tolist(), self._frequencies.tolist(), strict=True))

    def __getitem__(self, count: int) -> int:
        """f_j: the number of classes seen `count` times."""
        return int(self._frequencies[self._counts == integer(count, "A count", 1)].sum())

    # Without this, Python would iterate through __getitem__ for ever.
    __iter__ = None

    def __reduce__(self) -> tuple[object, ...]:  # A copy must be read-only too.
        return self._of, (self._counts, self._frequencies, self._occasions, self._tail, self._units)

    def _key(self) -> tuple[object, ...]:
        return self._counts.tobytes(), self._frequencies.tobytes(), self._occasions, self._tail

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frequencies) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        pairs = [f"{j}: {f}" for j, f in self.to_dict().items()]
        if len(pairs) > 30:
            pairs[20:-1] = ["..."]
        options = {"occasions": self._occasions, "tail": self._tail}
        suffix = "".join(f", {name}={value}" for name, value in options.items() if value)
        return f"Frequencies({{{', '.join(pairs)}}}{suffix})"


def units_of(data: object) -> Units | None:
    """None unless the table came from `Samples.as_occasions`."""
    return data._units if isinstance(data, Frequencies) else None


def from_ascending(counts: Ints, values: Ints, occasions: int | None) -> Frequencies:
    """A table from counts that are known to be distinct, ascending and positive."""
    return Frequencies._of(counts, values, occasions, None)


def _looks_like_counts(values: Ints) -> bool:
    """Whether a vector is jagged, or sorted in a way that no table of frequencies is."""
    if len(values) < _FEWEST_JUDGED:
        return False
    middle, neighbours = values[2:-1], np.maximum(values[1:-2], values[3:])
    spikes = np.count_nonzero(middle >= 2 * neighbours + 5)
    # A table thins out at its end, with gaps among the last single classes.
    ends_in_ones = (values[-_FEWEST_JUDGED + 2 :] == 1).all()
    rises_to_end = (np.diff(values) >= 0).all() and values[1] == values[0] < values[-1]
    return bool(spikes >= max(2, np.count_nonzero(values) / 20) or ends_in_ones or rises_to_end)


def _vector(values: Any, noun: str) -> Ints:
    if isinstance(values, Iterable) and not hasattr(values, "__len__"):
        values = list(values)
    shape = as_array(values).shape
    if len(shape) != 1:
        hint = " For a table of samples, use Samples.from_matrix." if len(shape) == 2 else ""
        got = f"an array of shape {shape}" if shape else f"a {type(values).__name__}"
        raise InputError(f"Expected a flat list with one {noun} an entry, not {got}.{hint}")
    return whole_numbers(values, lambda i: f"The {noun} at position {i + 1}")


def _from_pairs(
    pairs: Iterable[tuple[Any, Any]], tail: int | None
) -> tuple[Ints, Ints, int | None]:
    keys, entries, pooled = [], [], None
    for key, value in pairs:
        if isinstance(key, str) and (match := re.fullmatch(r"\s*([0-9]{1,16})\s*(\+?)\s*", key)):
            key = int(match[1])
            if match[2]:
                pooled = key if pooled is None else min(pooled, key)
        keys.append(key)
        entries.append(value)
    if any(np.ndim(item) for item in (*keys, *entries)):
        raise InputError(
            "Frequencies maps one count to one frequency. For several lists or populations, "
            "use Profiles."
        )
    counts = whole_numbers(keys, lambda _: "A key, which should be a count,")
    values = whole_numbers(entries, lambda i: f"The frequency of count {keys[i]}")
    if values[counts == 0].any():
        raise InputError(
            "A frequency is given for count 0, but the classes seen 0 times are what jaxest "
            "estimates. Leave that entry out; the keys are counts, and start at 1."
        )
    order = np.argsort(counts)
    counts, values = counts[order], values[order]
    if len(repeated := counts[1:][np.diff(counts) == 0]):
        raise InputError(f"Count {repeated[0]} is given twice.")
    if pooled is not None and counts[-1] > pooled:
        raise InputError(f"'{pooled}+' pools every larger count, but {counts[-1]} is given too.")
    if pooled is not None:
        tail = pooled if tail is None else min(pooled, integer(tail, "tail", 2))
    return counts, values, tail
