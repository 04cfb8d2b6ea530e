"""One traced histogram, in the form in which methods take their tables."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxest.data import NO_TAIL, Stack
from jaxest.pure._data import Histogram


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
        rest = jnp.sum(jnp.where(listed, 0.0, self.frequencies))
        # The kernels read the first two cells, so there are at least two.
        padding = (0, max(2 - len(counts), 0))
        return jnp.append(rest, jnp.pad(cells, padding))[None], jnp.pad(counts, padding)[None]

    def cells(self, terms: Any, width: int | None = None) -> Any:
        width = int(terms) + 1 if width is None else width
        listed = self.counts <= jnp.minimum(terms, self.tails - 1)[0]
        places = jnp.where(listed, self.counts, 0)[None, :] == np.arange(width)[:, None]
        return jnp.sum(jnp.where(places, self.frequencies[None, :], 0.0), axis=1)[None]
