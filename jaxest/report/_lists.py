"""Plots of overlapping lists."""

import numpy as np

from jaxest.common import InputError, Status
from jaxest.data import Profiles, Samples, integer
from jaxest.estimates import Estimate, one_sample
from jaxest.report._arguments import lacking, one_fit
from jaxest.report._axes import (
    BLUE,
    GREY,
    GUIDE,
    RED,
    Axes,
    axes,
    counted,
    label,
    legend,
    name_rows,
    rows_height,
    shortened,
    size_scale,
)

_UNSET = "#dddddd"
# The share of the height that the dots of one list take, and that those of all lists may take.
_ROW_SHARE, _MOST_FOR_DOTS = 0.08, 0.65


def upset(data: Profiles | Samples, *, most: int = 20, ax: "Axes | None" = None) -> Axes:
    """The commonest patterns as bars, with dots for their lists below (Lex et al. 2014)."""
    lists = one_sample(data)[1][0]
    if not isinstance(lists, Profiles) or not lists.observed:
        raise InputError("upset needs Profiles of several lists, with some unit on them.")
    lists = lists.presence()
    order = np.argsort(-lists.frequencies, kind="stable")[: integer(most, "most", 1, 200)]
    heights, on, count = lists.frequencies[order], lists.patterns[order] > 0, len(lists.names)
    dots = min(_ROW_SHARE * count, _MOST_FOR_DOTS)
    step = 1.15 * heights[0] * dots / (1 - dots) / count
    rows, x = -step * (np.arange(count) + 0.8), np.arange(len(order))
    ax = axes(ax)
    bars = ax.bar(x, heights, color=BLUE, gid="values")
    ax.bar_label(
        bars,
        [f"{h:,}" for h in heights],
        fontsize="x-small",
        rotation=90 * (len(x) > 10),
        padding=2,
    )
    size = 30 if max(count, len(x)) <= 12 else 12
    across, down = np.meshgrid(x, rows)
    colours = np.where(on.T, "#222222", _UNSET).ravel().tolist()
    ax.scatter(across, down, size, colours, zorder=3, gid="dots")
    ax.vlines(
        x, [rows[each].min() for each in on], [rows[each].max() for each in on], "#222222", zorder=4
    )
    sizes = lists.frequencies @ lists.patterns
    names = [f"{shortened(name, 16)} ({n:,})" for name, n in zip(lists.names, sizes, strict=True)]
    ax.set_yticks(rows, names, parse_math=False, usetex=False, fontsize="small")
    ax.set(xticks=[], ylim=(rows[-1] - 0.6 * step, 1.25 * heights[0]))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    rest = len(lists.patterns) - len(order)
    label(
        ax,
        "Units on exactly these lists",
        "",
        f"{counted(rest, 'rarer pattern')} not shown" if rest else "",
    )
    return ax


def models(fit: Estimate, *, most: int = 10, ax: "Axes | None" = None) -> Axes:
    """The sizes of the best log-linear models, each with one standard error either way."""
    fit = one_fit(fit, "models")
    rows = [row for row in fit.details.get("models", ()) if row["status"] == Status.OK]
    if not rows:
        raise lacking(fit, "models", "a table of models, as from log-linear:select=bic")
    criterion = "aic" if "select=aic" in fit.method else "bic"
    rows = sorted(rows, key=lambda row: row[criterion])[: integer(most, "most", 1, 100)]
    sizes, errors, scores = (
        np.array([row[key] for row in rows]) for key in ("size", "se", criterion)
    )
    lower, upper, at = (
        np.maximum(sizes - errors, fit.observed),
        sizes + errors,
        np.arange(len(rows)),
    )
    chosen = np.array([row["model"] == fit.details["model"] for row in rows])
    ax = axes(ax, rows_height(len(rows)))
    size_scale(ax, "x", [fit.observed, *upper])
    ax.axvline(fit.observed, **GUIDE, label="observed")
    ax.hlines(at, lower, upper, np.where(chosen, RED, GREY).tolist(), gid="limits")
    ax.plot(sizes, at, "o", color=GREY, markersize=5, gid="values")
    ax.plot(sizes[chosen], at[chosen], "s", color=RED, label="chosen")
    gaps = scores - scores[0]
    name_rows(
        ax,
        [f"{shortened(row['model'], 26)}  +{gap:.1f}" for row, gap in zip(rows, gaps, strict=True)],
    )
    label(ax, "Size, with one standard error", f"Model, and {criterion.upper()} above the best")
    legend(ax)
    return ax
