"""What every pure function does first: check its data, and take a batch one table at a time."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.common import InputError, as_float64
from jaxest.pytrees._data import Histogram, Overlaps
from jaxest.pytrees._sharding import on_any_mesh


def is_known(value: Any) -> bool:
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def known_occasions(data: Histogram | Overlaps) -> int | None:
    """The occasions, if they are not traced and are the same for the whole batch."""
    if isinstance(data, Overlaps) or data.occasions is None or not is_known(data.occasions):
        return None
    distinct = np.unique(np.asarray(data.occasions))
    return int(distinct[0]) if len(distinct) == 1 else None


def checked(data: Any, lists_too: bool = True) -> Any:
    """The same data in float64 arrays. A traced table that breaks a rule gets NaN frequencies."""
    if not isinstance(data, Histogram | Overlaps):
        raise InputError(
            f"Expected a Histogram, not {type(data).__name__}. pure.histogram(data) makes one."
        )
    if isinstance(data, Overlaps) and not lists_too:
        raise InputError("This takes one histogram, not lists. Use histogram(data.pool()).")
    shaped = _overlaps(data) if isinstance(data, Overlaps) else _histogram(data)
    valid: Any = True
    for names, holds, rule in _RULES:
        given = [getattr(data, name, None) for name in names]
        if any(each is None for each in given):
            continue
        if not is_known(given):
            valid &= holds(*(getattr(shaped, name) for name in names))
        elif not holds(*(np.asarray(each, float) for each in given)).all():
            raise InputError(f"{names[0]} must be {rule}.")
    frequencies = jnp.where(jnp.asarray(valid)[..., None], shaped.frequencies, jnp.nan)
    return shaped._replace(frequencies=frequencies)


def check_whole(data: Histogram | Overlaps) -> None:
    if is_known(data.frequencies) and (np.asarray(data.frequencies) % 1).any():
        raise InputError("Only whole frequencies can be resampled.")


def are_whole(values: Any, least: Any) -> Any:
    return (values >= least) & (values == values.round())


_RULES: list[tuple[tuple[str, ...], Callable[..., Any], str]] = [
    (("frequencies",), lambda f: ((f >= 0) & (f < np.inf)).all(axis=-1), "0 or more"),
    (("counts",), lambda j: (are_whole(j, 0) & (j < np.inf)).all(axis=-1), "whole, from 0"),
    (("tail",), lambda tail: are_whole(tail, 2), "whole, from 2"),
    (
        ("occasions", "counts"),
        lambda m, j: are_whole(m, j.max(axis=-1).clip(min=1)) & (m < np.inf),
        "whole, and at least every count",
    ),
]


def _overlaps(data: Overlaps) -> Overlaps:
    frequencies = as_float64(data.frequencies, "frequencies")
    patterns = tuple(tuple(map(int, each)) for each in data.patterns)
    _check_cells(frequencies, (len(patterns),), "patterns")
    if len(set(patterns)) < len(patterns):
        raise InputError("A pattern is given twice.")
    return data._replace(frequencies=frequencies, patterns=patterns)


def _histogram(data: Histogram) -> Histogram:
    frequencies = as_float64(data.frequencies, "frequencies")
    counts = lax.stop_gradient(as_float64(data.counts, "counts"))
    _check_cells(frequencies, counts.shape, "counts")
    occasions, tail = (
        None if each is None else lax.stop_gradient(as_float64(each, name))
        for each, name in ((data.occasions, "occasions"), (data.tail, "tail"))
    )
    for each, name in ((occasions, "occasions"), (tail, "tail")):
        if each is not None and not _fits(each.shape, frequencies.shape[:-1]):
            raise InputError(
                f"{name} has the shape {each.shape}, but there is one for each histogram, and "
                f"frequencies has the shape {frequencies.shape}."
            )
    return Histogram(counts, frequencies, occasions, tail)


def _check_cells(frequencies: jax.Array, shape: tuple[int, ...], name: str) -> None:
    same_cells = frequencies.ndim and shape and frequencies.shape[-1] == shape[-1] > 0
    if not (same_cells and _fits(shape, frequencies.shape)):
        raise InputError(
            f"frequencies has the shape {frequencies.shape} and {name} {shape}. They need one "
            "entry for each cell along their last axis, and any batch before it."
        )


def _fits(shape: tuple[int, ...], whole: tuple[int, ...]) -> bool:
    pairs = zip(shape[::-1], whole[::-1], strict=False)
    return len(shape) <= len(whole) and all(own in (1, other) for own, other in pairs)


def for_each_table(function: Callable[..., Any], data: Any, own: Any, shared: Any) -> Any:
    """`function` of each histogram in a batch, of its entries in `own`, and of `shared`."""
    batch = data.frequencies.shape[:-1]
    for _ in batch:
        function = jax.vmap(function, (0, 0, None))

    def mapped(data: Any, own: Any, shared: Any) -> Any:
        if isinstance(data, Histogram):
            data = Histogram(
                jnp.broadcast_to(data.counts, data.frequencies.shape),
                data.frequencies,
                *(None if each is None else jnp.broadcast_to(each, batch) for each in data[2:]),
            )
        return function(data, own, shared)

    return on_any_mesh(mapped, data, own, shared, batch=data.frequencies)
