"""`jaxest report`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from jaxest import datasets
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._input import is_bundled, load
from jaxest.cli._output import check_output, deliver, progress_bar
from jaxest.cli._startup import start
from jaxest.common import optional
from jaxest.data import Samples, with_effort_unit


@command
@_options.sources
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
@_options.unit
@_options.effort_unit
@_options.population
@_options.running
@click.option("--interval", metavar="KIND", help="As for estimate.")
@_options.reading
def report(
    source: Sequence[str],
    output: Path,
    methods: Sequence[str],
    names: Sequence[str],
    unit: str,
    no_cache: bool,
    **options: Any,
) -> None:
    """Write a page with the answer, the curve and their checks.

    The page is one HTML file that needs no network. Making it needs the extra `plot`.
    """
    check_output(output, source, is_page=True)
    optional("matplotlib", "plot", "The report")
    kept = "replicates", "level", "seed", "interval", "population_size"
    settings = {name: options.pop(name) for name in kept}
    samples = load(source, **options)
    remarks = list(samples.remarks)
    if is_bundled(source):
        remarks.append(f"Source: {datasets.describe(source[0]).citation}.")
    if names:
        chosen = {name: samples[name] for name in names}
        remarks.append(f"--sample chose {len(chosen):,} of the {len(samples):,} samples.")
        samples = with_effort_unit(Samples(chosen, source=samples.source), samples.effort_unit)
    samples.remarks = tuple(remarks)
    start(no_cache)
    from jaxest.report import page

    with progress_bar() as progress:
        text = page(samples, methods or None, unit, settings, progress, _same_command(source))
    deliver(text, output)


def _same_command(source: Sequence[str]) -> list[str] | None:
    """This command as it was given, but for its choice of samples and its output."""
    if "-" in source:
        return None
    context, words = click.get_current_context(), ["jaxest", "report", *source]
    for option in context.command.params:
        name = option.name or ""
        given = context.get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE
        if not given or name in ("source", "output", "names"):
            continue
        flag, value = option.opts[0], context.params[name]
        for each in value if option.multiple else [value]:
            text = ",".join(map(str, each)) if isinstance(each, list | tuple) else each
            words += [flag] if each is True else [flag, str(text)]
    return words
