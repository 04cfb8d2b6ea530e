"""The log-likelihood of N classes, in its two factors (Catenacci's thesis, chapter 3).

On a boundary, such as an empty cell or N = n, a gradient is the limit from inside.
"""

from math import factorial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxest.common import InputError, as_float64, our_rules
from jaxest.data import Frequencies, integer
from jaxest.likelihoods._multinomial import log_multinomial
from jaxest.pytrees import Histogram, checked, histogram, is_known

Table = ArrayLike | Histogram | Frequencies


def conditional(frequencies: Table, probabilities: ArrayLike, *, tail: Any = None) -> jax.Array:
    """The log-likelihood of f_1, f_2, ... given the number seen.

    It is log n!/Π f_j! + Σ f_j log(P_j/(1 - P_0)). Less its constant, it is equation 4 of Kuhnert
    et al. (2008). A pooled tail from t is one cell, with the probability 1 - P_0 - ... - P_(t-1).

    Args:
        frequencies: a `Histogram` or `Frequencies`, which know their tail, or a vector from f_1.
        probabilities: P_0, P_1, ..., for every count below the tail; one longer than a vector.
        tail: for a vector, the count that stands for itself or more.

    >>> with jax.enable_x64(True):
    ...     round(float(jnp.exp(conditional([1, 1], [0.5, 0.25, 0.125], tail=2))), 10)
    0.5
    """
    f, p = _cells(frequencies, probabilities, tail)
    shares = p[1:] / jnp.where(p[0] == 1, 1.0, 1 - p[0])
    return log_multinomial(f, shares, jnp.log(shares))


def residual(size: ArrayLike, observed: ArrayLike, unseen_probability: ArrayLike) -> jax.Array:
    """The log-probability of seeing n of N classes: log C(N, n) P_0^(N-n) (1 - P_0)^n.

    N need not be whole. Below n the result is -inf.
    """
    size, n = as_float64(size, "size"), as_float64(observed, "observed")
    p0 = as_float64(unseen_probability, "unseen_probability")
    size, n, p0 = jnp.broadcast_arrays(size, n, p0)
    return log_multinomial(
        jnp.stack([size - n, n]), jnp.stack([p0, 1 - p0]), jnp.stack([jnp.log(p0), jnp.log1p(-p0)])
    )


def unconditional(
    size: ArrayLike, frequencies: Table, probabilities: ArrayLike, *, tail: Any = None
) -> jax.Array:
    """`conditional` plus `residual`: the multinomial over f_0 = N - n, f_1, f_2, ...

    >>> with jax.enable_x64(True):
    ...     round(float(jnp.exp(unconditional(4, [1, 1], [0.5, 0.25, 0.25]))), 10)
    0.1875
    """
    f, p = _cells(frequencies, probabilities, tail)

    def at(size: jax.Array) -> jax.Array:
        return log_multinomial(jnp.append(size - f.sum(), f), p, jnp.log(p))

    return jnp.vectorize(at)(as_float64(size, "size"))


def truncated_moment(
    size: ArrayLike, frequencies: ArrayLike, moments: ArrayLike, occasions: int | None = None
) -> jax.Array:
    """`unconditional` with P_j ∝ s_j/j! on j = 0 .. T (Catenacci's thesis, equation 3.12).

    `frequencies` is f_1 .. f_T and `moments` is s_0 .. s_T. With M occasions,
    P_j ∝ C(M, j) s_j, and s_j are moments of the odds of detection.
    """
    f, s = _checked(frequencies, moments, "moments")
    h = series_coefficients(len(f), occasions)
    return unconditional(size, f, h * s / jnp.sum(h * s))


def series_coefficients(terms: int, occasions: int | None) -> Any:
    """1/j!, or C(M, j) on M occasions, for j = 0 .. terms."""
    h = np.array([1 / factorial(j) for j in range(terms + 1)])
    if occasions is None:
        return h
    falling = np.cumprod(integer(occasions, "occasions", terms) - np.arange(terms, dtype=float))
    return h * np.append(1.0, falling)


def _cells(given: Table, probabilities: ArrayLike, tail: Any) -> tuple[jax.Array, jax.Array]:
    """f from 1 and P from 0. If there may be a tail, it is one more cell at the end."""
    if not isinstance(given, Histogram | Frequencies):
        f, p = _checked(given, probabilities, "probabilities")
        return (
            (f, p)
            if tail is None
            else _cells(Histogram(jnp.arange(1, len(p)), f, None, tail), p, None)
        )
    if tail is not None:
        raise InputError("tail goes with a vector of frequencies. This table has its own.")
    table = checked(given if isinstance(given, Histogram) else histogram(given))
    p = as_float64(probabilities, "probabilities")
    if table.frequencies.ndim != 1 or p.ndim != 1:
        raise InputError("This takes one histogram and one vector. For a batch, use jax.vmap.")
    with our_rules():
        first, j = np.inf if table.tail is None else table.tail, np.arange(len(p))
        cells = jnp.where(table.counts < first, table.counts, len(p)).astype(int)
        # A tail needs the probabilities of all the counts below it.
        needed = jnp.minimum(table.counts, first - 1)
        is_short = jnp.any((table.frequencies > 0) & (needed >= len(p)))
        if is_known(is_short) and is_short:
            raise InputError(
                f"probabilities ends at the count {len(p) - 1}, and the table needs them up to "
                f"{needed[table.frequencies > 0].max():,.0f}."
            )
        f = jnp.zeros(len(p) + 1).at[cells].add(table.frequencies, mode="drop")[1:]
        # Rounding may leave less than the terms that were given.
        rest = jnp.maximum(1 - jnp.sum(p * (j < first)), jnp.sum(p * (j >= first)))
        return f, jnp.where(is_short, np.nan, jnp.append(p, jnp.where(first < np.inf, rest, 1.0)))


def _checked(frequencies: ArrayLike, other: ArrayLike, name: str) -> tuple[jax.Array, jax.Array]:
    if isinstance(frequencies, Histogram | Frequencies):
        raise InputError(f"With {name}, give f_1 .. f_T as a vector, and leave out any tail.")
    f, values = as_float64(frequencies, "frequencies"), as_float64(other, name)
    if f.ndim != 1 or values.shape != (len(f) + 1,):
        raise InputError(
            f"frequencies start at count 1 and {name} at 0, so {name} needs one entry more. "
            f"Their shapes are {f.shape} and {values.shape}."
        )
    return f, values
