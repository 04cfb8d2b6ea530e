"""Plots of a regression and of a comparison."""

import numpy as np

from jaxest.common import InputError, in_float64, percent
from jaxest.communities.comparison import Comparison
from jaxest.covariates.regression import Regression, Strata, expected_times
from jaxest.data import integer
from jaxest.likelihoods import zero_truncated
from jaxest.report._axes import (
    BLUE,
    GREY,
    GUIDE,
    PALE,
    RED,
    Axes,
    axes,
    capital,
    label,
    legend,
    name_rows,
    plain_ticks,
    rows_height,
    shortened,
    size_scale,
    whole_ticks,
)
from jaxest.report._intervals import draw_limits

_MOST_POINTS = 2_000


def _usable(fit: object, plot: str) -> Regression:
    if not isinstance(fit, Regression):
        raise InputError(f"{plot} needs the result of jaxest.regress, not {type(fit).__name__}.")
    if not np.isfinite(fit.size):
        raise InputError(f"{plot} needs a fit with a size, and this has the status {fit.status}.")
    return fit


@in_float64
def rootogram(fit: Regression, *, max_count: int = 15, ax: "Axes | None" = None) -> Axes:
    """The frequencies hang from the fitted ones, on a square-root scale (Kleiber and Zeileis 2016).

    A bar that ends above the line has too few units for the model, and one below it too many.
    """
    data, details = _usable(fit, "rootogram").fitted, fit.details
    counts, weights, rates = data.times_seen, data.weights, data.by_unit.rates
    j = np.arange(1, min(integer(max_count, "max_count", 2, 1000), int(counts.max()) + 1) + 1)
    seen = np.array([weights @ (counts == count) for count in j])
    if data.lists:
        j, seen = j[: len(data.lists)], seen[: len(data.lists)]
        expected = expected_times(data, len(j))
    elif data.model.is_logistic:  # Only the units seen once or twice are fitted.
        j, seen, twice = j[:2], seen[:2], rates / (2 + rates)
        expected = np.array([1 - twice, twice]) @ (weights * (counts <= 2))
    else:
        dispersion = 1.0 if fit.method.endswith("geometric") else details.get("dispersion") or None
        shapes = dispersion, details.get("inflation") or None
        expected = np.array([np.exp(zero_truncated(1.0 * k, rates, *shapes)) @ weights for k in j])
    ax, roots = axes(ax), np.sqrt(expected)
    ax.use_sticky_edges = False
    ax.bar(j, -np.sqrt(seen), bottom=roots, color=PALE, label="observed", gid="observed")
    ax.plot(j, roots, "o-", color=RED, markersize=4, label=f"fitted by {fit.method}", gid="values")
    ax.axhline(0, **GUIDE)
    whole_ticks(ax.xaxis)
    more = weights @ (counts > j[-1])
    label(
        ax,
        "Times seen",
        "Square root of the number of units",
        f"{more:,.0f} units were seen more often" if more else "",
    )
    legend(ax)
    return ax


def shares(fit: Regression, *, ax: "Axes | None" = None) -> Axes:
    """How much of the size the units stand for, from the hardest to see to the easiest.

    A curve that leaps at the start means that a few units make the estimate.
    """
    data = _usable(fit, "shares").fitted
    order = np.argsort(-data.by_unit.unseen)
    order = order[data.weights[order] > 0]
    each = 1 + data.by_unit.unseen[order]
    units = np.append(0, np.cumsum(data.weights[order])) / fit.observed
    size = np.append(0, np.cumsum(data.weights[order] * each)) / fit.size
    shown = np.unique(np.geomspace(1, len(units), _MOST_POINTS).round().astype(int)) - 1
    ax = axes(ax)
    ax.plot(100 * units[shown], 100 * size[shown], color=BLUE, label="this fit", gid="values")
    ax.plot([0, 100], [0, 100], **GUIDE, label="if all units were alike")
    label(
        ax,
        "Units seen, the hardest to see first (%)",
        "Their share of the size (%)",
        f"The first stands for {each[0]:,.1f} units, which is {each[0] / fit.size:.1%} of the size",
    )
    legend(ax)
    return ax


def effects(result: Regression | Comparison, *, ax: "Axes | None" = None) -> Axes:
    """A forest plot of the coefficients but the intercept, with their limits."""
    if not isinstance(result, Regression | Comparison):
        raise InputError(
            f"effects needs the result of regress or compare, not {type(result).__name__}."
        )
    rows = [
        row for row in result.coefficients if row.term.partition(":")[0] != "Intercept"
    ] or list(result.coefficients)
    ax, at = axes(ax, rows_height(len(rows))), range(len(rows))
    ax.axvline(0, **GUIDE)
    ax.hlines(at, [row.lower for row in rows], [row.upper for row in rows], BLUE, gid="limits")
    ax.plot([row.estimate for row in rows], at, "o", color=BLUE, gid="values")
    name_rows(ax, [shortened(row.term, 32) for row in rows])
    on = result.response if isinstance(result, Comparison) else "the log rate"
    if isinstance(result, Regression) and result.fitted.lists:
        on = "the log odds of a capture"
    label(ax, f"Effect, with {percent(result.level)} limits", "", f"on {on}")
    ax.xaxis.label.set(parse_math=False)
    return ax


def strata(result: Strata, *, ax: "Axes | None" = None) -> Axes:
    """Each stratum's size with its limits, beside the number seen. An arrow means no limit."""
    if not isinstance(result, Strata):
        raise InputError(
            f"strata needs the result of stratify or of fit.strata, not {type(result).__name__}."
        )
    rows = list(result)
    ax = axes(ax, rows_height(len(rows)))
    sized = {y: row for y, row in enumerate(rows) if np.isfinite(row.se)}
    numbers = [each for row in sized.values() for each in (row.size, row.upper)]
    seen = [row.observed for row in rows]
    _, end = size_scale(ax, "x", [*numbers, *filter(None, seen)])
    draw_limits(ax, sized, end, "estimate", RED, "s")
    ax.plot(seen, range(len(rows)), "|", color=GREY, markersize=9, label="seen", gid="observed")
    flags = ["" if row.status == "ok" else f" ({row.status})" for row in rows]
    name_rows(
        ax, [shortened(row.stratum, 32) + flag for row, flag in zip(rows, flags, strict=True)]
    )
    level = f"{percent(result.level)} " if hasattr(result, "level") else ""
    label(ax, f"Size, with {level}limits", "")
    legend(ax)
    return ax


def sample_forest(result: Comparison, *, ax: "Axes | None" = None) -> Axes:
    """Each sample's estimate with two standard errors, beside what the formula predicts for it."""
    if not isinstance(result, Comparison):
        raise InputError(f"sample_forest needs the result of compare, not {type(result).__name__}.")
    order = np.lexsort((result.values, result.fitted))
    values, margins, at = result.values[order], 2 * result.errors[order], np.arange(len(order))
    ax = axes(ax, rows_height(min(len(order), 40)))
    ax.hlines(at, values - margins, values + margins, BLUE, gid="limits")
    ax.plot(values, at, "o", color=BLUE, markersize=4, label="estimate", gid="values")
    ax.plot(result.fitted[order], at, "|", color=GREY, markersize=12, label="fitted", gid="fitted")
    name_rows(ax, [shortened(result.samples[i], 24) for i in order])
    if len(order) > 60:
        ax.set_yticks([])
    plain_ticks(ax.xaxis)
    label(ax, capital(result.response), "", "with two standard errors")
    ax.xaxis.label.set(parse_math=False)
    legend(ax)
    return ax
