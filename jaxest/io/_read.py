"""Read a file: bytes, then text, then a grid of cells, then one of the layouts."""

from collections.abc import Iterable, Sequence
from numbers import Integral

from jaxest._errors import InputError, unknown
from jaxest.data import Samples
from jaxest.io._counts import COUNTS
from jaxest.io._events import EVENTS, is_events, parse_events
from jaxest.io._grid import Grid, parse
from jaxest.io._histogram import HISTOGRAM
from jaxest.io._histories import HISTORIES, strings
from jaxest.io._incidence import INCIDENCE
from jaxest.io._layout import Reading, Request
from jaxest.io._mark import is_mark, read_mark
from jaxest.io._matrix import MATRIX, is_plain
from jaxest.io._numbers import LARGEST
from jaxest.io._profiles import PROFILES
from jaxest.io._source import Source, load
from jaxest.io._text import Text, decode
from jaxest.io._unsupported import refuse_marked

_LAYOUTS = {
    "histogram": HISTOGRAM,
    "counts": COUNTS,
    "matrix": MATRIX,
    "histories": HISTORIES,
    "profiles": PROFILES,
    "incidence": INCIDENCE,
    "events": EVENTS,
}
FORMATS = tuple(_LAYOUTS)
ROWS = ("classes", "samples")


def read(
    source: Source,
    *,
    format: str | None = None,
    occasions: int | Sequence[int] | None = None,
    tail: int | None = None,
    rows: str | None = None,
    occasions_first: bool | None = None,
    groups: int | None = None,
) -> Samples:
    r"""Read a text table, plain or gzipped, of up to 2 GiB.

    Args:
        source: A path, ``"-"`` for standard input, or an open binary or text file.
        format: One of ``FORMATS``. By default it is detected, and a file that could have
            several layouts is refused.
        occasions: The number of occasions, for binomial sampling; or one for each sample.
        tail: Counts of this size and above are pooled.
        rows: What the rows of an incidence or profiles table are: ``"classes"`` (the default)
            or ``"samples"``, that is, occasions or populations.
        occasions_first: Each sample's first entry is its number of occasions (iNEXT, SpadeR).
        groups: The number of frequency columns in a MARK file. The rest are covariates.

    Returns:
        The samples, a lone one named after the file. ``source`` says how the file was read, and
        ``remarks`` what was left out or looks doubtful.

    Raises:
        InputError: The file is unreadable, malformed or ambiguous.

    >>> from io import StringIO
    >>> read(StringIO("oak 3\nelm 1\n")).source  # doctest: +ELLIPSIS
    'Read the input as counts, one a class, in column 2, with labels in column 1 (space-...).'
    """
    if format is not None and format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if rows is not None and rows not in ROWS:
        raise unknown("value of rows", rows, ROWS)
    if occasions_first and occasions is not None:
        raise InputError("Pass either --occasions or --occasions-first, not both.")
    several = occasions if isinstance(occasions, Iterable) else [occasions]
    each = () if occasions is None else tuple(_positive("occasions", m) for m in several)
    tail = None if tail is None else _positive("tail", tail)
    groups = None if groups is None else _positive("groups", groups)
    file = load(source)
    text = decode(file)
    refuse_marked(text)
    request = Request(file.stem, bool(format), each, tail, rows, bool(occasions_first), groups)
    reading, saved = _read_text(text, format, request)
    traits = f" ({'; '.join(saved)})" if saved else ""
    sentence = f"Read {file.name} as {reading.how}{traits}."
    samples = reading.samples if isinstance(reading.samples, Samples) else Samples(reading.samples)
    samples.source, samples.remarks = sentence, reading.remarks
    return samples


def _positive(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= LARGEST:
        raise InputError(f"{name} must be one positive whole number, not {value!r}.")
    return int(value)


def _read_text(text: Text, format: str | None, request: Request) -> tuple[Reading, Sequence[str]]:
    """The samples, and how the file was saved."""
    if is_mark(text):
        if format not in (None, "histories"):
            raise InputError(f"{text.name} is a MARK file, which holds histories, not {format}.")
        _check_options(text, "MARK", ("groups",), request)
        return read_mark(text, request), text.traits
    if format is None and is_events(text):
        format = "events"
    grid = parse_events(text) if format == "events" else parse(text)
    format = format or _detect(grid, request)
    _check_options(text, format, _LAYOUTS[format].options, request)
    return _LAYOUTS[format].read(grid, request), grid.traits


def _check_options(text: Text, format: str, allowed: tuple[str, ...], request: Request) -> None:
    """Refuse an option that the layout would ignore."""
    given = {
        "occasions": request.all_occasions and (format != "histories" or request.occasions != 1),
        "occasions_first": request.occasions_first,
        "tail": request.tail,
        "rows": request.rows,
        "groups": request.groups,
    }
    for option, value in given.items():
        if value and option not in allowed:
            takers = [name for name, layout in _LAYOUTS.items() if option in layout.options]
            use = f"--format {' or '.join(takers)}" if takers else "MARK files"
            flag = option.replace("_", "-")
            raise InputError(f"{text.name} has the {format} layout, but --{flag} is for {use}.")
    if (
        format not in ("profiles", "incidence", "events", "histories")
        and len(request.all_occasions) > 1
    ):
        raise InputError(
            f"For the {format} layout, occasions must be one positive whole number, not "
            f"{request.all_occasions}. For several, pass --format incidence or profiles."
        )


def _detect(grid: Grid, request: Request) -> str:
    fits = {name: layout.fits(grid) for name, layout in _LAYOUTS.items()}
    certain = [name for name, fit in fits.items() if fit == "yes"]
    # Strings such as 0110 are valid counts too.
    if "histories" in certain:
        return "histories"
    if len(certain) == 1 and not (fits["histories"] == "maybe" and strings(grid)):
        return certain[0]
    if request.rows and not certain and fits["matrix"] == "maybe" and is_plain(grid):
        return "matrix"
    where = f"{grid.text.name} ({len(grid.columns)} column(s) from line {grid.head[0].line})"
    choices = [
        f"--format {name} for {_LAYOUTS[name].summary}" for name, fit in fits.items() if fit != "no"
    ]
    if not choices:
        raise InputError(f"The layout of {where} is unclear. Pass --format: {', '.join(FORMATS)}.")
    raise InputError(f"The layout of {where} is ambiguous. Pass {', or '.join(choices)}.")
