"""`jaxest regress`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import jaxest
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._input import load_frame
from jaxest.cli._output import check_output, choose_style, delimited, deliver, say
from jaxest.cli._plots import check_plot, save_plot
from jaxest.cli._startup import start
from jaxest.io import as_json

if TYPE_CHECKING:
    from jaxest import Regression
    from jaxest.covariates.regression import Strata, Stratum

_MODELS = (
    "poisson, geometric or negative-binomial, each also after one-inflated-; or chao or zelterman. "
    "With --lists: Mt, the default, M0, Mb or Mtb."
)


@command
@click.argument("source", metavar="FILE")
@click.argument("formula")
@click.option("--model", default="poisson", show_default=True, metavar="NAME", help=_MODELS)
@_options.lists
@_options.columns("--by-list", "The terms of the formula that have their own slope on each list.")
@_options.weights
@click.option(
    "--offset", metavar="COLUMN", help="Added to the log rate, such as the log of the time at risk."
)
@click.option(
    "--strata",
    metavar="COLUMN[,COLUMN...]",
    multiple=True,
    help="Also give the size of each group with these columns' values. Repeatable.",
)
@_options.running_with("The bootstrap replicates: 1,000, or 0 for analytic errors.")
@click.option("--sheet", metavar="NAME", help="The sheet to read, in an Excel workbook.")
@_options.encoding
@_options.delivering
@_options.plotting
def regress(
    source: str,
    formula: str,
    strata: Sequence[str],
    plot: Path | None,
    output: Path | None,
    **options: Any,
) -> None:
    """Estimate a population's size, allowing for covariates.

    FILE has a row for each unit that was seen, with its count and its covariates. FORMULA names
    them, as in "captures ~ sex + age". With --lists there is no count, and it is "~ sex + age".
    """
    style = choose_style(options.pop("as_json"), options.pop("as_csv"), output)
    check_output(output, source)
    check_plot(plot, source, output)
    saved = {name: options.pop(name) for name in ("sheet", "encoding")}
    frame = load_frame(source, formula, **saved)
    strict = options.pop("strict")
    start(options.pop("no_cache"))
    fit = jaxest.regress(frame, formula, **options)
    has_size = fit.size < float("inf")
    parts = [fit.strata(*each.split(",")) for each in strata if has_size]
    if style == "json":
        text = as_json(
            [fit.to_dict() | {"strata": [row.to_dict() for part in parts for row in part]}]
        )
    elif style != "table":
        text = delimited(_regression_columns(fit, parts), style)
    else:
        text = "\n\n".join([repr(fit), *("\n".join(part.lines()) for part in parts)]) + "\n"
    deliver(text, output)
    of_strata = [note for part in parts for note in part.notes]
    for note in (*(fit.notes if style != "table" else ()), *of_strata):
        say(f"Note {note}")
    if plot and has_size:
        save_plot(
            plot,
            lambda ax: jaxest.plot.rootogram(fit, ax=ax),
            lambda ax: jaxest.plot.shares(fit, ax=ax),
        )
    elif plot:
        say("There is no plot, since the fit has no size.")
    if strict and (fit.status != "ok" or of_strata):
        raise SystemExit(1)


def _regression_columns(fit: Regression, parts: Sequence[Strata]) -> dict[str, Sequence[object]]:
    """One table, with a row for the size, each stratum and each coefficient."""
    sizes: list[tuple[str, str, Regression | Stratum]] = [
        ("size", "all", fit),
        *(("stratum", row.stratum, row) for part in parts for row in part),
    ]
    nothing = float("nan")
    rows: list[tuple[object, ...]] = [
        (kind, name, row.observed, row.size, row.se, row.lower, row.upper, nothing)
        for kind, name, row in sizes
    ]
    rows += [
        ("coefficient", c.term, nothing, c.estimate, c.se, c.lower, c.upper, c.p_value)
        for c in fit.coefficients
    ]
    names = "kind", "name", "observed", "estimate", "se", "lower", "upper", "p_value"
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    statuses = [row.status for _, _, row in sizes] + [fit.status] * len(fit.coefficients)
    return {**columns, "status": statuses}
