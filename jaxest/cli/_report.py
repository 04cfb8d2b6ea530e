"""`jaxest report`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from jaxest import datasets
from jaxest.cli import _options
from jaxest.cli._input import load
from jaxest.cli._output import check_output, deliver, progress_bar
from jaxest.cli._startup import start
from jaxest.data import Samples


@click.command()
@click.argument("source", metavar="FILE|DATASET")
@click.option(
    "--output",
    "-o",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The HTML file to write.",
)
@_options.method_option("Repeat it for several. By default, some that suit the data.")
@click.option(
    "--sample",
    "names",
    metavar="NAME",
    multiple=True,
    help="Report on this sample alone. Repeat it for several.",
)
@_options.running
@click.option("--interval", metavar="KIND", help="As for estimate.")
@_options.reading
def report(
    source: str,
    output: Path,
    methods: Sequence[str],
    names: Sequence[str],
    no_cache: bool,
    **options: Any,
) -> None:
    """Write a page of estimates, notes and plots.

    It is one HTML file that needs no network. It needs the extra `plot`.
    """
    check_output(output, source)
    settings = {name: options.pop(name) for name in ("replicates", "level", "seed", "interval")}
    samples = load(source, **options)
    remarks = list(samples.remarks)
    if source in datasets.names() and not Path(source).is_file():
        remarks.append(f"Source: {datasets.describe(source).citation}.")
    if names:
        chosen = {name: samples[name] for name in names}
        remarks.append(f"--sample chose {len(chosen):,} of the {len(samples):,} samples.")
        samples = Samples(chosen, source=samples.source)
    samples.remarks = tuple(remarks)
    start(no_cache)
    from jaxest.report import html

    with progress_bar() as progress:
        page = html(samples, methods or None, progress=progress, **settings)
    deliver(page, output)
