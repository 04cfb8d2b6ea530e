"""Whatever a host call is given, as `Samples`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import jax
import numpy as np

from jaxest.common import InputError, in_float64, traced
from jaxest.data import Data, Frequencies, Profiles, Samples
from jaxest.pytrees import Histogram, Overlaps, checked

One = Data | Samples | Histogram | Overlaps
Many = One | Mapping[str, Data] | Iterable[Data]


def as_samples(data: Many) -> Samples:
    # Under the caller's jit, even a constant comes back as a tracer.
    if isinstance(jax.lax.stop_gradient(np.zeros(1)), jax.core.Tracer):
        raise traced()
    found: Any = _as_data(data)
    return (
        found
        if isinstance(found, Samples)
        else Samples([found] if isinstance(found, Data) else found)
    )


def one_sample(data: One) -> tuple[str | None, Samples]:
    if not isinstance(found := _as_data(data), Data | Samples):
        raise InputError(
            f"Expected Frequencies or Profiles, not {type(data).__name__}. Use "
            "Frequencies([f1, f2, ...]) for a frequency table, Frequencies.from_counts for one "
            "count a class, jaxest.read for a file, or jaxest.datasets.load for a name."
        )
    if len(samples := as_samples(found)) != 1:
        raise InputError(
            f"There are {len(samples)} samples. Pick one, or use jaxest.table for all."
        )
    return (None if isinstance(found, Data) else samples.names[0]), samples


def _as_data(given: object) -> object:
    """A pytree as the data that it stands for, also within a list or a mapping."""
    if isinstance(given, jax.core.Tracer):
        raise traced()
    if isinstance(given, Histogram | Overlaps):
        return _of_pytree(given)
    if isinstance(given, Mapping):
        return {name: _as_data(each) for name, each in given.items()}
    return [*map(_as_data, given)] if isinstance(given, list | tuple) else given


@in_float64
def _of_pytree(given: Histogram | Overlaps) -> Data | Samples:
    """A batch becomes samples in the order of its rows, which are named "1", "2", ..."""
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(given)):
        raise traced()
    given = jax.device_get(given)
    table = jax.tree.map(np.asarray, checked(given))
    batch, cells = table.frequencies.shape[:-1], table.frequencies.shape[-1]
    if 0 in batch:
        raise InputError("The batch has no tables in it.")
    rows = table.frequencies.reshape(-1, cells).tolist()
    if isinstance(table, Overlaps):
        tables: list[Data] = [
            Profiles(
                dict(zip(table.patterns, row, strict=True)), table.occasions, names=table.names
            )
            for row in rows
        ]
    else:
        counts = np.broadcast_to(table.counts, (*batch, cells)).reshape(-1, cells).tolist()
        occasions, tails = (np.broadcast_to(each, batch).ravel().tolist() for each in table[2:])
        tables = list(map(_frequencies, counts, rows, occasions, tails))
    return Samples(tables) if batch else tables[0]


def _frequencies(
    counts: list[float], classes: list[float], occasions: Any, tail: Any
) -> Frequencies:
    by_count = Counter[float]()
    for count, frequency in zip(counts, classes, strict=True):
        by_count[count] += frequency  # type: ignore[assignment]
    listed = {int(count): frequency for count, frequency in by_count.items() if count and frequency}
    return Frequencies(listed, occasions, tail=None if tail == np.inf else tail)
