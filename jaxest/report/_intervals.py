"""Estimates with their limits, side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError, Status, percent
from jaxest.covariates.regression import Stratum
from jaxest.data import Data, Samples, integer
from jaxest.estimates import Estimate, estimate, one_sample, table
from jaxest.methods import Moment
from jaxest.report._axes import (
    BLUE,
    GREY,
    GUIDE,
    MOST_ROWS,
    RED,
    Axes,
    axes,
    label,
    legend,
    name_rows,
    rows_height,
    shortened,
    size_scale,
)
from jaxest.resampling import Seed

if TYPE_CHECKING:
    from matplotlib.transforms import Transform


def has_numbers(fit: Estimate) -> bool:
    return fit.status in (Status.OK, Status.POOR_MIXING)


def forest(fits: Estimate | Iterable[Estimate], *, ax: Axes | None = None) -> Axes:
    """A row for each estimate, of several methods, several samples or both.

    An infinite limit is an arrow, and a row with no estimate shows its status.
    """
    rows = _rows(fits)
    ax = axes(ax, rows_height(len(rows)))
    good = {y: row for y, row in enumerate(rows) if has_numbers(row)}
    numbers = [(row.size, row.lower, row.upper, row.observed) for row in good.values()]
    _, end = size_scale(ax, "x", numbers)
    for name, bound, colour, marker in (
        ("lower bound", True, BLUE, "o"),
        ("estimate", False, RED, "s"),
    ):
        chosen = {y: row for y, row in good.items() if row.details["lower_bound"] == bound}
        draw_limits(ax, chosen, end, name, colour, marker)
    if good:
        seen = [row.observed for row in good.values()]
        ax.plot(seen, list(good), "|", color=GREY, markersize=9, label="observed", gid="observed")
        legend(ax)
    else:
        ax.set_xticks([])
    for y, row in enumerate(rows):
        if row.status != Status.OK:
            _status(ax, row, (0.02, y - 0.3 * (y in good)), ax.get_yaxis_transform(), va="center")
    name_rows(ax, _names(rows))
    levels = " or ".join(dict.fromkeys(percent(row.level) for row in rows))
    label(ax, f"Classes, with {levels} limits", "")
    return ax


def bounds(
    data: Data | Samples,
    *,
    max_order: int = 5,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    ax: Axes | None = None,
) -> Axes:
    """The moment bound of each order that the data allow, with its limits.

    Each point is `estimate(data, Moment(order=p))` with these arguments. The axis is fitted to
    the admissible orders, since the others are largely noise; what leaves it ends in an arrow.
    """
    return bounds_beside(None, data, max_order, replicates, level, seed, ax=ax)


def bounds_beside(
    shown: Estimate | None,
    data: Data | Samples,
    max_order: int,
    replicates: int | None,
    level: float,
    seed: int,
    *,
    ax: Axes | None = None,
) -> Axes:
    """`bounds`, with the limits of `shown` at its order, so that a page has one value for them."""
    samples = one_sample(data)[1]
    max_order = integer(max_order, "max_order", 1, 30)
    first = estimate(samples, Moment(), replicates=0, level=level)
    if "sequence" not in first.details or not has_numbers(first):
        raise InputError(
            f"The bound sequence needs data that moment can use; its status is {first.status}."
        )
    orders = range(1, min(len(first.details["sequence"]), max_order) + 1)
    methods = [Moment(order=order) for order in orders]
    fits = table(samples, methods, replicates=replicates, level=level, seed=seed)
    good = {p: fit for p, fit in zip(orders, fits, strict=True) if has_numbers(fit)}
    if shown is not None and shown.details["order"] in good:
        good[shown.details["order"]] = shown
    sound = {p: fit for p, fit in good.items() if p <= first.details["admissible_order"]}
    rest = {p: fit for p, fit in good.items() if p not in sound}

    ax = axes(ax)
    sizes = [first.observed, *(fit.size for fit in good.values())]
    limits = [fit.upper for fit in (sound or good).values()]
    reach = 2 * max(fit.size for fit in (first, *sound.values()))
    limits += [min(fit.upper, reach) for fit in rest.values()]
    _, end = size_scale(ax, "y", [*sizes, *limits])
    draw_limits(ax, sound, end, "admissible", BLUE, "o", upright=True)
    draw_limits(ax, rest, end, "inadmissible", GREY, "x", upright=True)
    ax.axhline(first.observed, **GUIDE, label="observed")
    for p, fit in zip(orders, fits, strict=True):
        if p not in good:
            _status(ax, fit, (p, 0.12), ax.get_xaxis_transform(), ha="center", rotation=90)
    ax.set(xticks=orders, xlim=(0.5, len(orders) + 0.5))
    label(ax, "Order", f"Lower bound, with {percent(level)} limits")
    legend(ax)
    return ax


def draw_limits(
    ax: Axes,
    fits: Mapping[int, Estimate | Stratum],
    end: float,
    name: str,
    colour: str,
    marker: str,
    upright: bool = False,
) -> None:
    """Points and bars at their positions. A bar that passes `end` stops there, in an arrow."""
    if not fits:
        return
    at = np.array(list(fits))
    size, lower, upper = np.array([(fit.size, fit.lower, fit.upper) for fit in fits.values()]).T
    lines, step = (ax.vlines, -1) if upright else (ax.hlines, 1)
    lines(at, lower, np.minimum(upper, end), color=colour, gid="limits")
    style: dict[str, Any] = {"color": colour, "linestyle": "none", "markersize": 5}
    ax.plot(*(size, at)[::step], marker=marker, label=name, gid="values", **style)
    if len(cut := at[upper > end]):
        tips = (np.full(len(cut), end), cut)[::step]
        style["markersize"] = 7
        ax.plot(*tips, marker="^" if upright else ">", clip_on=False, gid="arrows", **style)


def _status(
    ax: Axes, fit: Estimate, at: tuple[float, float], transform: Transform, **style: Any
) -> None:
    text = ax.text(*at, str(fit.status), transform=transform, **style)
    text.set(color=GREY, fontsize="small", fontstyle="italic")


def _rows(fits: Estimate | Iterable[Estimate]) -> list[Estimate]:
    fits = [fits] if isinstance(fits, Estimate) or not isinstance(fits, Iterable) else fits
    fits = fits if isinstance(fits, Sized) else list(fits)
    if len(fits) > MOST_ROWS:
        raise InputError(
            f"forest draws at most {MOST_ROWS} rows, not {len(fits):,}. Pass a slice of them."
        )
    rows = list(fits)
    if not rows or not all(isinstance(row, Estimate) for row in rows):
        raise InputError("forest needs one Estimate or more: a list of them, or a jaxest.table.")
    return rows


def _names(rows: Sequence[Estimate]) -> list[str]:
    """Whatever tells the rows apart."""
    if len({row.sample for row in rows}) == 1:
        return [shortened(row.method, 30) for row in rows]
    names = [shortened(row.sample or "", 24) for row in rows]
    if len({row.method for row in rows}) == 1:
        return names
    return [f"{name}: {shortened(row.method, 24)}" for name, row in zip(names, rows, strict=True)]
