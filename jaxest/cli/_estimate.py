"""`jaxest estimate`."""

from pathlib import Path
from typing import Any

import click

import jaxest
from jaxest.cli import _options
from jaxest.cli._input import load, suited
from jaxest.cli._output import check_output, choose_style, progress_bar
from jaxest.cli._rows import show
from jaxest.cli._startup import start


@click.command()
@click.argument("source", metavar="FILE|DATASET")
@_options.running
@_options.reading
@_options.answering
def estimate(
    source: str,
    methods: tuple[str, ...],
    no_cache: bool,
    as_json: bool,
    as_csv: bool,
    output: Path | None,
    strict: bool,
    **options: Any,
) -> None:
    """Estimate the number of classes in a file or a bundled data set.

    FILE may be - for standard input. Exits with 0 if the input was read, whatever the
    statuses, and with 2 if it was not.
    """
    style = choose_style(as_json, as_csv, output)
    check_output(output, source)
    settings = {name: options.pop(name) for name in ("replicates", "level", "seed", "interval")}
    samples = load(source, **options)
    start(no_cache)
    with progress_bar() as progress:
        table = jaxest.table(samples, methods or suited(samples), progress=progress, **settings)
    show(table, style, output, strict)
