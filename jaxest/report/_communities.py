"""Plots that compare samples: by group, and pair by pair."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError, percent
from jaxest.communities.comparison import Comparison
from jaxest.communities.similarities import Similarities
from jaxest.report._axes import (
    Axes,
    axes,
    capital,
    label,
    legend,
    plain_ticks,
    shortened,
    size_scale,
)
from jaxest.report._colours import PALETTE, Colouring, colouring, key_of

if TYPE_CHECKING:
    from matplotlib.typing import ColorType

_MOST_NAMED, _MOST_NUMBERED = 60, 10


def groups(result: Comparison, *, ax: Axes | None = None) -> Axes:
    """The samples as points by group, beside each group's fitted mean and its limits.

    A comparison of logs is drawn in the diversity itself, with the geometric means.
    """
    if not (isinstance(result, Comparison) and result.means and result.contrasts):
        raise InputError("groups needs the result of compare, with a factor in its formula.")
    ax, undo = axes(ax), np.exp if result.log else np.asarray
    values, means = undo(result.values), result.means.columns
    mean, lower, upper = (undo(means[name]) for name in ("estimate", "lower", "upper"))
    at = np.arange(len(mean))
    for k, name in enumerate(means["term"]):
        own = values[np.array(result.groups) == name]
        # Neighbouring values go far apart, with no random numbers.
        offsets = 0.3 * ((np.argsort(np.argsort(own)) * 0.618 + 0.5) % 1) - 0.27
        # The colours go by name, as for the curves, whichever level is the reference.
        style: dict[str, Any] = {
            "color": PALETTE[sorted(means["term"]).index(name) % len(PALETTE)],
            "alpha": 0.75,
            "markeredgewidth": 0,
        }
        ax.plot(
            k + offsets, own, "o", markersize=6 if len(own) < 40 else 3.5, gid="values", **style
        )
    ax.vlines(at + 0.2, lower, upper, "black", gid="limits")
    factors = set(result.contrasts[0].term.split(":"))
    is_adjusted = any(not set(term.split(":")) <= factors for term in result.tests)
    name = f"{'adjusted mean' if is_adjusted else 'mean'}, with {percent(result.level)} limits"
    ax.plot(at + 0.2, mean, "D", color="black", markersize=5, gid="means", label=name)
    names = [shortened(name, 40) for name in means["term"]]
    is_crowded = len(names) * max(map(len, names)) > 40
    turn: dict[str, Any] = (
        {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    )
    ax.set_xticks(at, names, parse_math=False, usetex=False, **turn)
    ax.set_xlim(-0.6, len(at) - 0.4)
    if result.log:
        size_scale(ax, "y", [*values, *lower, *upper])
    plain_ticks(ax.yaxis)
    what = result.response.removeprefix("the log of ").replace(", at an effort", ",\nat an effort")
    label(ax, shortened(result.contrasts[0].term, 46), capital(what))
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set(parse_math=False)
    legend(ax)
    return ax


def heatmap(
    result: Similarities,
    *,
    cluster: bool = True,
    metadata: Any = None,
    color_by: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The similarity of every pair. A pair without a value is blank.

    Args:
        result: what `jaxest.similarity` returned.
        cluster: put like samples together, by average linkage. Otherwise they keep their order.
        metadata: a frame or a file with a row a sample, as for `compare`.
        color_by: its column that colours a strip beside the samples.
        ax: the Axes to draw on.
    """
    from scipy.cluster.hierarchy import leaves_list, linkage

    if not isinstance(result, Similarities):
        raise InputError(f"heatmap needs the result of similarity, not {type(result).__name__}.")
    order = np.arange(len(result.names))
    if cluster:
        order = leaves_list(linkage(1 - np.nan_to_num(result.columns["value"]), "average"))
    square, ax = result.matrix()[np.ix_(order, order)], axes(ax, 5.0)
    image = ax.imshow(square, "viridis", vmin=0, vmax=1, interpolation="nearest", gid="values")
    title = result.measure.title().replace("Sorensen", "Sørensen")
    ax.figure.colorbar(image, ax=ax, shrink=0.8, label=f"{title} similarity")
    if (colours := colouring(result.names, metadata, color_by)).title:
        _strip(ax, [colours.colours[result.names[k]] for k in order], colours)
    at, names = range(len(order)), [shortened(result.names[k], 24) for k in order]
    if len(order) > _MOST_NAMED:
        ax.set(xticks=[], yticks=[], xlabel=f"{len(order):,} samples")
        return ax
    text: dict[str, Any] = {
        "parse_math": False,
        "usetex": False,
        "fontsize": min(10, 280 / len(order)),
    }
    ax.set_xticks(at, names, rotation=90, **text)
    ax.set_yticks(at, names, **text)
    ax.tick_params(length=0)
    if len(order) <= _MOST_NUMBERED:
        for (y, x), value in np.ndenumerate(square):
            if x != y and np.isfinite(value):
                colour = "white" if value < 0.6 else "black"
                ax.text(x, y, f"{value:.2f}", color=colour, ha="center", va="center", size="small")
    return ax


def _strip(ax: Axes, shades: list[ColorType], colours: Colouring) -> None:
    count = len(shades)
    ax.barh(range(count), count / 30, 1, count - 0.5 + count / 100, color=shades, gid="groups")
    ax.set(xlim=(-0.5, count - 0.5 + count / 23), ylim=(count - 0.5, -0.5))
    ax.spines[:].set_visible(False)
    if (entries := key_of(ax, colours))[0]:
        legend(ax, entries=entries, title=colours.title)
