"""A sweep's scores as maps."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError, optional, unknown
from jaxest.data import Floats, as_list
from jaxest.report._axes import MOST_ROWS, Axes, axes, capital, shortened
from jaxest.report._sweep import SCORES, score_title

if TYPE_CHECKING:
    from jaxest.simulate import SweepResults

Row = Mapping[str, Any]

_MOST_PANELS, _MOST_ACROSS = 36, 6
# A map of up to so many columns and cells has its numbers written in it.
_MOST_WRITTEN = 6, 100
_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": "small"}


def sweep_map(
    results: "SweepResults | Iterable[Row]",
    score: str | Sequence[str] = ("coverage", "rmse"),
    *,
    x: str = "size",
    y: str = "setting",
    panels: str | None = None,
    level: float | None = None,
    ax: "Axes | Sequence[Axes] | None" = None,
) -> Axes:
    """A sweep's coverage and error over two of its axes. The first panel is returned.

    Where several rows fall in one cell, it shows the worst. A cell with no value is grey.

    Args:
        results: a sweep, or rows like those of its `summary`, as of several sweeps together.
        score: one or several of those that `sweep` takes.
        x: "size", "setting", "method", "target", or a tag of the settings.
        y: another of those.
        panels: a third, each value of which has its own panels. By default it is the method.
        level: at which a coverage is white; by default the sweep's, or 0.95.
        ax: an Axes for each panel of each score.
    """
    rows, scores = as_list(results), as_list(score)
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"sweep_map needs a sweep or its summary, not {type(results).__name__}.")
    for each in scores or [score]:
        if not isinstance(each, str) or each not in SCORES:
            raise unknown("score", each, SCORES)
        if lacking := {each, *["truth"] * (SCORES[each][1] is not None)} - rows[0].keys():
            raise InputError(f"These rows have no {lacking.pop()}.")
    panels = panels or ("target" if "method" in (x, y) else "method")
    names = [panels if panels in rows[0] or panels not in ("method", "target") else None, y, x]
    if x == y:
        raise InputError(f"x and y are both {x}.")
    values = [_values(rows, name) for name in names]
    if len(scores) * len(values[0]) > _MOST_PANELS or max(map(len, values)) > MOST_ROWS:
        raise InputError(
            f"sweep_map draws up to {_MOST_PANELS} panels, of {MOST_ROWS} cells each way. Give it "
            "a part of results.summary."
        )
    places = [
        tuple(own.index(row.get(n)) for n, own in zip(names, values, strict=True)) for row in rows
    ]
    level = level or getattr(results, "design", {}).get("level", 0.95)
    grid = _grid(ax, len(scores), *map(len, values))
    for own, name in zip(grid, scores, strict=True):
        maps = _worst(rows, places, name, tuple(map(len, values)))
        style = _style(name, maps, level)
        for each, title, numbers in zip(own, values[0], maps, strict=True):
            image = _draw(each, numbers, style, values[2], values[1])
            each.set_title("" if title is None else _name(title), **_TEXT)
            each.set_xlabel(capital(x), **_TEXT)
            each.set_ylabel(capital(y), **_TEXT)
            if ax is None:
                each.label_outer()
        worst = "\n(the worst in each cell)" * (len(set(places)) < len(places))
        bar = own[0].figure.colorbar(image, ax=list(own), aspect=30)
        if SCORES[name][1] is None:
            ticks = sorted({*np.linspace(style["norm"].vmin, level, 3), 1})
            bar.set_ticks(ticks, labels=[f"{tick:.2g}" for tick in ticks])
        bar.set_label(score_title(name, rows) + worst, fontsize="small")
    return grid[0][0]


def _values(rows: list[Row], name: str | None) -> list[Any]:
    """Numbers in order, and texts as they come."""
    if name is not None and name not in rows[0]:
        axes_ = [key for key in rows[0] if key.removesuffix("_se") not in SCORES]
        raise unknown("axis", name, axes_)
    found = list(dict.fromkeys(row.get(name) for row in rows))  # type: ignore[arg-type]
    return sorted(found) if all(isinstance(each, int | float) for each in found) else found


def _name(value: object) -> str:
    if isinstance(value, int | float):
        return f"{value:,.10g}" if abs(value) < 1e5 else f"{value:.3g}".replace("e+0", "e")
    return shortened(str(value), 24)


def _worst(rows: list[Row], places: list[tuple[int, ...]], score: str, shape: Any) -> Floats:
    best, maps, badness = SCORES[score][1], np.full(shape, np.nan), np.full(shape, -np.inf)
    for row, place in zip(rows, places, strict=True):
        with np.errstate(all="ignore"):
            value = row[score] if best is None else np.divide(row[score], row["truth"])
        if (bad := -value if best is None else abs(value - best)) > badness[place]:
            maps[place], badness[place] = value, bad
    return maps


def _style(score: str, maps: Floats, level: float) -> dict[str, Any]:
    from matplotlib import colormaps, colors

    best, finite = SCORES[score][1], maps[np.isfinite(maps)]
    norm: colors.Normalize
    if best is None:
        name, norm = "RdBu", colors.TwoSlopeNorm(level, finite.min(initial=0.75 * level), 1)
    elif score in ("median", "bias"):
        name, norm = "PuOr", colors.CenteredNorm(best, abs(finite - best).max(initial=1e-9))
    else:
        top = finite.max(initial=1e-9)
        name, norm = "YlOrBr", colors.LogNorm(finite[finite > 0].min(initial=top / 10), top)
    return {"cmap": colormaps[name].with_extremes(bad="#bbbbbb"), "norm": norm}


def _draw(ax: Axes, numbers: Floats, style: dict[str, Any], xs: list[Any], ys: list[Any]) -> Any:
    shown = np.clip(numbers, style["norm"].vmin, style["norm"].vmax)
    image = ax.imshow(
        shown, aspect="auto", origin="upper" if isinstance(ys[0], str) else "lower", **style
    )
    is_crowded = len(xs) * max(len(_name(each)) for each in xs) > 30
    ax.set_xticks(range(len(xs)), map(_name, xs), rotation=90 * is_crowded, **_TEXT)
    ax.set_yticks(range(len(ys)), map(_name, ys), **_TEXT)
    ax.tick_params(length=0)
    if len(xs) <= _MOST_WRITTEN[0] and numbers.size <= _MOST_WRITTEN[1]:
        is_dark = image.to_rgba(shown)[..., :3].mean(axis=-1) < 0.45
        for row, column in product(*map(range, numbers.shape)):
            text = "" if np.isnan(value := numbers[row, column]) else f"{value:.2g}"
            colour = "white" if is_dark[row, column] else "black"
            ax.text(column, row, text, color=colour, ha="center", va="center", fontsize="x-small")
    return image


def _grid(ax: Any, scores: int, panels: int, height: int, width: int) -> list[list[Axes]]:
    """For each score, its panels."""
    if ax is not None:
        if len(given := np.ravel(ax)) != scores * panels:
            raise InputError(f"ax must hold {scores * panels} Axes: one for each score and panel.")
        return [[axes(each) for each in own] for own in given.reshape(scores, panels)]
    optional("matplotlib", "plot", "Plotting")
    from matplotlib import pyplot

    across = min(panels, _MOST_ACROSS)
    down = -(-panels // across)
    inches = (
        2.4 + across * max(0.26 * width, 2.1),
        1 + scores * down * max(0.2 * height + 0.5, 2.4 / down),
    )
    grid = pyplot.subplots(
        scores * down, across, figsize=inches, layout="constrained", squeeze=False
    )[1]
    for spare in grid.reshape(scores, -1)[:, panels:].flat:
        spare.remove()
    return grid.reshape(scores, -1)[:, :panels].tolist()
