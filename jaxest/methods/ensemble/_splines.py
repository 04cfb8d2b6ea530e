"""The cell probabilities of each kind of component, as splines in its location and spread.

A component is a distribution of t, the log of a class's rate; under binomial sampling, of M times
its odds. The location shifts t, and the spread is about its standard deviation.
"""

import math
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.data import Floats

# The cells are the counts 1 .. TERMS, after a first for all larger ones.
TERMS = 15
_STEP = 0.04
_T = _STEP * np.arange(-750, 501)
_LOCATIONS = 5 * _STEP * np.arange(-70, 46)
_LOG_SPREADS = np.linspace(-2.6, 1.8, 23)


def _gamma_shape(s: Floats) -> Floats:
    return (1 + np.sqrt(1 + 4 * s**2)) / (2 * s**2)


def _above(t: Floats) -> Floats:
    """The log of the share of a grid cell at t that lies above 0."""
    return np.log(np.clip(t / _STEP + 0.5, 1e-300, 1))


# Log densities of t, up to a constant.
KINDS = {
    "point": lambda t, s: _above(t + _STEP / 2) + _above(_STEP / 2 - t) + 0 * s,
    "gamma": lambda t, s: _gamma_shape(s) * (t - np.exp(t)),
    "log-normal": lambda t, s: -((t / s) ** 2) / 2,
    "inverse-gaussian": lambda t, s: -t / 2 - np.cosh(t) / (s**2 + s**4 / 2),
    "inverse-gamma": lambda t, s: -_gamma_shape(s) * (t + np.exp(-t)),
    "weibull": lambda t, s: 1.28 * t / s - np.exp(np.minimum(1.28 * t / s, 50)),
    "log-logistic": lambda t, s: -2 * np.logaddexp(0.9 * t / s, -0.9 * t / s),
    "pareto": lambda t, s: _above(t) - np.abs(t) / s,
    "power": lambda t, s: _above(-t) - np.abs(t) / s,
    "log-uniform": lambda t, s: _above(3**0.5 * s - np.abs(t)),
}


@lru_cache(maxsize=16)
def splines(occasions: int | None) -> Floats:
    """Cubic B-spline coefficients of log P(cell), by kind, spread, location and cell."""
    spreads = np.exp(_LOG_SPREADS)[:, None]
    logs = np.stack([density(_T, spreads) for density in KINDS.values()])
    logs -= logs.max(axis=-1, keepdims=True)
    weights = np.where(logs > -150, np.exp(np.maximum(logs, -150)), 0.0)
    weights /= weights.sum(axis=-1, keepdims=True)
    fine = _cells(
        _T[0] + _LOCATIONS[0] + _STEP * np.arange(len(_T) + 5 * len(_LOCATIONS)), occasions
    )
    shifted = fine[np.arange(len(_T))[:, None] + 5 * np.arange(len(_LOCATIONS))]
    table = np.tensordot(weights, shifted, 1)
    if occasions:  # For a probability, the beta distribution has the gamma's part.
        table[list(KINDS).index("gamma")] = _beta_binomial(_gamma_shape(spreads), occasions)
    table = np.log(np.maximum(table, 1e-100))
    table = _interpolator(len(_LOCATIONS)) @ table
    return np.moveaxis(np.tensordot(_interpolator(len(_LOG_SPREADS)), table, (1, 1)), 0, 1).copy()


def _cells(t: Floats, occasions: int | None) -> Floats:
    x, j = np.exp(t)[:, None], np.arange(6 * TERMS)
    if occasions is None:
        return _gathered(-x, x / (j + 1))
    return _gathered(-occasions * np.log1p(x / occasions), x * (1 - j / occasions) / (j + 1))


def _beta_binomial(a: Floats, occasions: int) -> Floats:
    a, j = a[..., None], np.arange(6 * TERMS)
    b = a * occasions / np.exp(_LOCATIONS)[:, None]
    left = np.maximum(occasions - j, 0)
    ratios = left * (a + j) / ((j + 1) * (b + np.maximum(left - 1, 0)))
    log_gamma = np.vectorize(math.lgamma)
    log_zero = (
        log_gamma(b + occasions) - log_gamma(b) + log_gamma(a + b) - log_gamma(a + b + occasions)
    )
    return _gathered(log_zero, ratios)


def _gathered(log_zero: Floats, ratios: Floats) -> Floats:
    """The cells, from log P(0) and the ratios P(j + 1)/P(j)."""
    with np.errstate(divide="ignore"):
        logs = log_zero + np.cumsum(np.log(np.maximum(ratios, 0.0)), axis=-1)
    each = np.exp(np.maximum(logs, -230))
    by_difference = -np.expm1(log_zero[..., 0]) - each[..., :TERMS].sum(axis=-1)
    rest = np.where(by_difference > 1e-7, by_difference, each[..., TERMS:].sum(axis=-1))
    return np.concatenate([rest[..., None], each[..., :TERMS]], axis=-1)


def _interpolator(size: int) -> Floats:
    """From values at the knots to coefficients, with no curvature at the ends."""
    matrix = (4 * np.eye(size) + np.eye(size, k=1) + np.eye(size, k=-1)) / 6
    matrix[[0, -1]] = np.eye(size)[[0, -1]]
    return np.asarray(np.linalg.inv(matrix), np.float64)


def roughly(table: Floats, kind: Any, location: Floats, log_spread: Floats) -> Floats:
    """log P(cell) of many components, linear in the location and at the nearest spread."""
    spreads = np.arange(len(_LOG_SPREADS))
    row = np.rint(np.interp(log_spread, _LOG_SPREADS, spreads)).astype(int)
    column, share = np.divmod(np.interp(location, _LOCATIONS[:-1], range(len(_LOCATIONS) - 1)), 1)
    left, right = (table[kind, row, column.astype(int) + step] for step in (0, 1))
    return left + share[..., None] * (right - left)


# The four cubic B-splines that are not 0 on a unit interval, by power of the place within it.
_SPLINES = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_SLOPES = np.vstack([_SPLINES[1:] * [[1], [2], [3]], np.zeros(4)])


def log_cells(table: jax.Array, kind: Any, location: Any, log_spread: Any) -> jax.Array:
    """Rows of log P(cell) for one component, and of its slopes in location and log spread."""
    row, by_row, row_slope = _basis(log_spread, _LOG_SPREADS)
    column, by_column, column_slope = _basis(location, _LOCATIONS)
    block = lax.dynamic_slice(table, (kind, row, column, 0), (1, 4, 4, TERMS + 1))
    rows = jnp.stack([by_row, by_row, row_slope])
    columns = jnp.stack([by_column, column_slope, by_column])
    lines: Any = sum(rows[:, i, None, None] * block[:, i] for i in range(4))
    return sum(columns[:, k, None] * lines[:, k] for k in range(4))  # type: ignore[return-value]


def _basis(value: jax.Array, knots: np.ndarray) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The first of the four splines that are not 0 at `value`, their values and their slopes."""
    step = knots[1] - knots[0]
    exact = (value - knots[0]) / step
    place = jnp.clip(exact, 1, len(knots) - 2.001)
    first = jnp.floor(place)
    u = place - first
    values, slopes = (((c[3] * u + c[2]) * u + c[1]) * u + c[0] for c in (_SPLINES, _SLOPES))
    return first.astype(int) - 1, values, slopes * (place == exact) / step
