"""What every plot shares: its Axes, colours, labels and scales."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError, optional, printable

if TYPE_CHECKING:
    import matplotlib.axes
    from matplotlib.axis import Axis

Axes: TypeAlias = "matplotlib.axes.Axes"

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
BLUE, RED, GREY, PALE = *COLOURS[:2], "#6b6b6b", "#a9cde6"
GUIDE: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1}
MOST_ROWS = 200


def axes(ax: "Axes | None", height: float = 3.8) -> Axes:
    """The caller's Axes, or those of a new figure that `pyplot.show` will find."""
    optional("matplotlib", "plot", "Plotting")
    from matplotlib.axes import Axes as Given

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(6, height), layout="constrained")[1]
    if not isinstance(ax, Given):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def figure_width(count: int) -> float:
    """In inches, for so many panels side by side."""
    return 6.4 if count == 1 else 1.2 + 3.7 * count


def panels(ax: Any, count: int) -> list[Axes]:
    """So many Axes: the caller's, of which one may stand for all, or those of a new figure."""
    if ax is None and count > 1:
        optional("matplotlib", "plot", "Plotting")
        from matplotlib import pyplot

        size = figure_width(count), 3.8
        return list(pyplot.subplots(1, count, figsize=size, layout="constrained")[1])
    if not isinstance(ax, list | tuple | np.ndarray):
        return [axes(ax)] * count
    if len(given := np.ravel(ax)) != count:
        raise InputError(f"ax must be one Axes, or one for each of {count} order(s).")
    return [axes(each) for each in given]


def shortened(name: str, width: int) -> str:
    """Printable, and cut in the middle: long names tend to differ at their ends."""
    text = printable(name)
    return text if len(text) <= width else f"{text[: width // 2]}…{text[1 - (width + 1) // 2 :]}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def label(ax: Axes, x: str, y: str, *remarks: str) -> None:
    """Remarks go under the x label, where they hide no data and leave the title free."""
    lines = [line for remark in remarks for line in textwrap.wrap(remark, 46)]
    ax.set_xlabel("\n".join([x, *lines]))
    ax.set_ylabel(y)


def legend(
    ax: Axes,
    columns: int = 3,
    entries: Sequence[Sequence[object]] = (),
    title: str = "",
    beside: bool = False,
) -> None:
    """Above the Axes or `beside` them, so that it covers nothing."""
    place: dict[str, Any] = {"loc": "lower right", "ncols": columns, "handlelength": 1.5}
    if beside:
        place = {"loc": "upper left", "alignment": "left"}
    box = ax.legend(
        *entries,
        **place,
        bbox_to_anchor=(1, 1),
        title=title or None,
        title_fontsize="small",
        frameon=False,
        fontsize="small",
        borderaxespad=0.3,
        columnspacing=1,
        handletextpad=0.4,
    )
    for text in (*box.get_texts(), box.get_title()):
        text.set(parse_math=False, usetex=False)


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Names from a file are text, never mathtext or TeX."""
    ax.set_yticks(range(len(names)), names, parse_math=False, usetex=False, fontsize="small")
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def rows_height(rows: float) -> float:
    return 1.3 + 0.27 * max(rows, 2)


def whole_ticks(axis: Axis) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def plain_ticks(axis: Axis) -> None:
    """Numbers in full, with no offset to add."""
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}" if value < 1e9 else f"{value:.4g}")


def size_scale(ax: Axes, which: str, values: ArrayLike) -> tuple[float, float]:
    """Fit one axis to the finite `values`, in logs if they span much. Returns its two ends."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    axis = getattr(ax, f"{which}axis")
    if low > 0 and high > 10 * low:
        ends = low * (low / high) ** 0.05, high * (high / low) ** 0.08
        ax.set(**{f"{which}scale": "log"})
        steps = (1, 2, 5) if high < 25 * low else (1, 3) if high < 100 * low else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=5))
        axis.set_minor_formatter(NullFormatter())
    else:
        span = high - low or abs(high) or 1.0
        ends = low - 0.05 * span, high + 0.08 * span
        axis.set_major_locator(MaxNLocator(5 if high < 1e6 else 3, steps=[1, 2, 2.5, 5, 10]))
    ax.set(**{f"{which}lim": ends})
    plain_ticks(axis)
    return ends
