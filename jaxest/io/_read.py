"""Read a file: bytes, then text, then a grid of cells, then one of the layouts."""

from collections.abc import Sequence
from numbers import Integral

from jaxest._errors import InputError, unknown
from jaxest.data import Samples
from jaxest.io._counts import COUNTS
from jaxest.io._grid import Grid, parse
from jaxest.io._histogram import HISTOGRAM
from jaxest.io._layout import Layout, Request
from jaxest.io._source import Source, load
from jaxest.io._text import decode
from jaxest.io._unsupported import other_layout, refuse_histories, refuse_marked

_LAYOUTS = {"histogram": HISTOGRAM, "counts": COUNTS}
FORMATS = tuple(_LAYOUTS)


def read(
    source: Source,
    *,
    format: str | None = None,
    occasions: int | Sequence[int] | None = None,
    tail: int | None = None,
) -> Samples:
    r"""Read a text table, plain or gzipped, of up to 2 GiB.

    Args:
        source: A path, ``"-"`` for standard input, or an open binary or text file.
        format: One of ``FORMATS``. By default it is detected, and a file that could have
            either layout is refused.
        occasions: The number of occasions, for binomial sampling.
        tail: Counts of this size and above are pooled.

    Returns:
        The file's sample, named after its stem. ``source`` says how the file was read, and
        ``remarks`` what was left out or looks doubtful.

    Raises:
        InputError: The file is unreadable, malformed or ambiguous.

    >>> from io import StringIO
    >>> read(StringIO("oak 3\nelm 1\n")).source  # doctest: +ELLIPSIS
    'Read the input as counts, one a class, in column 2, with labels in column 1 (space-...).'
    """
    if format is not None and format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if isinstance(occasions, Sequence) and len(occasions) == 1:
        occasions = occasions[0]
    options = _positive("occasions", occasions), _positive("tail", tail)
    file = load(source)
    text = decode(file)
    refuse_marked(text)
    grid = parse(text)
    layout = _LAYOUTS[format] if format else _detect(grid)
    reading = layout.read(grid, Request(file.stem, format is not None, *options))
    traits = f" ({'; '.join(grid.traits)})" if grid.traits else ""
    sentence = f"Read {file.name} as {reading.how}{traits}."
    return Samples(reading.samples, source=sentence, remarks=reading.remarks)


def _positive(name: str, value: object) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be one positive whole number, not {value!r}.")
    return int(value)


def _detect(grid: Grid) -> Layout:
    refuse_histories(grid)
    fits = {name: layout.fits(grid) for name, layout in _LAYOUTS.items()}
    certain = [name for name, fit in fits.items() if fit == "yes"]
    if len(certain) == 1:
        return _LAYOUTS[certain[0]]
    where = f"{grid.text.name} ({len(grid.columns)} column(s) from line {grid.head[0].line})"
    other = f"{other_layout(grid)}, which this version does not read"
    choices = [
        f"--format {name} for {_LAYOUTS[name].summary}" for name, fit in fits.items() if fit != "no"
    ]
    if not choices:
        raise InputError(
            f"{where} looks like {other}. Pass a histogram (count, frequency) or one count a class."
        )
    raise InputError(
        f"The layout of {where} is ambiguous. Pass {', or '.join(choices)}. It may also be {other}."
    )
