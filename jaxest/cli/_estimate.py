"""`jaxest estimate` and `jaxest shared`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import jaxest
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._input import is_bundled, load
from jaxest.cli._output import check_output, choose_style, progress_bar, say
from jaxest.cli._rows import show, show_samples
from jaxest.cli._startup import start
from jaxest.common import InputError, checked_unit
from jaxest.data import for_a_reader, side_by_side, suited

_answering = _options.together(
    _options.sources,
    _options.method_option("Repeat it for several. By default, a few that suit the data."),
    _options.running,
    _options.reading,
    _options.answering,
)


@command
@_options.unit
@_options.effort_unit
@_options.population
@click.option(
    "--summary",
    "as_summary",
    is_flag=True,
    help="With --csv or --json, write the summary's rows, with the coverage and the pooled total.",
)
@_answering
def estimate(**options: Any) -> None:
    """Estimate how many classes there are, seen and unseen.

    Give it files, the name of a bundled data set, or - for standard input. It opens with the
    answer in plain words, and a table follows. With --method, --json or --csv there is only the
    table. The exit code is 0 if the input was read, whatever the statuses, and 2 if it was not.
    """
    _answer(in_common=False, **options)


@command
@_answering
def shared(**options: Any) -> None:
    """Estimate how many classes two populations share.

    FILE has a row for each class, and a column of counts for each of the two populations. Two
    files, or records with two samples, are matched by the names of their classes.
    """
    by_columns = any(value for name, value in options.items() if name.endswith("_column"))
    if not (options["source"][1:] or is_bundled(options["source"]) or by_columns):
        options["format"] = options["format"] or "profiles"
    _answer(in_common=True, **options)


def _answer(
    in_common: bool,
    source: Sequence[str],
    methods: Sequence[Any],
    no_cache: bool,
    as_json: bool,
    as_csv: bool,
    output: Path | None,
    strict: bool,
    unit: str = "classes",
    population_size: int | None = None,
    as_summary: bool = False,
    **options: Any,
) -> None:
    style, unit = choose_style(as_json, as_csv, output), checked_unit(unit)
    check_output(output, source)
    if as_summary and methods:
        raise InputError("--summary has its own methods. Leave out --method.")
    settings = {name: options.pop(name) for name in ("replicates", "level", "seed", "interval")}
    settings["population_size"] = population_size
    samples = load(source, **options)
    samples = side_by_side(samples) if in_common else samples
    start(no_cache)
    from jaxest.estimates.summaries import recommended, summarise

    if in_common:
        from jaxest.methods import Shared

        methods = [Shared(jaxest.methods.parse(m)) for m in methods or ("moment", "chao1")]
        say("Estimating the classes in both populations; `observed` are those seen in both.")
    read = recommended(samples, population_size)
    usual = for_a_reader(samples) if style == "table" else suited(samples, fixed_rows=True)
    usual = read if population_size else usual
    in_words = as_summary or (style == "table" and not methods and set(read) <= set(usual))
    one_line_each = as_summary or (in_words and len(samples) > 1)
    methods = methods or (read if one_line_each else usual)
    with progress_bar() as progress:
        table = jaxest.table(samples, methods, progress=progress, **settings)
    summary = summarise(samples, table, unit, settings) if in_words else None
    if summary and one_line_each:
        show_samples(summary, style, output)
    else:
        show(table, style, output, f"{summary.answer()}\n\n" if summary else "")
    if strict and any(row.status != "ok" for row in table):
        raise SystemExit(1)
