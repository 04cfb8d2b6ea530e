"""Whatever a host call is given, as `Samples`."""

from collections.abc import Iterable, Mapping
from typing import Any

import jax
import numpy as np

from jaxest.common import InputError, traced
from jaxest.data import Data, Samples
from jaxest.pytrees import Histogram, Overlaps, as_data, is_known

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
        if not is_known(given):
            raise traced()
        return as_data(given)
    if isinstance(given, Mapping):
        return {name: _as_data(each) for name, each in given.items()}
    return [*map(_as_data, given)] if isinstance(given, list | tuple) else given
