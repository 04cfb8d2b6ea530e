"""`tabulate`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, as_float64, our_rules
from jaxest.data import integer
from jaxest.numerics import no_derivative
from jaxest.pytrees._checks import are_whole, is_known
from jaxest.pytrees._data import Histogram
from jaxest.pytrees._sharding import on_any_mesh

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import ArrayLike, Num

_MOST_TERMS = 10**6
_NO_DERIVATIVE = "Counts are whole numbers, so their histogram has no derivative in them."


def tabulate(
    counts: Num[ArrayLike, "*batch classes"], terms: int, *, occasions: int | None = None
) -> Histogram:
    """The histogram of the classes' counts, which may be traced.

    It has f_1 .. f_terms, and a last cell for all the classes seen more often, which is its `tail`
    if it holds any. Zeros are left out. A traced count that is not a possible one gives NaN.

    Args:
        counts: how often each class was seen. Leading axes make a batch.
        terms: the highest count that has a cell of its own; a plain number.
        occasions: M for binomial sampling; a plain number.

    >>> with jax.enable_x64(True):
    ...     seen = tabulate(np.array([1, 0, 2, 1, 9, 4]), 2)
    ...     print(seen.frequencies, seen.tail)
    [2. 1. 2.] 3.0
    """
    if not is_known((terms, occasions)):
        raise InputError("terms and occasions must be static, and here one is traced.")
    terms = integer(terms, "terms", 1, _MOST_TERMS)
    occasions = occasions if occasions is None else integer(occasions, "occasions", 1)
    with our_rules():
        values = as_float64(counts, "counts")  # type: ignore[arg-type]
        if not values.ndim:
            raise InputError("counts needs an entry for each class along its last axis.")
        if is_known(counts) and not _are_possible(np.asarray(counts, float), occasions).all():
            most = "" if occasions is None else f" to the {occasions:,} occasions"
            raise InputError(f"counts must be whole numbers, from 0{most}.")
        return with_last_pooled(_frequencies(terms, occasions, values), occasions)


def _are_possible(counts: Any, occasions: int | None) -> Any:
    is_count = are_whole(counts, 0) & (counts < np.inf)
    return (is_count & (counts <= (occasions or np.inf))).all(axis=-1)


@partial(jax.jit, static_argnums=(0, 1))
def _frequencies(terms: int, occasions: int | None, counts: Array) -> Array:
    @partial(jnp.vectorize, signature="(classes)->(cells)")
    def one(counts: Array) -> Array:
        found = jnp.bincount(jnp.minimum(counts, terms + 1).astype(int), length=terms + 2)
        return jnp.where(_are_possible(counts, occasions), found[1:], np.nan)

    return on_any_mesh(one, no_derivative(counts, _NO_DERIVATIVE), batch=counts)


def with_last_pooled(frequencies: Array, occasions: int | None) -> Histogram:
    """The histogram of f_1, f_2, ..., whose last cell also stands for all higher counts."""
    last = frequencies.shape[-1]
    counts, batch = jnp.arange(1.0, last + 1), frequencies.shape[:-1]
    if occasions is not None:
        counts *= counts <= occasions
    return Histogram(
        jnp.broadcast_to(counts, frequencies.shape),
        frequencies,
        jnp.full(batch, float(occasions)) if occasions and batch else occasions and 1.0 * occasions,
        jnp.where(frequencies[..., -1] > 0, float(last), jnp.inf),
    )
