"""Settings that are functions of a key, or a generator, and a size."""

import secrets
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxest.common import InputError
from jaxest.data import Arrays, Data, Frequencies, Profiles, integer
from jaxest.populations._drawn import Case, Community, Drawn
from jaxest.pytrees import Histogram, Overlaps, as_data
from jaxest.runtime import Program, blaming


class Traceable:
    """A function of a key. Its copies on a cluster's worker share their compiled code."""

    def __init__(self, function: Callable[[jax.Array, int], Any]) -> None:
        self.function, self.token = function, secrets.token_hex()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Traceable) and self.token == other.token

    def __hash__(self) -> int:
        return hash(self.token)

    def __call__(self, rng: np.random.Generator, size: int) -> Any:
        return jax.device_get(_drawn((self, size), rng.integers(2**63)))


@Program
def _drawn(static: tuple[Traceable, int], seed: jax.Array) -> Any:
    return static[0].function(jax.random.key(seed), static[1])


def case_of(
    function: Callable[[Any, int], Any], size: int, rng: np.random.Generator, occasions: Any
) -> Case:
    call = "function(key, size)" if isinstance(function, Traceable) else "function(rng, size)"
    with blaming(call, "its arrays (a function in NumPy needs traced=False)"):
        found = function(rng, size)
    drawn = found if isinstance(found, Drawn) else Drawn(found)
    is_table = isinstance(drawn.seen, Histogram | Overlaps | Data)
    counts = None if is_table else _by_class(drawn.seen, size, "counts", most_axes=2)
    data = as_data(drawn.seen) if counts is None else _tabulated(counts, occasions, drawn.names)
    if not isinstance(data, Data):
        raise InputError("The function must return one data set, not a batch.")
    if data.observed > size:
        raise InputError(f"The function saw {data.observed:,} classes of {size:,}.")
    if counts is None and occasions not in (None, data.occasions):
        raise InputError(f"The function's table has the occasions {data.occasions}.")
    if counts is None and drawn.covariates is not None:
        raise InputError("covariates need the counts of each class, not their table.")
    first, whole = drawn.first_seen, drawn.population_size
    return Case(
        data,
        None if drawn.rates is None else _community(drawn.rates, size, counts, data),
        None if first is None else _by_class(first, size, "first_seen"),
        None if whole is None else integer(np.asarray(whole).item(), "population_size", 1),
        None if drawn.covariates is None else _register(drawn.covariates, counts, data),
        {name: float(value) for name, value in (drawn.truths or {}).items()},
    )


def _by_class(values: Any, size: int, name: str, most_axes: int = 1) -> np.ndarray:
    if not hasattr(values, "shape"):
        raise InputError(
            f"The function must return its {name} as an array, not {type(values).__name__}."
        )
    if values.shape[:1] != (size,) or values.ndim > most_axes:
        raise InputError(
            f"The function's {name} have the shape {values.shape}. They need an entry for each of "
            f"the {size:,} classes, seen or not."
        )
    return np.asarray(values)


def _tabulated(counts: np.ndarray, occasions: Any, names: tuple[str, ...] | None) -> Data:
    if counts.ndim == 1:
        return Frequencies.from_counts(counts, occasions)
    is_lists = counts.dtype == bool
    return Profiles.from_matrix(1 * counts, 1 if is_lists else occasions, names=names)


def _community(given: Any, size: int, counts: np.ndarray | None, data: Data) -> Community:
    rates, groups, classes = np.unique(
        _by_class(given, size, "rates"), return_inverse=True, return_counts=True
    )
    if not (rates[0] >= 0 and (rates[-1] <= 1 if data.occasions else np.isfinite(rates[-1]))):
        raise InputError("The function's rates must be finite, from 0, and on occasions up to 1.")
    is_known = counts is not None and counts.ndim == 1
    missed = np.bincount(groups[counts == 0], minlength=len(rates)) if is_known else None
    return Community(rates.astype(float), classes, missed)


def _register(covariates: Any, counts: Any, data: Any) -> Arrays:
    columns = 1 * counts.reshape(len(counts), -1)
    own = dict(zip(data.names if counts.ndim > 1 else ["count"], columns.T, strict=True))
    if shared := own.keys() & covariates.keys():
        raise InputError(f"A covariate cannot be called {shared.pop()}, as the counts are.")
    own |= {name: _by_class(each, len(counts), name) for name, each in covariates.items()}
    is_seen = columns.any(axis=1)
    return {name: column[is_seen] for name, column in own.items()}
