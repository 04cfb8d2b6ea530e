"""`jaxest similarity`."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import click

import jaxest
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._input import load
from jaxest.cli._output import choose_style, deliver, say
from jaxest.cli._plots import checked_colours, save_plot
from jaxest.cli._rows import exit_if_failed, say_row_notes, write_rows
from jaxest.cli._startup import start
from jaxest.common import InputError
from jaxest.io import csv_lines


@command
@_options.sources
@click.option(
    "--index",
    default="chao-jaccard",
    show_default=True,
    metavar="NAME",
    help="chao-jaccard, chao-sorensen or morisita-horn.",
)
@click.option(
    "--matrix",
    is_flag=True,
    help="Write the square of dissimilarities (1 - value), for vegan or scikit-bio.",
)
@_options.running_with("Behind the limits of Chao's indices: 2,000, or 0 for no limits.")
@_options.reading
@_options.delivering
@_options.plotting
@_options.colouring
def similarity(
    source: Sequence[str], matrix: bool, plot: Path | None, output: Path | None, **options: Any
) -> None:
    """Estimate how alike every two communities are.

    FILE holds the counts, or the incidences, of several samples. The indices run from 0 to 1, and
    allow for the shared classes that were missed.
    """
    style = choose_style(options.pop("as_json"), options.pop("as_csv"), output)
    if matrix and style == "json":
        raise InputError("--matrix writes TSV, or CSV with --csv. Leave out --json.")
    colours = checked_colours(plot, source, output, options)
    settings = {name: options.pop(name) for name in ("index", "replicates", "level", "seed")}
    strict, no_cache = options.pop("strict"), options.pop("no_cache")
    samples = load(source, **options)
    start(no_cache)
    if matrix:
        settings["replicates"] = 0
    found = jaxest.similarity(samples, **settings)
    if matrix:
        pairs = zip(found.names, found.distances(), strict=True)
        rows = chain([["", *found.names]], ([name, *row.tolist()] for name, row in pairs))
        deliver(csv_lines(rows, "," if style == "csv" else "\t"), output)
    else:
        write_rows(found, style, output)
    say(f"The {'distances are 1 minus' if matrix else 'values are'} the index {found.measure}.")
    say_row_notes(found)
    if plot:
        save_plot(plot, lambda ax: jaxest.plot.heatmap(found, **colours, ax=ax), height=5.4)
    exit_if_failed(found, strict)
