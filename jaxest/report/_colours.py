"""A colour for each sample: its own, or that of its value in a column of the metadata."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxest.common import InputError
from jaxest.report._axes import BLUE, COLOURS, Axes, shortened

if TYPE_CHECKING:
    from matplotlib.cm import ScalarMappable
    from matplotlib.lines import Line2D
    from matplotlib.typing import ColorType

PALETTE = (*COLOURS, "#000000", "#7b3294", "#8c510a", "#a6d854", "#e7298a", "#999999")


class Colouring(NamedTuple):
    colours: Mapping[str, ColorType]  # By sample.
    key: Mapping[str, ColorType]  # By the name in the legend.
    scale: ScalarMappable | None = None  # For a colour bar, in place of the key.
    title: str = ""


def colouring(samples: Sequence[str], metadata: Any, color_by: str | None) -> Colouring:
    """Without metadata, more samples than colours are all drawn alike."""
    if (metadata is None) != (color_by is None):
        raise InputError("Give both the metadata and the column to colour by, or neither.")
    if color_by is None:
        if len(samples) > len(PALETTE):
            return Colouring(dict.fromkeys(samples, BLUE), {})
        colours = dict(zip(samples, PALETTE, strict=False))
        return Colouring(colours, colours if samples[1:] else {})
    from jaxest.covariates.formulas import column, level_text, matched

    values = column(matched(metadata, list(samples))[0], color_by)
    title, levels = (
        shortened(color_by, 40),
        values.astype("category").cat.remove_unused_categories(),
    )
    names = list(map(level_text, levels.cat.categories))
    if len(names) <= len(PALETTE):
        colours = {
            name: PALETTE[code] for name, code in zip(samples, levels.cat.codes, strict=True)
        }
        return Colouring(colours, dict(zip(names, PALETTE, strict=False)), title=title)
    if values.dtype.kind not in "iuf":
        raise InputError(
            f"Column {color_by!r} has {len(names):,} values, and only {len(PALETTE)} colours can "
            "be told apart. Choose another, or group its values."
        )
    from matplotlib.cm import ScalarMappable

    scale = ScalarMappable(cmap="viridis")
    shades = scale.to_rgba(np.asarray(values, float))
    return Colouring(dict(zip(samples, map(tuple, shades), strict=True)), {}, scale, title)


def key_of(ax: Axes, colours: Colouring) -> tuple[list[Line2D], list[str]]:
    """The lines and the names for a legend. A scale gets its colour bar here."""
    from matplotlib.lines import Line2D

    if colours.scale is not None:
        ax.figure.colorbar(colours.scale, ax=ax).set_label(colours.title, parse_math=False)
    lines = [Line2D([], [], color=colour, lw=2.5) for colour in colours.key.values()]
    return lines, [shortened(name, 24) for name in colours.key]
