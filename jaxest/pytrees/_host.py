"""From a pytree back to the data that it stands for."""

from collections import Counter
from typing import Any

import jax
import numpy as np

from jaxest.common import InputError, in_float64
from jaxest.data import Data, Frequencies, Profiles, Samples
from jaxest.pytrees._checks import checked
from jaxest.pytrees._data import Histogram, Overlaps


@in_float64
def as_data(given: Histogram | Overlaps | Data) -> Data | Samples:
    """A batch becomes samples in the order of its rows, which are named "1", "2", ..."""
    if isinstance(given, Data):
        return given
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
