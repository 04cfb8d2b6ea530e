"""The summary of a simulation sweep."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError, unknown
from jaxest.report._axes import (
    COLOURS,
    GUIDE,
    MOST_ROWS,
    Axes,
    axes,
    counted,
    label,
    legend,
    name_rows,
    rows_height,
    shortened,
)

if TYPE_CHECKING:
    from jaxest.simulate import SweepResults

# Each score's label and best value. None marks a share, which aims at the level.
SCORES = {
    "median": ("Median estimate / true size", 1.0),
    "bias": ("Bias / true size", 0.0),
    "rmse": ("Root mean squared error / true size", 0.0),
    "mad": ("Median absolute deviation / true size", 0.0),
    "width": ("Median interval width / true size", 0.0),
    "coverage": ("Coverage of the interval", None),
    "lower_coverage": ("Coverage of the lower limit", None),
}


def score_title(score: str, rows: Sequence[Mapping[str, Any]]) -> str:
    is_size = all(row.get("target", "size") == "size" for row in rows)
    return SCORES[score][0] if is_size else SCORES[score][0].replace("true size", "truth")


def _cell(row: Mapping[str, Any]) -> tuple[str, int, str]:
    return row["setting"], row["size"], row["target"]


def sweep(results: "SweepResults", score: str = "median", *, ax: "Axes | None" = None) -> Axes:
    """One score of each method, with a row for each setting and size.

    `score` is "median", "bias", "rmse", "mad" or "width", each as a share of the true size, or
    "coverage" or "lower_coverage". Another target has rows of its own, and its truth stands for the
    size. The bars are two Monte Carlo standard errors either side.
    """
    from jaxest.simulate import SweepResults

    if not isinstance(results, SweepResults):
        raise InputError(
            "sweep needs what jaxest.simulate.sweep or jaxest.simulate.load returns, not "
            f"{type(results).__name__}."
        )
    if not isinstance(score, str) or score not in SCORES:
        raise unknown("score", score, SCORES)
    best, summary, methods = SCORES[score][1], results.summary, results.design["methods"]
    cells = {key: k for k, key in enumerate(dict.fromkeys(map(_cell, summary)))}
    if len(cells) > MOST_ROWS:
        raise InputError(
            f"sweep draws at most {MOST_ROWS} settings and sizes, not {len(cells):,}. Plot a part "
            "of results.summary yourself."
        )
    ax = axes(ax, rows_height(len(cells) * max(1, len(methods) / 2)) + 0.6)
    ax.axvline(results.design["level"] if best is None else best, **GUIDE, gid="target")
    styles = zip(cycle(COLOURS), cycle("osD^vPX"))
    for k, (method, (colour, marker)) in enumerate(zip(methods, styles, strict=False)):
        rows = [row for row in summary if row["method"] == method]
        scale = np.array([1 if best is None else row["truth"] for row in rows])
        x, se = (np.array([row[key] for row in rows]) / scale for key in (score, f"{score}_se"))
        y = np.array([cells[_cell(row)] for row in rows], float)
        y += 0.7 * ((k + 0.5) / len(methods) - 0.5)
        bars = np.isfinite(x) & np.isfinite(se)
        ax.hlines(y[bars], x[bars] - 2 * se[bars], x[bars] + 2 * se[bars], colour, gid="limits")
        ax.plot(x, y, marker, color=colour, markersize=4, label=shortened(method, 30), gid="values")
        for row in np.flatnonzero(~np.isfinite(x)):
            word = "no value" if np.isnan(x[row]) else "infinite"
            text = ax.text(0.99, y[row], word, transform=ax.get_yaxis_transform())
            text.set(color=colour, fontsize="small", ha="right", va="center")
    for gap in range(1, len(cells)):
        ax.axhline(gap - 0.5, color="#dddddd", linewidth=0.5)
    names = [(f"{shortened(name, 24)}, N = {size:,}", target) for name, size, target in cells]
    name_rows(ax, [name if target == "size" else f"{name}, {target}" for name, target in names])
    failed = sum(row["failed"] for row in summary)
    fits = counted(sum(row["datasets"] for row in summary), "fit")
    label(ax, score_title(score, summary), "", f"{failed:,} of {fits} failed" if failed else "")
    legend(ax, 3 if max(map(len, methods)) < 15 else 2)
    return ax
