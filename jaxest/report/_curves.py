"""Rarefaction and prediction curves, the completeness curve, and the profile over the orders."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

import jaxest.curves as curves
from jaxest.common import InputError, Status, checked_unit, percent
from jaxest.curves import Curve, Given
from jaxest.data import Floats, Ints
from jaxest.report._axes import GREY, Axes, axes, capital, counted, label, legend, panels
from jaxest.report._colours import PALETTE, Colouring, colouring, key_of

if TYPE_CHECKING:
    from matplotlib.typing import ColorType

_MOST_DRAWN, _MOST_PANELS = 500, 6
# A curve that starts within this share of its extent is joined to the origin.
_NEAR_THE_START = 0.05
_ORDER_NAMES: dict[float, str] = {1: "Shannon diversity (q = 1)", 2: "Simpson diversity (q = 2)"}
_X_NAMES = {"times": "Effort, over the sample's own", "coverage": "Sample coverage"}
_TALLEST_BAND = 3


class _Line(NamedTuple):
    x: Floats
    times: Floats
    y: Floats
    lower: Floats
    upper: Floats


def curve(
    result: Curve | Given,
    *,
    by: str = "effort",
    unit: str = "classes",
    effort_unit: str | None = None,
    metadata: Any = None,
    color_by: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Axes:
    """Each sample's curve: solid where it was observed, and dashed where it is predicted.

    Each order has a panel, and the first is returned. Up to 12 samples have a colour, a name and a
    band each.

    Args:
        result: what `jaxest.curve` returned, or data for its default curve.
        by: "effort", "times" or "coverage", for the horizontal axis.
        unit: what the classes are, such as "species".
        effort_unit: what the effort counts, such as "reads", if the samples do not say.
        metadata: a frame or a file with a row a sample, as for `compare`.
        color_by: its column that sets the colours.
        ax: an Axes for each order, or one for all.
    """
    if by not in ("effort", "times", "coverage"):
        raise InputError(f"by must be effort, times or coverage, not {by!r}.")
    found = result if isinstance(result, Curve) else curves.curve(result)
    is_log, found = by != "coverage" and _spans_much(found), curves.with_start(found)
    rows, orders = _rows(found, "effort"), list(dict.fromkeys(found.columns["q"].tolist()))
    if orders[_MOST_PANELS:] and ax is None:
        raise InputError(f"{len(orders)} orders are too many panels. Use jaxest.plot.profile.")
    colours, each = colouring(_samples(rows), metadata, color_by), panels(ax, len(orders))
    is_shared = len(set(each)) < len(each)
    for own, q in zip(each, orders, strict=True):
        lines = {name: _line(found, places, by, is_log) for name, places in rows.get(q, {}).items()}
        _draw(own, lines, colours)
        if is_shared and lines:
            top = max(lines.values(), key=lambda line: line.y[-1])
            own.annotate(f"q = {q:g}", (top.x[-1], top.y[-1]), ha="right", va="bottom")
    for own, q in dict(zip(each, orders, strict=True)).items():
        y = _ORDER_NAMES.get(q, f"Diversity of order {q:g}") if q else capital(unit)
        if (least := found[0].at_least) > 1:
            y += f" seen {least} times or more"
        _scale(own, found, by, is_log)
        _label(own, found, rows, _x_name(found, by, effort_unit), "Hill number" if is_shared else y)
    _key(each, colours, _styles(found))
    return each[0]


def completeness(
    result: Curve | Given,
    *,
    effort_unit: str | None = None,
    metadata: Any = None,
    color_by: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each sample's coverage by its effort. The arguments are those of `curve`.

    The band is that of the bootstrap of the method "chao".
    """
    found = result if isinstance(result, Curve) else curves.curve(result, method="chao")
    is_log, found = _spans_much(found), curves.with_start(found)
    rows, ax = _rows(found, "effort"), axes(ax)
    coverage, errors = found.columns["coverage"], found.coverage_errors
    margin = NormalDist().inv_cdf((1 + found[0].level) / 2) * (np.nan if errors is None else errors)
    numbers = np.clip([coverage, coverage - margin, coverage + margin], 0, 1)
    shown = Curve(
        found.columns | dict(zip(("value", "lower", "upper"), numbers, strict=True)), found.units
    )
    lines = {
        name: _line(shown, places, "effort", is_log)
        for name, places in next(iter(rows.values())).items()
    }
    colours = colouring(_samples(rows), metadata, color_by)
    _draw(ax, lines, colours)
    _scale(ax, found, "effort", is_log)
    ax.set(yscale="linear", ylim=(0, 1.02))
    _label(ax, shown, rows, _x_name(found, "effort", effort_unit), "Sample coverage")
    _key([ax], colours, _styles(found))
    return ax


