"""`jaxest methods` and `jaxest datasets`."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import fields

import click

import jaxest
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._output import as_table, choose_style, deliver, rows_text


@command
@click.argument("name", required=False)
@_options.styles
def methods(name: str | None, as_json: bool, as_csv: bool) -> None:
    """List the methods, or explain the one named."""
    chosen = [jaxest.methods.parse(each) for each in ([name] if name else jaxest.methods.names())]
    style = choose_style(as_json, as_csv)
    if name and style == "table":
        options = fields(chosen[0])
        defaults = ", ".join(f"{option.name}={option.default}".lower() for option in options)
        deliver(f"{inspect.getdoc(chosen[0])}\n\nDefaults: {defaults or 'no options'}\n", None)
        return
    rows = [
        {
            "name": method.name,
            "summary": str(method.__doc__).splitlines()[0],
            "data": method.takes,
            "options": ", ".join(option.name for option in fields(method)),
        }
        for method in chosen
    ]
    _print(rows, style, shown=("name", "data", "summary"))


@command
@click.argument("name", required=False)
@_options.styles
def datasets(name: str | None, as_json: bool, as_csv: bool) -> None:
    """List the bundled data sets, or show one with its source."""
    chosen = [jaxest.datasets.describe(n) for n in ([name] if name else jaxest.datasets.names())]
    style = choose_style(as_json, as_csv)
    if name and style == "table":
        deliver(f"{chosen[0].description}\nSource: {chosen[0].citation}\n{chosen[0].data}\n", None)
        return
    rows = [
        {
            "name": dataset.name,
            "observed": dataset.data.observed,
            "known_size": dataset.known_size,
            "description": dataset.description,
            "citation": dataset.citation,
        }
        for dataset in chosen
    ]
    _print(rows, style, shown=("name", "observed", "known_size", "description"))


def _print(rows: Sequence[Mapping[str, object]], style: str, shown: tuple[str, ...]) -> None:
    if style != "table":
        text = rows_text(rows, style)
    else:
        left = [i for i, key in enumerate(shown) if isinstance(rows[0][key], str)]
        text = as_table([shown, *([str(row[key] or "") for key in shown] for row in rows)], left)
    deliver(text, None)
