"""`jaxest inspect`."""

from pathlib import Path
from typing import Any

import click

from jaxest import io
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._output import (
    as_table,
    check_output,
    choose_style,
    deliver,
    rows_text,
    say,
)
from jaxest.common import InputError, printable
from jaxest.data import Frequencies, Samples, singletons

_COLUMNS_SHOWN, _CELLS_SHOWN, _SAMPLES_SHOWN, _LONGEST_CELL = 60, 10, 12, 24


@command
@click.argument("source", metavar="FILE")
@_options.reading
@_options.styles
@_options.output
def inspect(source: str, as_json: bool, as_csv: bool, output: Path | None, **options: Any) -> None:
    """Show how a file is understood.

    It prints the use of each column, the first rows and the counts that result.
    It takes the reading flags of the other commands, and estimates nothing. With --json or --csv
    there is a row for each column of the file. If the file cannot be read, its columns are shown
    all the same, and the exit code is 2.
    """
    style = choose_style(as_json, as_csv, output)
    check_output(output, source)
    found = io.inspect(source, **options)
    said = [found.samples.source, *found.samples.remarks] if found.samples else []
    if style == "table":
        parts = [_columns(found.columns), _rows(found)] if found.columns else []
        if found.samples:
            parts += ["".join(f"{printable(each)}\n" for each in said), _counts(found.samples)]
        deliver("\n".join(parts), output)
    else:
        deliver(rows_text(found.columns, style, io.Inspection.FIELDS), output)
        for sentence in said:
            say(sentence)
    if found.refusal:
        raise InputError(found.refusal)


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 3]}..."


def _columns(columns: list[dict[str, Any]]) -> str:
    """In a wide table, a long run of columns with one use is shown by its ends."""
    rows = [["column", "name", "holds", "distinct", "used as"]]
    for k, each in enumerate(columns):
        uses = {other["use"] for other in columns[max(k - 3, 0) : k + 4]}
        is_inner = 2 < k < len(columns) - 3 and len(uses) == 1
        if (
            len(columns) <= _COLUMNS_SHOWN
            or not is_inner
            or (each["use"] is None and k < _COLUMNS_SHOWN)
        ):
            name, distinct = _short(each["name"]), f"{each['distinct']:,}"
            rows.append([str(each["column"]), name, each["holds"], distinct, each["use"] or ""])
        elif rows[-1][0] != "...":
            rows.append(["...", "", "", "", ""])
    return as_table(rows, left=(1, 2, 4))


def _rows(found: io.Inspection) -> str:
    shown = found.columns[:_CELLS_SHOWN]
    more = ["..."] if len(found.columns) > len(shown) else []
    rows = [["line", *(_short(each["name"]) or str(each["column"]) for each in shown), *more]]
    for line, cells in found.rows:
        rows.append([str(line), *(_short(cells[each["column"] - 1]) for each in shown), *more])
    return as_table(rows, left=range(1, len(rows[0])))


def _counts(samples: Samples) -> str:
    rows = [["sample", "classes", "seen once", "seen twice", "out of"]]
    for k, name in enumerate(samples.names[:_SAMPLES_SHOWN]):
        if not isinstance(data := samples[k], Frequencies):
            effort = f"{len(data.names):,} {'lists' if data.are_lists else 'populations'}"
        elif data.occasions:
            effort = f"{data.occasions:,} occasions"
        else:
            effort = f"{data.individuals:,} {samples.effort_unit or 'sightings'}"
        counts = data.observed, singletons(data), singletons(data, 2)
        rows.append([_short(name), *(f"{each:,}" for each in counts), effort])
    more = len(samples) - _SAMPLES_SHOWN
    return as_table(rows, left=(0,)) + (f"and {more:,} more samples\n" if more > 0 else "")
