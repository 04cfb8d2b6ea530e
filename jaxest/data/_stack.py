"""Many frequency tables in flat arrays, so that a table of samples needs no loop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from jaxest.data._frequencies import Frequencies, Units, units_of
from jaxest.data._validate import Floats, Ints

NO_TAIL = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class Stack:
    """Frequency tables with one sampling model. Table i is `starts[i]:starts[i + 1]`.

    `cells(terms)` has a row a table: the classes seen more often, and then f1 to f_terms. It also
    has `observed`, `individuals`, `largest` and `occasions`, and `stack[i]` is one `Frequencies`.
    `xp` is NumPy on the host and `jax.numpy` in a trace.
    """

    starts: Ints
    counts: Ints
    frequencies: Ints
    tails: Ints
    occasions: int | None
    # Which tables were given as a vector that looks like one count a class.
    doubtful: Any = False
    units: Sequence[Units | None] = ()  # For each table, or empty.
    # The individuals, or occasions, from which each sample was drawn without replacement.
    population_size: int | None = None

    @classmethod
    def of(cls, tables: Sequence[Frequencies]) -> Self:
        return cls(
            np.cumsum([0, *(len(table.counts) for table in tables)]),
            np.concatenate([table.counts for table in tables]),
            np.concatenate([table.frequencies for table in tables]),
            np.array([table.tail or NO_TAIL for table in tables]),
            tables[0].occasions,
            np.array([table.looks_like_counts for table in tables]),
            [units_of(table) for table in tables],
        )

    def __len__(self) -> int:
        return len(self.tails)

    def __getitem__(self, row: int) -> Frequencies:
        span = slice(self.starts[row], self.starts[row + 1])
        tail = None if self.tails[row] == NO_TAIL else int(self.tails[row])
        return Frequencies._of(self.counts[span], self.frequencies[span], self.occasions, tail)

    @property
    def xp(self) -> Any:
        """`numpy`; or `jax.numpy`, where `jaxest.pure` gives a method one traced table."""
        return np

    @property
    def binomial(self) -> bool:
        return self.occasions is not None

    @property
    def has_tails(self) -> bool:
        """Whether any table may have a pooled tail."""
        return bool((self.tails != NO_TAIL).any())

    @property
    def lengths(self) -> Ints:
        """The number of counts that occur in each table."""
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def rows(self) -> Ints:
        """The table of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def total(self, values: Ints | Floats) -> Floats:
        """The sum over each table of one value an entry."""
        totals, filled = np.zeros(len(self)), self.lengths > 0
        totals[filled] = np.add.reduceat(values, self.starts[:-1][filled])
        return totals

    @cached_property
    def observed(self) -> Floats:
        return self.total(self.frequencies)

    @cached_property
    def singletons(self) -> Floats:
        """The classes with the count 1, or in a tail from 1. It is a table's first entry."""
        found, filled = np.zeros(len(self)), self.lengths > 0
        firsts = self.starts[:-1][filled]
        found[filled] = self.frequencies[firsts] * (self.counts[firsts] == 1)
        return found

    @cached_property
    def doubletons(self) -> Floats:
        return self.cells(2)[:, 2]

    @cached_property
    def individuals(self) -> Floats:
        return self.total(self.counts * self.frequencies.astype(np.float64))

    @property
    def efforts(self) -> Floats:
        """The occasions of each table, or else its individuals."""
        return self.xp.full(len(self), self.occasions, float) if self.binomial else self.individuals

    @property
    def times_left(self) -> Floats:
        """The rest of each population, in units of its sample."""
        if self.population_size is None:
            return np.full(len(self), np.inf)
        efforts = np.maximum(self.efforts, 1)
        return (self.population_size - efforts) / efforts

    def _common_factor(self, values: Ints) -> Ints:
        """The greatest common divisor over each table of one value an entry."""
        return np.gcd.reduceat(np.append(values, 0), self.starts[:-1])

    @cached_property
    def largest(self) -> Ints:
        """The largest count that is known exactly; 0 if there is none."""
        last = self.starts[1:] - (self.tails != NO_TAIL)
        return np.where(last > self.starts[:-1], np.append(0, self.counts)[last], 0)

    def distinct(self, limits: Ints, round_up: Callable[[int], int]) -> tuple[Floats, Ints]:
        """Like `cells`, but with a cell only for each count that occurs; and those counts."""
        listed = self.counts <= np.minimum(limits, self.tails - 1)[self.rows]
        columns = np.where(listed, np.arange(len(self.counts)) - self.starts[self.rows] + 1, 0)
        width = round_up(int(columns.max(initial=0))) + 1
        counts = np.zeros((len(self), width), np.int64)
        counts[self.rows, columns] = self.counts
        flat = np.bincount(self.rows * width + columns, self.frequencies, len(self) * width)
        return flat.reshape(len(self), width).astype(np.float64), counts[:, 1:]

    def cells(self, terms: int | Ints, width: int | None = None) -> Floats:
        """A row a table: the classes not listed, then f_1 .. f_terms, padded with zeros.

        A pooled tail is never listed, since its counts are not known.
        """
        limit = np.minimum(terms, self.tails - 1)
        most = terms if isinstance(terms, int) else int(terms.max())
        width = most + 1 if width is None else width
        # Counts ascend from 1, so only a table's first few entries can be listed.
        entries = self.starts[:-1, None] + np.arange(most)
        counts = self.counts.take(entries, mode="clip") if len(self.counts) else entries
        listed = (entries < self.starts[1:, None]) & (counts <= limit[:, None])
        cells = np.zeros((len(self), width))
        cells[np.nonzero(listed)[0], counts[listed]] = self.frequencies[entries[listed]]
        cells[:, 0] = self.observed - cells.sum(axis=1)
        return cells
