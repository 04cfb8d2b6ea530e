"""`jaxest compare`."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import jaxest
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._input import load
from jaxest.cli._output import check_output, choose_style, delimited, deliver, say
from jaxest.cli._plots import check_plot, save_plot
from jaxest.cli._startup import start
from jaxest.common import InputError
from jaxest.io import as_json, column_names, read_frame


def _number_or_word(_: click.Context, __: click.Parameter, text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


@command
@click.argument("source", metavar="FILE...", nargs=-1)
@click.argument("formula")
@click.option(
    "--metadata",
    metavar="FILE",
    help="A table with a row for each sample, such as QIIME's, unless FILE has the covariates.",
)
@click.option(
    "--method",
    "-m",
    metavar="SPEC",
    help="Compare this method's sizes, in place of equal coverage.",
)
@click.option(
    "--q",
    type=float,
    default=0,
    help="The order of diversity: 0 counts classes, 1 is Shannon's and 2 is Simpson's.",
)
@click.option(
    "--coverage",
    type=float,
    help="The coverage to compare at. By default the lowest of any sample.",
)
@click.option(
    "--effort",
    metavar="N|lowest",
    callback=_number_or_word,
    help="Compare at this effort instead. Denoised samples are always compared at equal effort.",
)
@click.option(
    "--random", metavar="COLUMN", help="Samples with the same value share a random intercept."
)
@click.option(
    "--reference",
    metavar="[COLUMN=]LEVEL",
    multiple=True,
    help="The level from which a factor's effects are measured. By default the first.",
)
@click.option("--log", is_flag=True, help="Compare the logs, so that the effects are ratios.")
@click.option("--contrasts", is_flag=True, help="With --csv or --json, write the pairs of groups.")
@_options.running_with("The bootstrap replicates behind each sample's error.")
@_options.reading
@_options.delivering
@_options.plotting
def compare(
    source: Sequence[str],
    formula: str,
    metadata: str | None,
    plot: Path | None,
    output: Path | None,
    **options: Any,
) -> None:
    """Test whether diversity differs between groups of samples.

    FILE holds the counts of several samples, or estimates in the columns sample, size and se.
    FORMULA names columns of the metadata, as in "~ treatment + depth". Without it, the samples
    are compared with each other by their own errors.
    """
    if not source or ("~" not in formula and os.path.exists(formula)):
        source, formula = (*source, formula), "~ sample"
    style = choose_style(options.pop("as_json"), options.pop("as_csv"), output)
    for each in filter(None, (*source, metadata)):
        check_output(output, each)
        check_plot(plot, each, output)
    names = (
        "method",
        "q",
        "coverage",
        "effort",
        "random",
        "reference",
        "log",
        "replicates",
        "level",
        "seed",
    )
    settings, no_cache = {name: options.pop(name) for name in names}, options.pop("no_cache")
    strict, by_pair = options.pop("strict"), options.pop("contrasts")
    results: Any = None
    saved = {name: options[name] for name in ("sheet", "encoding")}
    with suppress(InputError):
        if len(source) == 1 and source[0] != "-" and "se" in column_names(source[0], **saved):
            results = read_frame(source[0], **saved)
            say(f"Read {source[0]} as {len(results):,} estimates with their standard errors.")
    results = load(source, **options) if results is None else results
    start(no_cache)
    found = jaxest.compare(results, metadata, formula, **settings)
    rows: Any = found.contrasts if by_pair else found.coefficients
    if style == "json":
        common = {
            "response": found.response,
            "between_variance": found.between_variance,
            "group_variance": found.group_variance,
            "status": found.status,
            "references": found.references,
        }
        text = as_json(row.to_dict() | common for row in rows)
    elif style != "table":
        text = delimited({name: each.tolist() for name, each in rows.columns.items()}, style)
    else:
        text = f"{found!r}\n"
    deliver(text, output)
    for note in found.notes if style != "table" else ():
        say(f"Note {note}")
    if plot and found.means:
        save_plot(plot, lambda ax: jaxest.plot.groups(found, ax=ax), height=4.6)
    elif plot:
        height = min(1.6 + 0.22 * len(found.samples), 12)
        save_plot(
            plot,
            lambda ax: jaxest.plot.sample_forest(found, ax=ax),
            lambda ax: jaxest.plot.effects(found, ax=ax),
            height=max(height, 3.5),
        )
    if strict and found.status != "ok":
        raise SystemExit(1)
