"""`jaxest allocate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import jaxest
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._input import load
from jaxest.cli._output import check_output, choose_style, say
from jaxest.cli._rows import exit_if_failed, show_rows
from jaxest.cli._startup import start
from jaxest.common import checked_unit

_DEFAULTS = {"cost": 1.0, "least": 0.0, "most": float("inf")}


def _by_name(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> dict[str, float]:
    """The number for all samples has the empty name."""
    found: dict[str, float] = {}
    for text in texts:
        name, _sign, value = text.rpartition("=")
        if name in found:
            raise click.BadParameter(f"There are two numbers for {name or 'all samples'}.")
        try:
            found[name] = float(value)
        except ValueError:
            raise click.BadParameter(f"{text!r} is neither a number nor SAMPLE=NUMBER.") from None
    return found


def _for_each(flag: str, what: str) -> _options.Decorator:
    text = f"{what}, for all samples or for one. Repeatable."
    return click.option(flag, metavar="[SAMPLE=]X", multiple=True, callback=_by_name, help=text)


@command
@_options.sources
@click.option(
    "--budget",
    type=float,
    required=True,
    metavar="N",
    help="What can be spent in all. Without --cost, it is in individuals, reads or occasions.",
)
@_for_each("--cost", "The cost of one more individual, read or occasion")
@_for_each("--least", "The least further effort")
@_for_each("--most", "The greatest further effort")
@click.option(
    "--goal",
    type=click.Choice(["classes", "coverage"]),
    default="classes",
    help="Find the most new classes, the default, or raise the lowest coverages to one value.",
)
@_options.unit
@_options.level
@_options.no_cache
@_options.reading
@_options.delivering
def allocate(
    source: Sequence[str], unit: str, output: Path | None, strict: bool, **options: Any
) -> None:
    """Split further effort among libraries, plots or traps."""
    style = choose_style(options.pop("as_json"), options.pop("as_csv"), output)
    check_output(output, source)
    unit, no_cache = checked_unit(unit), options.pop("no_cache")
    asked = {name: options.pop(name) for name in ("budget", "goal", "level", *_DEFAULTS)}
    samples = load(source, **options)
    for name, default in _DEFAULTS.items():
        asked[name] = dict.fromkeys(samples.names, asked[name].pop("", default)) | asked[name]
    start(no_cache)
    result = jaxest.allocate(samples, **asked)
    show_rows(result, style, output)
    say(result.answer(unit))
    exit_if_failed(result, strict)
