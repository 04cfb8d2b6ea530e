"""Results go to standard output or a file; all else goes to standard error."""

import shutil
import signal
import sys
import textwrap
import time
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from jaxest.cli._failures import on_interrupt, silence
from jaxest.common import InputError, aligned, printable, write_atomically
from jaxest.data import as_list
from jaxest.io import as_csv, as_json

_QUIET_SECONDS = 1.0
# Endings that promise a format which our text is not.
_NOT_WRITTEN = (
    *("xlsx", "xlsm", "xlsb", "xls", "ods", "numbers", "docx", "doc", "odt", "rtf", "pptx"),
    *("parquet", "feather", "arrow", "h5", "hdf5", "h5ad", "biom", "qza", "sqlite", "db"),
    *("rds", "rda", "rdata", "sav", "dta", "mat", "npy", "npz", "pkl", "pickle"),
    *("pdf", "png", "svg", "jpg", "jpeg", "tif", "tiff", "eps", "xml", "yaml", "yml"),
    *("gz", "bz2", "xz", "zst", "zip", "tar"),
)
_TABLES, _PAGES = ("csv", "tsv", "json"), ("html", "htm")


def say(text: str) -> None:
    text = printable(text)
    if sys.stderr.isatty():
        width = min(shutil.get_terminal_size().columns, 110)
        text = textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)
    try:
        click.echo(text, err=True)
    except OSError:  # The result is still worth having.
        silence(sys.stderr)


def choose_style(as_json: bool, as_csv: bool, output: Path | None = None) -> str:
    if as_json and as_csv:
        raise InputError("Choose one of --json and --csv.")
    suffix = output.suffix.lower() if output else ""
    if as_json or as_csv:
        return "json" if as_json else "csv"
    return suffix[1:] if suffix[1:] in _TABLES else "table"


def check_output(output: Path | None, source: str | Sequence[str], is_page: bool = False) -> None:
    """Refuse a bad destination before the work, not after it."""
    if output is None:
        return
    check_destination(output, source)
    suffix = output.suffix.lower()
    if suffix[1:] in _NOT_WRITTEN or suffix[1:] in (_TABLES if is_page else _PAGES):
        endings = ".html" if is_page else ".csv, which any spreadsheet opens, .tsv, .json or .txt"
        raise InputError(f"--output cannot write a {suffix} file. End the name in {endings}.")


def check_destination(output: Path, source: str | Sequence[str]) -> None:
    if not output.parent.is_dir():
        raise InputError(f"Cannot write {output}: the folder {output.parent} does not exist.")
    for each in as_list(source):
        given = Path("/dev/stdin" if each == "-" else each)
        if output.is_file() and given.is_file() and output.samefile(given):
            raise InputError(f"{output} is the input. Choose another name for --output.")


def delimited(columns: Mapping[str, Sequence[object]], style: str) -> str:
    return as_csv(columns, "\t" if style == "tsv" else ",")


def rows_text(rows: Sequence[Mapping[str, object]], style: str, keys: Sequence[str] = ()) -> str:
    """As JSON, or else delimited. The `keys` are by default those of the first row."""
    if style == "json":
        return as_json(rows)
    return delimited({key: [row[key] for row in rows] for key in keys or rows[0]}, style)


def deliver(content: str | Iterable[str], output: Path | None) -> None:
    pieces = [content] if isinstance(content, str) else content
    if output is not None:
        write(output, (click.unstyle(text).encode(errors="backslashreplace") for text in pieces))
        return
    encoding = sys.stdout.encoding or "utf-8"
    try:
        for text in pieces:
            click.echo(text.encode(encoding, "backslashreplace").decode(encoding), nl=False)
    except OSError as error:
        silence(sys.stdout)
        raise InputError(f"Cannot write to standard output: {error.strerror}.") from None


def write(output: Path, content: bytes | Iterable[bytes]) -> None:
    try:
        with on_interrupt(signal.default_int_handler):  # So that the temporary file is removed.
            write_atomically(output, content)
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror}.") from None
    say(f"Wrote {output}.")


def as_table(rows: Sequence[Sequence[str]], left: Container[int]) -> str:
    """Lines are never cut to the terminal's width: half a number is worse than a long line."""
    return with_bold_heading(aligned([[printable(cell) for cell in row] for row in rows], left))


def with_bold_heading(lines: Sequence[str]) -> str:
    head, *body = lines
    return "\n".join([click.style(head, bold=True), *body, ""])


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar with the time left. It appears on a terminal once a run turns out to be long."""
    bar, first = None, None
    with ExitStack() as stack:

        def update(done: int, total: int) -> None:
            nonlocal bar, first
            first = first or time.monotonic()  # Compiling comes before the first call.
            if bar is not None:
                bar.update(done - bar.n)
            elif time.monotonic() - first > _QUIET_SECONDS and done < total:
                from tqdm import tqdm

                layout = "{percentage:3.0f}% |{bar}| {remaining} left"
                bar = tqdm(total=total, initial=done, leave=False, disable=None, bar_format=layout)
                stack.enter_context(bar)

        yield update
