"""One traced table, in the forms in which methods take their data."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import loops
from jaxest.data import NO_TAIL, Alone, Batch, Profiles, Stack
from jaxest.numerics import computed_once
from jaxest.pytrees import Histogram, Overlaps


def traced(table: Histogram | Overlaps, known_occasions: int | None) -> Batch:
    if isinstance(table, Histogram):
        return TracedStack(table, known_occasions)
    outline = Profiles(dict.fromkeys(table.patterns, 1), table.occasions, names=table.names)
    places = {pattern: place for place, pattern in enumerate(table.patterns)}
    return TracedAlone(outline, table.frequencies[np.array([*map(places.get, outline.to_dict())])])


@dataclass(frozen=True)
class TracedAlone(Alone):
    """`profiles` is an outline, with one class for each pattern."""

    values: jax.Array

    @property
    def xp(self) -> ModuleType:
        return jnp

    @property
    def frequencies(self) -> Any:
        return self.values

    def pool(self) -> Stack:
        counts = jnp.asarray(self.profiles.patterns.sum(axis=1), float)
        return TracedStack(Histogram(counts, self.values), self.profiles.pool().occasions)


class TracedStack(Stack):
    """So a method prepares its problem by the same code as on the host.

    Its cells may be in any order, and may be empty or padding.
    """

    def __init__(self, table: Histogram, known_occasions: int | None) -> None:
        counts, tail, occasions = table.counts.astype(jnp.int64), table.tail, table.occasions
        tails = NO_TAIL if tail is None else jnp.where(jnp.isinf(tail), NO_TAIL, tail.astype(int))  # type: ignore[union-attr]
        vars(self).update(
            counts=counts,
            frequencies=jnp.where(counts > 0, table.frequencies, 0.0),
            tails=jnp.full(1, tails, jnp.int64),
            occasions=known_occasions or (None if occasions is None else occasions.astype(int)),  # type: ignore[union-attr]
            _has_tails=tail is not None,
        )

    @property
    def xp(self) -> Any:
        return jnp

    @property
    def rows(self) -> Any:
        return np.zeros(len(self.counts), np.int64)

    @property
    def singletons(self) -> Any:
        return self.total(self.frequencies * (self.counts == 1))

    def _common_factor(self, values: Any) -> Any:
        return loops.scan(lambda a, b: (jnp.gcd(a, b), None), jnp.int64(0), values)[0][None]

    @property
    def has_tails(self) -> bool:
        return self._has_tails  # type: ignore[attr-defined]

    @property
    def lengths(self) -> Any:
        return self.total(self.frequencies > 0)

    def total(self, values: Any) -> Any:
        return jnp.sum(values, dtype=float)[None]

    @property
    def largest(self) -> Any:
        is_exact = (self.frequencies > 0) & (self.counts < self.tails[0])
        return jnp.max(jnp.where(is_exact, self.counts, 0))[None]

    def distinct(self, limits: Any, round_up: Callable[[int], int]) -> tuple[Any, Any]:
        listed = (self.counts > 0) & (self.counts <= jnp.minimum(limits, self.tails - 1)[0])
        order = jnp.argsort(jnp.where(listed, self.counts, NO_TAIL))
        counts, cells = (jnp.where(listed, x, 0)[order] for x in (self.counts, self.frequencies))
        places = jnp.cumsum(jnp.diff(counts, prepend=0) != 0) - 1  # A count may be given twice.
        counts = jnp.zeros_like(counts).at[places].max(counts)
        cells = jnp.zeros_like(cells).at[places].add(cells)
        # The host has no cell for a count that does not occur, and a cell's place sets its draws.
        order = jnp.argsort(cells == 0, stable=True)
        counts, cells = counts[order], cells[order]
        rest = jnp.sum(jnp.where(listed, 0.0, self.frequencies))
        # The kernels read the first two cells, so there are at least two.
        padding = (0, max(2 - len(counts), 0))
        return jnp.append(rest, jnp.pad(cells, padding))[None], jnp.pad(counts, padding)[None]

    def cells(self, terms: Any, width: int | None = None) -> Any:
        width = int(terms) + 1 if width is None else width
        listed = self.counts <= jnp.minimum(terms, self.tails - 1)[0]
        places = jnp.where(listed, self.counts, 0)[None, :] == np.arange(width)[:, None]
        return computed_once(
            jnp.sum(jnp.where(places, self.frequencies[None, :], 0.0), axis=1)[None]
        )
