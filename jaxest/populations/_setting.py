"""A population and a way of sampling it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from jaxest.common import InputError, in_float64, own_settings
from jaxest.data import (
    LARGEST,
    Data,
    Floats,
    Frequencies,
    Ints,
    Profiles,
    from_ascending,
    integer,
)
from jaxest.methods.contract import is_ours
from jaxest.populations._distributions import Distribution, Recorded, checked_numbers
from jaxest.populations._drawn import Case
from jaxest.populations._functions import Traceable, case_of
from jaxest.populations._halving import draw_patterns, far_above
from jaxest.populations._labels import check_label, checked_tags
from jaxest.populations._on_device import multinomials
from jaxest.populations._quadrature import LARGEST_MEAN, Tail, discretise
from jaxest.populations._rates import community_of
from jaxest.populations._schemes import Scheme
from jaxest.resampling import as_seed, is_key


@dataclass(frozen=True)
class Setting:
    """How classes differ, and how they are sampled.

    Args:
        name: what a sweep calls it. With the seed, it also picks a sweep's random numbers.
        distribution: of a class's rate, or with `occasions` of its probability on each. Or a way
            of sampling, such as `Lists`. Or a JAX function of a key and a size that returns the
            count of each class, or anything else that `Drawn` describes. The size is static.
        occasions: M for binomial sampling, or one for each of several subsamples.
        efforts: for several subsamples, the factor by which each multiplies that rate or
            probability. A `Discrete` distribution of vectors needs none.
        traced: false for a function in NumPy, which gets a `Generator` in place of the key.
        tags: texts or numbers by name, such as a family and a depth. They become fields of a
            sweep's summary, and axes of its map.

    >>> from jaxest.simulate import Gamma
    >>> Setting("geometric", Gamma(1, 1)).probabilities(2).round(6).tolist()
    [0.5, 0.25, 0.125]
    """

    name: str
    distribution: Distribution | Callable[[Any, int], Any]
    occasions: int | Sequence[int] | None = None
    efforts: Sequence[float] | None = None
    traced: bool = field(default=True, kw_only=True, repr=False)
    tags: Mapping[str, str | float] | None = field(
        default=None, kw_only=True, repr=False, hash=False
    )

    _function: ClassVar[Any] = None

    def __post_init__(self) -> None:
        check_label(self.name, "A setting's name")
        is_function = callable(self.distribution) and not hasattr(self.distribution, "support")
        if not (isinstance(self.distribution, Distribution) or is_function):
            raise InputError(
                f"{self.name}: expected a distribution of jaxest.simulate or a function of a key "
                f"and a size, not {self.distribution!r}. Wrap your own distribution in Custom."
            )
        is_scheme = isinstance(self.distribution, Scheme)
        if (is_function and self.efforts is not None) or (is_scheme and self.occasions is not None):
            raise InputError(
                f"{self.name} says itself how it samples. Give no efforts or occasions."
            )
        if is_function:
            is_traced = self.traced and not is_scheme
            function: Any = self.distribution
            object.__setattr__(self, "_function", Traceable(function) if is_traced else function)
        if self.tags is not None:
            object.__setattr__(self, "tags", checked_tags(self.tags))
        if self.occasions is not None:
            listed = np.ravel(np.array(self.occasions, object)).tolist() or [self.occasions]
            given = tuple(integer(m, "occasions", 1, 10**6) for m in listed)
            object.__setattr__(self, "occasions", given if len(given) != 1 else given[0])
        if self.efforts is not None:
            object.__setattr__(
                self, "efforts", tuple(checked_numbers(self.efforts, "efforts").tolist())
            )

    def probabilities(self, largest: int) -> Floats:
        """P(0), P(1), ..., P(largest) of a class's count, for a single sample."""
        return self._cells(*self._all_nodes, integer(largest, "largest", 0, 10**6))

    @cached_property
    def _all_nodes(self) -> tuple[Floats, Floats]:
        """The rates or probabilities of a single sample, with their weights."""
        if self._function:
            raise InputError(f"{self.name} is a function, so its probabilities are not known.")
        nodes, weights, tails = self._population
        if nodes.shape[1] > 1:
            raise InputError(f"{self.name} has several subsamples, and so no single count.")
        # A Gauss-Laguerre rule is ample for what the far tail adds.
        depths, shares = np.polynomial.laguerre.laggauss(12)
        for tail in tails:
            above = tail.share * np.exp(-depths)
            far = tail.distribution._quantile(np.log1p(-above) - np.log(above))
            nodes, weights = (
                np.vstack([nodes, self._values(far)]),
                np.append(weights, tail.weight * shares),
            )
        return nodes[:, 0], weights

    def draw(self, size: int, seed: Any = 0) -> Data:
        """What a sample sees of `size` classes. `seed` is a key, or what `default_rng` takes.

        With a distribution, the table is drawn from its cell probabilities, so the cost hardly
        depends on `size`.
        """
        size = integer(size, "size", 1)
        rng = np.random.default_rng(as_seed(seed) if is_key(seed) else seed)
        if self._function:
            return self._case(size, rng).data
        nodes, weights, _ = self._population
        *in_tails, in_bulk = rng.multinomial(size, self._part_shares)
        far = self._in_tails(in_tails, rng)
        if self._cell_shares is None:
            classes = rng.multinomial(in_bulk, weights / weights.sum()) if in_bulk else 0 * weights
            groups = np.append(classes, np.ones(len(far))).astype(np.int64)
            patterns, found = draw_patterns(np.vstack([nodes, far]), groups, self.occasions, rng)
            data = Profiles.from_matrix(patterns, self.occasions, frequencies=found)
            return data if nodes.shape[1] > 1 else data.margin(0)
        singly = self._counts(far, rng)
        return self._joined(rng.multinomial(in_bulk, self._cell_shares), singly)

    def _case(self, size: int, seed: Any) -> Case:
        if not self._function:
            return Case(self.draw(size, seed))
        try:
            with own_settings():
                return case_of(self._function, size, np.random.default_rng(seed), self.occasions)
        except InputError as error:
            raise InputError(f"The setting {self.name}: {error}") from error

    def _with_community(self, case: Case, size: int, rng: np.random.Generator) -> Case:
        """A table is drawn without its classes' rates. This draws them, given their counts."""
        if self._function or self._has_own_draw or not isinstance(data := case.data, Frequencies):
            return case
        has_tails = bool(self._population[2])
        return case._replace(community=community_of(data, size, *self._all_nodes, has_tails, rng))

    @property
    def _has_own_draw(self) -> bool:
        return type(self).draw is not Setting.draw

    @property
    def _is_own(self) -> bool:
        """Whether its record leaves out some of what it does."""
        is_own_function = self._function is not None and not is_ours(type(self.distribution))
        return self._has_own_draw or is_own_function

    @in_float64
    def _draw_many(self, size: int, seed: int, numbers: range) -> list[Data]:
        """Data sets whose tables are drawn on the device; none if the cells are too many to list.

        Each depends only on `seed` and its number. The few classes in the tails are left to NumPy.
        """
        if not numbers or self._function or self._has_own_draw or self._cell_shares is None:
            return []
        *of_tails, of_bulk = self._part_shares
        tables = multinomials(size, np.append(of_tails, of_bulk * self._cell_shares), seed, numbers)
        drawn = []
        for number, in_tails, table in zip(
            numbers, *np.hsplit(tables, [len(of_tails)]), strict=True
        ):
            singly = in_tails[:0]
            if in_tails.any():
                rng = np.random.default_rng([seed, number])
                singly = self._counts(self._in_tails(in_tails, rng), rng)
            drawn.append(self._joined(table, singly))
        return drawn

    @cached_property
    def _part_shares(self) -> Floats:
        """Of the classes in each tail, and then of all the others."""
        _, weights, tails = self._population
        shares = np.array([*(tail.weight for tail in tails), weights.sum()])
        return shares / shares.sum()

    def _in_tails(self, classes: Iterable[int], rng: np.random.Generator) -> Floats:
        """The rates or probabilities of so many classes from each tail."""
        nodes, _, tails = self._population
        drawn = [self._values(t.draw(n, rng)) for t, n in zip(tails, classes, strict=True) if n]
        return np.vstack([nodes[:0], *drawn])

    def _counts(self, values: Floats, rng: np.random.Generator) -> Ints:
        m: Any = self.occasions
        return rng.binomial(m, values[:, 0]) if m else rng.poisson(values[:, 0])

    def _joined(self, table: Ints, singly: Ints) -> Data:
        """`table` has the classes by count from 0, and `singly` the counts of further classes."""
        counts = np.flatnonzero(table)
        values = table[counts]
        if len(singly):
            counts, inverse = np.unique(np.append(counts, singly), return_inverse=True)
            values = np.bincount(inverse, np.append(values, np.ones(len(singly)))).astype(np.int64)
        m: Any = self.occasions
        return from_ascending(counts[counts > 0], values[counts > 0], m)

    @cached_property
    def _population(self) -> tuple[Floats, Floats, list[Tail]]:
        """Nodes, with a column a subsample; their weights; and the tails."""
        scale = np.max(self.efforts or 1) * np.max(self.occasions or 1)
        nodes, weights, tails = discretise(self.distribution, float(scale))  # type: ignore[arg-type]
        parts = [self._values(part) for part in nodes]
        if len({part.shape[1] for part in parts}) > 1:
            raise InputError(f"{self.name}: the components differ in their number of subsamples.")
        return np.vstack(parts), weights, tails

    def _values(self, values: Floats) -> Floats:
        """Each subsample's rate or probability."""
        columns = values[:, None] if values.ndim == 1 else values
        widths = {columns.shape[1], np.size(self.occasions or 1), np.size(self.efforts or 1)}
        if len(widths - {1}) > 1:
            raise InputError(f"{self.name}: occasions, efforts and support differ in length.")
        columns = columns * np.broadcast_to(self.efforts or 1.0, max(widths))
        if self.occasions and (columns > 1).any():
            raise InputError(
                f"{self.name}: with occasions the distribution is of a probability, but it "
                f"reaches {columns.max():.4g}. Use Beta, or Discrete with values up to 1."
            )
        return np.minimum(columns, LARGEST / 2)

    @cached_property
    def _cell_shares(self) -> Floats | None:
        """The distribution of a count outside the tails, if it is one short enough to list."""
        nodes, weights, _ = self._population
        mean = nodes.max(initial=0) * np.max(self.occasions or 1)
        if nodes.shape[1] > 1 or mean > LARGEST_MEAN or not len(nodes):
            return None
        largest = min(far_above(mean), np.max(self.occasions or LARGEST))
        cells = self._cells(nodes[:, 0], weights, int(largest))
        return cells / cells.sum()

    def _cells(self, nodes: Floats, weights: Floats, largest: int) -> Floats:
        law = stats.binom(self.occasions, nodes) if self.occasions else stats.poisson(nodes)
        pieces = min(largest, largest * len(nodes) // 2**20) + 1
        blocks = np.array_split(np.arange(largest + 1), pieces)
        return np.concatenate([law.pmf(block[:, None]) @ weights for block in blocks])

    def _record(self) -> dict[str, object]:
        sampling = {"occasions": self.occasions, "efforts": self.efforts}
        given = self.distribution
        kind = given._record() if isinstance(given, Recorded) else {"family": "function"}
        tags = {"tags": self.tags} if self.tags else {}
        return {"name": self.name, "distribution": kind, **sampling, **tags}
