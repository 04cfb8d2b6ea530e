"""Data as pytrees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from jaxest.common import InputError
from jaxest.data import Data, Frequencies, Pattern, Profiles, Samples, namespace

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import Float


class Histogram(NamedTuple):
    """How many classes were seen each number of times. Leading axes make a batch of histograms.

    Attributes:
        counts: the numbers of times, in any order; 0 marks padding. They are labels, and so carry
            no derivative.
        frequencies: the classes seen so often. They need not be whole, except to resample.
        occasions: M for binomial sampling; None for Poisson sampling.
        tail: the count that stands for itself or more; None or infinity if there is none.

    >>> seen = Histogram(np.array([1, 2, 5]), np.array([30.0, 8, 1]))
    >>> float(seen.observed), float(seen.individuals), float(seen.frequency(2))
    (39.0, 51.0, 8.0)
    """

    counts: Float[Array, "*#batch cells"]
    frequencies: Float[Array, "*batch cells"]
    occasions: Float[Array, "*#batch"] | float | None = None
    tail: Float[Array, "*#batch"] | int | None = None

    @property
    def observed(self) -> Float[Array, "*batch"]:
        """The classes seen, Σ f_j."""
        return self._total(lambda j: j > 0)

    @property
    def individuals(self) -> Float[Array, "*batch"]:
        """The sightings, Σ j f_j. A pooled tail makes it too low."""
        return self._total(lambda j: j)

    def frequency(self, count: int) -> Float[Array, "*batch"]:
        """f_j, wherever it stands among the cells; 0 if no cell has that count."""
        return self._total(lambda j: j == count)

    def _total(self, weigh: Callable[[Any], Any]) -> Any:
        counts, frequencies = (namespace(each).asarray(each) for each in self[:2])
        if not counts.ndim:
            raise InputError(
                "counts is one number here, as if jax.vmap had mapped it along with replicates of "
                "the frequencies. Map only those, with in_axes=Histogram(None, 0), or use "
                "pure.bootstrap."
            )
        weights = weigh(counts).astype(float)
        weights = namespace(weights).broadcast_to(weights, frequencies.shape)
        return (weights * frequencies.astype(float)).sum(axis=-1)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Overlaps:
    """How many classes show each pattern over several lists or surveys.

    Only `frequencies` is traced. The rest is static, and so new patterns compile anew.

    Attributes:
        frequencies: the classes with each pattern. Leading axes make a batch.
        patterns: each a tuple with an entry for every list, such as (1, 0, 1).
        occasions: as for `jaxest.Profiles`; 1 means lists.
        names: of the lists, for the methods that name them.

    >>> float(Overlaps(np.array([69.0, 55, 21]), ((1, 0), (0, 1), (1, 1))).observed)
    145.0
    """

    frequencies: Float[Array, "*batch patterns"]
    patterns: tuple[Pattern, ...] = field(metadata={"static": True})
    occasions: tuple[int, ...] | int | None = field(default=1, metadata={"static": True})
    names: tuple[str, ...] | None = field(default=None, metadata={"static": True})

    @property
    def observed(self) -> Float[Array, "*batch"]:
        """The classes seen."""
        return self.frequencies.sum(axis=-1)

    def _replace(self, **changes: Any) -> Overlaps:
        return replace(self, **changes)


def histogram(data: Data | Samples | Mapping[str, Data] | Iterable[Data]) -> Any:
    """Data as a pytree of NumPy arrays in float64.

    `Frequencies` give a `Histogram`, and `Profiles` give `Overlaps`. Several samples give a stack
    with a row a sample, padded with zeros, which `jax.vmap` takes as it is.

    >>> histogram(Frequencies({1: 30, 2: 8, 5: 1})).counts
    array([1., 2., 5.])
    >>> histogram([Frequencies([3, 1]), Frequencies([7])]).frequencies
    array([[3., 1.],
           [7., 0.]])
    """
    if isinstance(data, Frequencies | Profiles):
        return jax.tree.map(lambda array: array[0], histogram([data]))
    if isinstance(data, Histogram | Overlaps) or not isinstance(data, Iterable):
        raise InputError(f"histogram takes Frequencies, Profiles or Samples, not {data!r:.80}.")
    tables: list[Any] = list(data if isinstance(data, Samples) else Samples(data))
    if not tables:
        raise InputError("There are no samples.")
    if len({(type(each), each.occasions is None) for each in tables}) > 1:
        raise InputError(
            "These samples were drawn in different ways, so they make no one stack. Make a "
            "histogram for each kind: individuals, occasions and lists."
        )
    return _of_profiles(tables) if isinstance(tables[0], Profiles) else _of_frequencies(tables)


def _of_frequencies(tables: list[Frequencies]) -> Histogram:
    counts, frequencies = np.zeros((2, len(tables), max(1, *(len(t.counts) for t in tables))))
    for row, table in enumerate(tables):
        cells = slice(len(table.counts))
        counts[row, cells], frequencies[row, cells] = table.counts, table.frequencies
    occasions: Any = tables[0].occasions and np.array([t.occasions for t in tables], float)
    tails: Any = np.array([table.tail or np.inf for table in tables], float)
    return Histogram(counts, frequencies, occasions, tails if np.isfinite(tails).any() else None)  # type: ignore[arg-type]


def _of_profiles(tables: list[Profiles]) -> Overlaps:
    first, by_pattern = tables[0], [table.to_dict() for table in tables]
    if len({(tuple(table.names), table.occasions) for table in tables}) > 1:
        raise InputError("These samples differ in their lists, so they make no one stack.")
    patterns = tuple(sorted(set().union(*by_pattern))) or ((1,) * len(first.names),)
    frequencies: Any = np.array([[each.get(x, 0) for x in patterns] for each in by_pattern], float)
    return Overlaps(frequencies, patterns, first.occasions, tuple(first.names))
