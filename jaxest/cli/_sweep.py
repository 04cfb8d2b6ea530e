"""`jaxest sweep`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

import jaxest
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._output import (
    choose_style,
    deliver,
    progress_bar,
    rows_text,
    say,
    with_bold_heading,
)
from jaxest.cli._startup import start
from jaxest.common import InputError

_FLAGS = {"settings": "--settings", "sizes": "--sizes", "methods": "--method"}
_KEPT = "datasets", "replicates", "level", "seed", "interval"


@command
@click.argument("file", required=False, metavar="[SWEEP.toml]")
@click.option(
    "--settings",
    metavar="NAME[,NAME...]",
    multiple=True,
    help="Studies (wang, kuhnert, mao), or settings such as wang-3.",
)
@click.option(
    "--sizes", metavar="N[,N...]", callback=_options.integers, help="True numbers of classes."
)
@click.option("--datasets", type=int, default=100, show_default=True, help="For each of those.")
@_options.method_option("Repeat it for several.")
@click.option(
    "--target",
    "targets",
    metavar="TARGET",
    multiple=True,
    help="For sichel and chao: such as curve:times=2 or hill:q=1. Repeat it for several.",
)
@_options.running
@click.option("--interval", metavar="KIND", help="As for estimate.")
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="A folder for the results. The same command resumes an unfinished sweep there.",
)
@click.option(
    "--extend",
    is_flag=True,
    help="Add to the sweep in that folder. Whatever is not given stays as it is there.",
)
@click.option("--undo", is_flag=True, help="Delete the unfinished extension in that folder.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@_options.styles
@click.pass_context
def sweep(
    context: click.Context,
    file: str | None,
    scheduler: str | None,
    undo: bool,
    no_cache: bool,
    as_json: bool,
    as_csv: bool,
    **flags: Any,
) -> None:
    """Score methods on simulated data sets of known size.

    Options given here overrule those in the file.
    """
    style = choose_style(as_json, as_csv)
    start(no_cache)
    from jaxest.simulate import connect

    flags["settings"] = [name.strip() for text in flags["settings"] for name in text.split(",")]
    given = [
        name for name in flags if context.get_parameter_source(name) != ParameterSource.DEFAULT
    ]
    options = jaxest.simulate.read_toml(file) if file else {}
    options.update({name: flags[name] for name in given})
    if (undo or options.get("extend")) and "output" not in options:
        raise InputError("--extend and --undo need the sweep's folder, as --output.")
    if undo:
        if set(given) - {"output"}:
            raise InputError("--undo takes only --output.")
        jaxest.simulate.undo(options["output"])
        say(f"The last extension of {options['output']} is given up, and its rows are deleted.")
        return
    is_whole = _FLAGS.keys() <= options.keys()  # It can then begin a folder too.
    if options.get("extend") and (not is_whole or any(Path(options["output"]).glob("sweep.json"))):
        design = jaxest.simulate.load(options["output"]).design
        options = dict.fromkeys(_FLAGS, ()) | {name: design.get(name) for name in _KEPT} | options
    if missing := [flag for name, flag in _FLAGS.items() if name not in options]:
        raise InputError(f"A sweep needs {' and '.join(missing)}, here or in a TOML file.")
    with connect(scheduler) if scheduler else nullcontext() as client, progress_bar() as progress:
        if client and not client.nthreads():
            say(f"Waiting for workers to join {scheduler}.")
        results = jaxest.simulate.sweep(**options, client=client, progress=progress)
    if style == "table":
        deliver(with_bold_heading(results.lines()), None)
    else:
        deliver(rows_text(results.summary, style), None)
    if folder := options.get("output"):
        say(
            f"{folder} has summary.csv, with Monte Carlo errors, and every estimate in results.csv."
        )
