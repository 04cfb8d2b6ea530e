"""`jaxest curve`, `jaxest profile` and `jaxest effort`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

import jaxest
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._input import load
from jaxest.cli._output import check_output, choose_style, deliver, say
from jaxest.cli._plots import checked_colours, save_figure, save_plot
from jaxest.cli._rows import exit_if_failed, say_row_notes, show_rows
from jaxest.cli._startup import start
from jaxest.common import InputError
from jaxest.data import Floats, Frequencies, Samples
from jaxest.io import csv_lines

if TYPE_CHECKING:
    from jaxest import Curve

# The defaults of preseq's lc_extrap, in reads.
_PRESEQ_STEP, _PRESEQ_END = 1e6, 1e10
_MOST_POINTS, _MOST_PANELS = 1_000_000, 6

_common = _options.together(
    _options.sources,
    click.option(
        "--method",
        "-m",
        metavar="NAME",
        help="sichel, the default, is the most accurate. chao is the extrapolation of iNEXT.",
    ),
    _options.running_with("The bootstrap replicates of chao's bands, or 0 for no band."),
    _options.population,
    _options.reading,
    _options.delivering,
)


def _points(name: str, text: str) -> _options.Decorator:
    return click.option(name, metavar="X[,X...]", callback=_options.numbers, help=text)


@command
@_common
@_points("--times", "Multiples of each sample's effort. With chao, inf gives the asymptote.")
@_points(
    "--efforts", "Numbers of individuals, reads or occasions; or common, for one that suits all."
)
@_points("--coverages", "Sample coverages between 0 and 1; or common, for one that suits all.")
@click.option(
    "--q",
    metavar="Q[,Q...]",
    default="0",
    callback=_options.numbers,
    help="Any orders of diversity: 0 counts classes, 1 is Shannon's and 2 is Simpson's.",
)
@click.option(
    "--at-least", type=int, default=1, metavar="R", help="Count classes seen R times or more."
)
@_options.plotting
@click.option(
    "--by",
    type=click.Choice(["effort", "times", "coverage"]),
    help="What the plot has along its horizontal axis.",
)
@click.option("--completeness", is_flag=True, help="Plot the coverage by the effort instead.")
@_options.colouring
@_options.unit
@_options.effort_unit
@click.option("--preseq", is_flag=True, help="Write the columns of preseq lc_extrap, for MultiQC.")
@click.option("--step", type=float, metavar="READS", help="The step of --preseq; 1e6 by default.")
@click.option("--end", type=float, metavar="READS", help="The end of --preseq; 1e10 by default.")
def curve(
    source: Sequence[str],
    plot: Path | None,
    by: str | None,
    completeness: bool,
    unit: str,
    preseq: bool,
    step: float | None,
    end: float | None,
    **options: Any,
) -> None:
    """Show what less or more sampling would find.

    Up to the sample's own effort this is exact rarefaction, and beyond it a prediction. With
    none of --times, --efforts and --coverages, there are up to 40 points for each sample.
    """
    names = "times", "efforts", "coverages", "q", "at_least"
    asked = {name: options.pop(name) for name in names}
    if preseq:
        if any(asked[name] is not None for name in names[:3]) or asked["q"] != (0,):
            raise InputError(
                "--preseq has its own points, of order 0. Set them with --step and --end."
            )
        if options["as_json"] or options["as_csv"]:
            raise InputError("--preseq has its own format. Leave out --json and --csv.")
        asked["efforts"] = _preseq_efforts(step, end)
    elif step is not None or end is not None:
        raise InputError("--step and --end go with --preseq. Otherwise, give --efforts.")
    colours = checked_colours(plot, source, options["output"], options)
    if plot and len(asked["q"]) > _MOST_PANELS and not completeness:
        raise InputError(f"A plot has up to {_MOST_PANELS} orders. For more, use jaxest profile.")
    samples, settings, (style, output, strict) = _begin(source, options)
    if preseq:
        _check_library(samples)
        if str(settings["method"]).lower() != "chao":  # Its band is for this library alone.
            settings["replicates"] = 0
    result = jaxest.curve(samples, **asked, **settings)
    if preseq:
        deliver(_as_preseq(result), output)
        say_row_notes(result)
    else:
        show_rows(result, style, output)
    if plot and completeness:
        save_plot(plot, lambda ax: jaxest.plot.completeness(result, **colours, ax=ax))
    elif plot:
        axis = by or ("coverage" if asked["coverages"] else "effort")
        draw = partial(jaxest.plot.curve, result, by=axis, unit=unit, **colours)
        save_figure(plot, len(set(result.columns["q"])), lambda axes: draw(ax=axes))
    exit_if_failed(result, strict)


@command
@_options.sources
@_points("--q", "The orders; by default 0 to 3 in quarters.")
@_points("--coverage", "Give the numbers at this coverage; or common, for one that suits all.")
@_options.running_with("The bootstrap replicates of the bands, or 0 for no band.")
@_options.reading
@_options.delivering
@_options.plotting
@_options.colouring
def profile(
    source: Sequence[str],
    q: Any,
    coverage: Any,
    plot: Path | None,
    **options: Any,
) -> None:
    """Show the diversity of each order, as seen and as estimated.

    The rows at 1 times the effort are of the sample, and those at inf are of its community.
    """
    colours = checked_colours(plot, source, options["output"], options)
    samples, settings, (style, output, strict) = _begin(source, options)
    result = jaxest.profile(samples, q, coverage=coverage, **settings)
    show_rows(result, style, output)
    if plot:
        save_plot(plot, lambda ax: jaxest.plot.profile(result, **colours, ax=ax))
    exit_if_failed(result, strict)


@command
@_common
@_points("--coverage", "The sample coverage to reach, such as 0.95.")
@_points("--more", "The number of new classes to find.")
def effort(source: Sequence[str], coverage: Any, more: Any, **options: Any) -> None:
    """Show how much sampling a goal needs.

    Give --coverage or --more. The effort is in individuals, reads or occasions, and includes the
    sample's own.
    """
    if (coverage is None) == (more is None):
        raise InputError("Give one goal: either --coverage, such as 0.95, or --more, such as 10.")
    samples, settings, (style, output, strict) = _begin(source, options)
    result = jaxest.effort(samples, coverage=coverage, more=more, **settings)
    show_rows(result, style, output)
    exit_if_failed(result, strict)


def _begin(
    source: Sequence[str], options: dict[str, Any]
) -> tuple[Samples, dict[str, Any], tuple[str, Path | None, bool]]:
    """The samples, the arguments for the library, and how to deliver the result."""
    output, no_cache, strict = (options.pop(name) for name in ("output", "no_cache", "strict"))
    style = choose_style(options.pop("as_json"), options.pop("as_csv"), output)
    check_output(output, source)
    names = "method", "replicates", "level", "seed", "population_size"
    settings = {name: options.pop(name) for name in names if name in options}
    samples = load(source, **options)
    start(no_cache)
    return samples, settings, (style, output, strict)


def _preseq_efforts(step: float | None, end: float | None) -> Floats:
    step, end = _PRESEQ_STEP if step is None else step, _PRESEQ_END if end is None else end
    if not 1 <= step <= end < np.inf:
        raise InputError(
            f"--step must be at least 1 read and at most --end, not {step:g} and {end:g}."
        )
    if end / step > _MOST_POINTS:
        raise InputError(f"That is over {_MOST_POINTS:,} rows. Raise --step or lower --end.")
    return step * np.arange(end // step + 1)


def _check_library(samples: Samples) -> None:
    if len(samples) > 1:
        remedy = "--drop the others. As in preseq, --duplicates preseq takes a BAM file as one"
        remedy = remedy if samples.effort_unit else "add --pool"
        raise InputError(
            f"A preseq file holds one library, and this input has {len(samples):,} samples. Use "
            f"--csv with --efforts for all of them, or {remedy}."
        )
    if not isinstance(samples[0], Frequencies) or samples[0].occasions:
        raise InputError("--preseq counts reads, and these data have occasions or several lists.")


def _as_preseq(result: Curve) -> str:
    """Only the rows that have a value, since the format has no place for a status."""
    columns, level = result.columns, f"{result[0].level:g}"
    usable = columns["status"] == "ok"
    if not usable.all():
        say(f"{np.count_nonzero(~usable):,} rows have no value, and are left out.")
    rows = np.column_stack(
        [columns[name][usable] for name in ("effort", "value", "lower", "upper")]
    )
    head = ["TOTAL_READS", "EXPECTED_DISTINCT", f"LOWER_{level}CI", f"UPPER_{level}CI"]
    width = 2 if np.isnan(rows).any() else 4  # As preseq does without its bootstrap.
    lines = [head, *([f"{x:.1f}" if row[0] else "0" for x in row] for row in rows.tolist())]
    return "".join(csv_lines((line[:width] for line in lines), "\t"))
