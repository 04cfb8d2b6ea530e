"""`jaxest estimate` and `jaxest shared`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import jaxest
from jaxest.cli import _options
from jaxest.cli._input import load
from jaxest.cli._output import check_output, choose_style, progress_bar, say
from jaxest.cli._rows import show
from jaxest.cli._startup import start
from jaxest.data import suited

_answering = _options.together(
    click.command(),
    click.argument("source", metavar="FILE|DATASET"),
    _options.method_option("Repeat it for several. By default, a few that suit the data."),
    _options.running,
    _options.reading,
    _options.answering,
)


@_answering
def estimate(**options: Any) -> None:
    """Estimate the number of classes in a file or a bundled data set.

    FILE may be - for standard input. Exits with 0 if the input was read, whatever the
    statuses, and with 2 if it was not.
    """
    _answer(in_common=False, **options)


@_answering
def shared(**options: Any) -> None:
    """Estimate the number of classes that two populations share.

    FILE has a row a class and a count column for each of the two populations.
    """
    by_columns = any(value for name, value in options.items() if name.endswith("_column"))
    if options["source"] not in jaxest.datasets.names() and not by_columns:
        options["format"] = options["format"] or "profiles"
    _answer(in_common=True, **options)


def _answer(
    in_common: bool,
    source: str,
    methods: Sequence[Any],
    no_cache: bool,
    as_json: bool,
    as_csv: bool,
    output: Path | None,
    strict: bool,
    **options: Any,
) -> None:
    style = choose_style(as_json, as_csv, output)
    check_output(output, source)
    settings = {name: options.pop(name) for name in ("replicates", "level", "seed", "interval")}
    samples = load(source, **options)
    start(no_cache)
    if in_common:
        from jaxest.methods import Shared

        methods = [Shared(jaxest.methods.parse(m)) for m in methods or ("moment", "chao1")]
        say("Estimating the classes in both populations; `observed` are those seen in both.")
    with progress_bar() as progress:
        table = jaxest.table(samples, methods or suited(samples), progress=progress, **settings)
    show(table, style, output, strict)
