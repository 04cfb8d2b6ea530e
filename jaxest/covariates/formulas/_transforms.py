"""The functions of a formula that read a whole column: C, center, scale, poly and bs.

Each gives a row of weight w what it would give w copies of that row.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError
from jaxest.data import Floats, integer

if TYPE_CHECKING:
    from pandas import Series

MOST_LEVELS = 1_000
_MOST_COLUMNS, _MOST_CELLS = 2_000, 2**28
_HIGHEST_DEGREE = 30


def check_width(columns: int, rows: int, what: str) -> None:
    """Refuse a matrix that could not be fitted, before it is made."""
    most = min(_MOST_COLUMNS, _MOST_CELLS // rows)
    if columns > most:
        raise InputError(
            f"{what} has at least {columns:,} columns, and {most:,} is the most for {rows:,} rows. "
            "Use fewer levels, interactions or knots."
        )


def category(
    values: Series | np.ndarray,
    contrasts: object = None,
    *,
    levels: Iterable[object] | None = None,
    **options: object,
) -> object:
    import pandas
    from formulaic.transforms import C

    if np.ndim(values) != 1:
        raise TypeError("C takes one column.")
    column = pandas.Series(values)
    # formulaic would count such a value as the first level.
    if levels is not None and not (listed := column.isin(levels)).all():
        raise ValueError(f"its levels leave out {column[~listed].tolist()[0]!r}.")
    return C(column, contrasts, levels=levels, **options)


def center(x: Floats, weights: Floats) -> Floats:
    return x - weights @ x / weights.sum()


def scale(
    x: Floats,
    weights: Floats,
    center: bool | float = True,
    scale: bool | float = True,
    ddof: float = 1,
) -> Floats:
    """`center` and `scale` are true, false, or the number to use."""
    x = x - (weights @ x / weights.sum() if center is True else float(center))
    if scale is True:
        return x / np.sqrt(weights @ x**2 / (weights.sum() - ddof))
    return x if scale is False else x / float(scale)


def poly(x: Floats, weights: Floats, degree: int = 1, raw: bool = False) -> object:
    """Orthonormal polynomials by the three-term recurrence (Kennedy and Gentle 1980)."""
    from formulaic import FactorValues

    degree = integer(degree, "The degree of poly", 1, _HIGHEST_DEGREE)
    check_width(degree, len(x), "poly")
    if degree >= len(np.unique(x)):
        raise ValueError(f"a degree of {degree} needs {degree + 1} distinct values.")
    if raw:
        return x[:, None] ** np.arange(1, degree + 1)[None, :]
    columns = [np.zeros(len(x)), np.full(len(x), weights.sum() ** -0.5)]
    for _ in range(degree):
        following = x * columns[-1]
        for earlier in columns[-2:]:
            following = following - earlier * (weights @ (earlier * following))
        columns.append(following / np.sqrt(weights @ following**2))
    names = tuple(str(order) for order in range(1, degree + 1))
    return FactorValues(np.column_stack(columns[2:]), column_names=names)


def bs(
    x: Floats,
    weights: Floats,
    df: float | None = None,
    knots: Any = None,
    degree: int = 3,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str = "raise",
) -> object:
    """B-splines. With `df`, the knots are at equally spaced quantiles."""
    from formulaic.transforms import basis_spline

    degree = integer(degree, "The degree of bs", 0, _HIGHEST_DEGREE)
    fixed = degree + bool(include_intercept)
    if df is not None:
        if knots is not None:
            raise ValueError("give df or knots, not both.")
        count = integer(float(df), "The df of bs", max(fixed, 1), MOST_LEVELS) - fixed
        inside = np.ones(len(x), bool)
        if extrapolation != "extend":
            inside = np.clip(x, lower_bound, x.max() if upper_bound is None else upper_bound) == x
        knots = _quantiles(x[inside], weights[inside], np.arange(1, count + 1) / (count + 1))
    knots = [] if knots is None else sorted(knots)
    check_width(len(knots) + fixed, len(x), "bs")
    options = degree, include_intercept, lower_bound, upper_bound, extrapolation
    return basis_spline(x, None, knots, *options)


def _quantiles(x: Floats, weights: Floats, shares: Floats) -> Floats:
    """NumPy's, of the values each repeated as often as its weight."""
    order = np.argsort(x)
    ends = np.cumsum(weights[order])
    ranks = shares * (ends[-1] - 1)
    below, above = (
        x[order][np.searchsorted(ends, rank, side="right")]
        for rank in (np.floor(ranks), np.ceil(ranks))
    )
    return below + (ranks - np.floor(ranks)) * (above - below)


WEIGHTED: dict[str, Callable[..., object]] = {
    "center": center,
    "scale": scale,
    "poly": poly,
    "bs": bs,
}
