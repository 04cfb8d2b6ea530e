"""`jaxest histogram`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxest import io
from jaxest.cli import _options
from jaxest.cli._command import command
from jaxest.cli._input import load
from jaxest.cli._output import check_output, choose_style, deliver, rows_text, say


@command
@_options.sources
@_options.reading
@_options.styles
@_options.output
def histogram(
    source: Sequence[str], as_json: bool, as_csv: bool, output: Path | None, **options: Any
) -> None:
    """Write the frequency table of any input.

    A slow read is then done once. It is CSV by default, which every command reads with no flags.
    """
    style = choose_style(as_json, as_csv, output)
    check_output(output, source)
    samples = load(source, **options)
    deliver(rows_text(io.histogram_rows(samples), style), output)
    if style == "json":
        say("This JSON is for other programs. jaxest reads the table back from CSV or TSV.")
    for sentence in io.lost_in_histogram(samples):
        say(sentence)
