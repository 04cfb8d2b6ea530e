"""`--plot PATH`."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxest.cli._output import check_destination, check_output, write
from jaxest.common import InputError, optional

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUFFIXES = (".png", ".svg", ".pdf")
_DOTS_AN_INCH = 200


def check_plot(path: Path | None, source: str | Sequence[str], output: Path | None) -> None:
    """Refuse before the work, not after it."""
    if path is None:
        return
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"The name of a plot must end in .png, .svg or .pdf, and {path} does not.")
    if output and output.resolve() == path.resolve():
        raise InputError("--plot and --output name the same file.")
    check_destination(path, source)
    optional("matplotlib", "plot", "--plot")


def checked_colours(
    plot: Path | None, source: Sequence[str], output: Path | None, options: dict[str, Any]
) -> dict[str, Any]:
    """The plot's arguments for them. A bad destination or a missing flag is refused here."""
    colours = {name: options.pop(name) for name in ("metadata", "color_by")}
    if any(colours.values()) and not (plot and all(colours.values())):
        raise InputError("--metadata and --color-by go together, and with --plot.")
    sources = [*source, *filter(None, [colours["metadata"]])]
    check_output(output, sources)
    check_plot(plot, sources, output)
    return colours


def save_plot(path: Path, *panels: Callable[[Axes], object], height: float = 4.0) -> None:
    """Each of `panels` draws on Axes of its own, side by side."""

    def draw(axes: Sequence[Axes]) -> None:
        for panel, ax in zip(panels, axes, strict=True):
            panel(ax)

    save_figure(path, len(panels), draw, height)


def save_figure(
    path: Path, count: int, draw: Callable[[Sequence[Axes]], object], height: float = 4.0
) -> None:
    """`draw` takes a row of so many Axes."""
    from matplotlib.figure import Figure  # A bare figure needs no screen.

    from jaxest.report import figure_width

    figure = Figure(figsize=(figure_width(count), height), layout="constrained")
    draw(figure.subplots(1, count, squeeze=False)[0])
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=_DOTS_AN_INCH)
    write(path, content.getvalue())