def profile(
    result: Curve | Given,
    *,
    metadata: Any = None,
    color_by: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The Hill number by its order: solid as observed, and dashed as estimated for the community.

    `result` is what `jaxest.profile` returned, or data for it. The rest are as for `curve`.
    """
    found = result if isinstance(result, Curve) else curves.profile(result)
    rows, columns, ax = _rows(found, "q"), found.columns, axes(ax)
    colours, samples = colouring(_samples(rows), metadata, color_by), _samples(rows)
    places: dict[tuple[str, float], list[int]] = {}
    for by_sample in rows.values():
        for name, own in by_sample.items():
            for row in own.tolist():
                places.setdefault((name, columns["times"][row]), []).append(row)
    if len(places) > 2 * len(samples):
        raise InputError("A profile needs one or two efforts a sample, as jaxest.profile gives.")
    furthest = dict(sorted(places))
    for (name, times), own_rows in list(places.items())[:_MOST_DRAWN]:
        own = np.array(sorted(own_rows, key=columns["q"].item))
        q, y, lower, upper = (columns[key][own] for key in ("q", "value", "lower", "upper"))
        style = _style(colours.colours[name], len(samples))
        ax.plot(q, y, "--" if times > 1 else "-", gid="values", **style)
        if len(samples) <= len(PALETTE) and times == furthest[name]:
            ax.fill_between(q, lower, upper, color=style["color"], alpha=0.15, lw=0, gid="band")
    _from_zero(ax)
    ax.margins(x=0)
    _label(ax, found, rows, "Order q", "Hill number")
    is_beyond = any(times > 1 for _, times in places)
    _key([ax], colours, {"observed": "-", "estimated": "--"} if is_beyond else {})
    return ax


def _rows(found: Curve, finite: str) -> dict[float, dict[str, Ints]]:
    """Those that can be drawn, by order and sample, with the effort rising."""
    columns = found.columns
    usable = (columns["status"] == Status.OK) & np.isfinite(columns[finite] + columns["value"])
    if not usable.any():
        reason = f" {found.notes[0].message}" if found.notes else ""
        raise InputError(f"There is no point to draw.{reason}")
    rows: dict[float, dict[str, list[int]]] = {}
    for row in np.flatnonzero(usable).tolist():
        rows.setdefault(columns["q"].item(row), {}).setdefault(columns["sample"][row], []).append(
            row
        )
    return {
        q: {name: np.array(sorted(own, key=columns["times"].item)) for name, own in each.items()}
        for q, each in rows.items()
    }


def _samples(rows: dict[float, dict[str, Ints]]) -> list[str]:
    return list({name: 0 for by_sample in rows.values() for name in by_sample})


def _spans_much(found: Curve) -> bool:
    times = found.columns["times"]
    times = times[(times > 0) & (times < np.inf)]
    return bool(times.max(initial=0) > 300 * times.min(initial=np.inf))


def _line(found: Curve, rows: Ints, by: str, is_log: bool) -> _Line:
    points = np.array(
        [found.columns[name][rows] for name in (by, "times", "value", "lower", "upper")]
    )
    is_near = (
        points[0, 0] <= _NEAR_THE_START * points[0, -1] or found.columns["effort"][rows[0]] <= 1
    )
    if is_near and points[1, 0] > 0 and not is_log:
        points = np.pad(points, ((0, 0), (1, 0)))
    return _Line(*points)


def _style(colour: ColorType, samples: int) -> dict[str, Any]:
    return (
        {"color": colour} if samples <= len(PALETTE) else {"color": colour, "lw": 0.9, "alpha": 0.7}
    )


def _draw(ax: Axes, lines: dict[str, _Line], colours: Colouring) -> None:
    few = len(lines) <= len(PALETTE)
    for name, (x, times, y, lower, upper) in list(lines.items())[:_MOST_DRAWN]:
        style, within = _style(colours.colours[name], len(lines)), np.count_nonzero(times <= 1)
        # The dashes start at the last observed point, or a lone point could not be seen.
        start = max(within - 1, 0)
        ax.plot(x[:within], y[:within], gid="observed", **style)
        ax.plot(x[start:], y[start:], "--", gid="predicted", **style)
        marked = (times == 1) | (len(x) == 1)
        ax.plot(x[marked], y[marked], "o", markersize=5 if few else 2.5, gid="sample", **style)
        if few:
            ax.fill_between(x, lower, upper, color=style["color"], alpha=0.15, lw=0, gid="band")


def _from_zero(ax: Axes) -> None:
    """A band that runs far above the lines is cut off, so that it does not flatten them."""
    heights = np.concatenate([[0.0], *(np.ravel(line.get_ydata()) for line in ax.lines)])
    most = _TALLEST_BAND * heights[np.isfinite(heights)].max()
    ax.set_ylim(0, most if 0 < most < ax.get_ylim()[1] else None)


def _scale(ax: Axes, found: Curve, by: str, is_log: bool) -> None:
    _from_zero(ax)
    if by == "coverage":
        ax.set_xlim(max(ax.get_xlim()[0], 0), min(ax.get_xlim()[1], 1.005))
    elif is_log:
        values = found.columns["value"]
        ax.set(xscale="log", yscale="log", ylim=(0.8 * values[values > 0].min(), None))
    else:
        ax.set_xlim(left=0)
        ax.locator_params(axis="x", nbins=5)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(_in_millions)


def _in_millions(value: float, _: object) -> str:
    """Reads come in millions, and such numbers in full would run into each other."""
    if value >= 1e12:
        return f"{value:.4g}"
    if value >= 1e6:
        return f"{value / 1e9:g} bn" if value >= 1e9 else f"{value / 1e6:g} M"
    return f"{value:,.10g}"


def _x_name(found: Curve, by: str, effort_unit: str | None) -> str:
    words = found.units.values() if effort_unit is None else [checked_unit(effort_unit)]
    return _X_NAMES.get(by) or capital(" or ".join(dict.fromkeys(words)))


def _label(ax: Axes, found: Curve, rows: dict[float, dict[str, Ints]], x: str, y: str) -> None:
    count = len(_samples(rows))
    if count <= len(PALETTE) and np.isfinite(found.columns["upper"]).any():
        y += f", with {percent(found[0].level)} band"
    missing = len(found.units) - count
    label(
        ax,
        x,
        y,
        f"Only the first {_MOST_DRAWN} of {count:,} samples are drawn"
        if count > _MOST_DRAWN
        else "",
        f"{counted(missing, 'sample')} with no curve" if missing else "",
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set(parse_math=False)


def _styles(found: Curve) -> dict[str, str]:
    times = found.columns["times"][found.columns["status"] == Status.OK]
    styles = ("observed", "-", times < 1), ("predicted", "--", (times > 1) & (times < np.inf))
    return {name: style for name, style, shown in styles if shown.any()}


def _key(each: list[Axes], colours: Colouring, styles: dict[str, Any]) -> None:
    """Beside the last panel if it names samples or groups, and otherwise above it."""
    from matplotlib.lines import Line2D

    ax = each[-1]
    lines, names = key_of(ax, colours)
    lines += [Line2D([], [], color=GREY, linestyle=style) for style in styles.values()]
    names += styles
    if names:
        legend(
            ax,
            entries=(lines, names),
            title=colours.title if colours.key else "",
            beside=bool(colours.key),
        )
