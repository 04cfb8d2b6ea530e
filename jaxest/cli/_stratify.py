"""`jaxest stratify`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import jaxest
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._input import load, load_frame
from jaxest.cli._output import check_output, choose_style, say
from jaxest.cli._plots import check_plot, save_plot
from jaxest.cli._rows import exit_if_failed, write_rows
from jaxest.cli._startup import start
from jaxest.common import InputError


@command
@click.argument("source", metavar="FILE...", nargs=-1, required=True)
@_options.lists
@_options.columns("--by", "The columns whose values make the strata.")
@_options.weights
@click.option(
    "--method",
    "-m",
    default="ensemble",
    show_default=True,
    metavar="SPEC",
    help="ensemble, or log-linear with its options.",
)
@click.option("--separate", is_flag=True, help="Fit each stratum on its own.")
@click.option(
    "--formula",
    metavar="TEXT",
    help='For log-linear: how the lists vary over the strata, such as "~ sex + region".',
)
@_options.running_with("The bootstrap replicates of a separate search.")
@_options.reading
@_options.delivering
@_options.plotting
def stratify(source: Sequence[str], plot: Path | None, output: Path | None, **options: Any) -> None:
    """Estimate each stratum of some lists, and their total.

    FILE has a column of 0 and 1 for each list, and the columns that make the strata. Without
    --lists and --by it is read as for estimate, and each sample is a stratum.
    """
    style = choose_style(options.pop("as_json"), options.pop("as_csv"), output)
    check_output(output, source)
    check_plot(plot, source, output)
    names = "method", "lists", "by", "weights", "separate", "formula", "replicates", "level", "seed"
    settings = {name: options.pop(name) for name in names}
    strict, no_cache = options.pop("strict"), options.pop("no_cache")
    if any(settings[name] for name in ("lists", "by", "weights", "formula")):
        saved = {name: options.pop(name) for name in ("sheet", "encoding")}
        if source[1:] or any(value is not None for value in options.values()):
            raise InputError(
                "With --lists and --by, give one file, and no reading flag but --sheet and "
                "--encoding. The number of units in each row goes in --weights."
            )
        data = load_frame(source[0], settings["formula"] or "", **saved)
    else:
        data = load(source, **options)
    start(no_cache)
    found = jaxest.stratify(data, **settings)
    with_total = found.of([*found, found.total])
    write_rows(found if style == "table" else with_total, style, output)
    for line in (*found.model_lines(), *(f"Note {note}" for note in found.notes)):
        say(line)
    if plot:
        height = min(2.2 + 0.25 * len(found), 12)
        save_plot(plot, lambda ax: jaxest.plot.strata(found, ax=ax), height=height)
    exit_if_failed(with_total, strict)
