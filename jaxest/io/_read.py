"""Read a file: bytes, then text, then a grid of cells, then one of the layouts."""

from collections.abc import Iterable, Sequence
from numbers import Integral

from jaxest.common import InputError, unknown
from jaxest.data import Samples
from jaxest.io.layouts import (
    LAYOUTS,
    MATRIX,
    Reading,
    Request,
    detect,
    is_events,
    parse_events,
    read_labelled,
)
from jaxest.io.programs import (
    is_json,
    is_mark,
    is_mothur,
    is_picard,
    parse_biom,
    read_hdf5,
    read_json,
    read_mark,
    read_mothur,
    read_picard,
)
from jaxest.io.text import LARGEST, File, Source, Text, decode, load, parse, unzip

_MOTHUR = ("mothur", "rabund", "sabund")
FORMATS = (*LAYOUTS, "biom", *_MOTHUR, "picard")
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
    sheet: str | None = None,
) -> Samples:
    r"""Read a text table, a workbook or a BIOM table, plain or gzipped, of up to 2 GiB.

    Args:
        source: A path, ``"-"`` for standard input, or an open binary or text file.
        format: One of ``FORMATS``. By default it is detected, and a file that could have
            several layouts is refused.
        occasions: The number of occasions, for binomial sampling; or one for each sample.
        tail: Counts of this size and above are pooled.
        rows: What the rows of a table are: ``"classes"`` or ``"samples"`` (plots, occasions or
            populations). A matrix needs it unless its header says; elsewhere it is ``"classes"``.
        occasions_first: Each sample's first entry is its number of occasions (iNEXT, SpadeR).
        groups: The number of frequency columns in a MARK file. The rest are covariates.
        sheet: The name of the sheet to read, in an Excel workbook with several.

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
    request = Request(file.stem, bool(format), each, tail, rows, bool(occasions_first), groups)
    name, reading, saved = _read_file(file, format, request, sheet)
    traits = f" ({'; '.join(saved)})" if saved else ""
    sentence = f"Read {name} as {reading.how}{traits}."
    samples = reading.samples if isinstance(reading.samples, Samples) else Samples(reading.samples)
    samples.source, samples.remarks = sentence, reading.remarks
    return samples


def _positive(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= LARGEST:
        raise InputError(f"{name} must be one positive whole number, not {value!r}.")
    return int(value)


def _read_file(
    file: File, format: str | None, request: Request, sheet: str | None
) -> tuple[str, Reading, Sequence[str]]:
    """What was read, its samples, and how it was saved."""
    zipped = file.data.startswith(b"PK\x03\x04")
    content = unzip(file, sheet) if zipped else file.data
    if isinstance(content, Text):
        return content.name, *_read_text(content, format, request, file.suffix)
    if sheet is not None:
        raise InputError(f"{file.name} is not an Excel workbook, so --sheet does not apply.")
    if zipped or content.startswith(b"\x89HDF"):
        _confirm(file.name, "BIOM", format, ("biom", "matrix"), MATRIX.options, request)
        traits = ["gzipped"] * file.gzipped + ["QIIME 2 artifact"] * zipped
        return file.name, read_hdf5(file.name, content, request), traits
    return file.name, *_read_text(decode(file), format, request, file.suffix)


def _read_text(
    text: Text, format: str | None, request: Request, suffix: str
) -> tuple[Reading, Sequence[str]]:
    if is_json(text):
        _confirm(text.name, "BIOM", format, ("biom", "matrix"), MATRIX.options, request)
        return read_json(text, request), text.traits
    if format == "picard" or is_picard(text):
        _confirm(text.name, "Picard", format, ("picard",), ("tail",), request)
        return read_picard(text, request), text.traits
    if format in _MOTHUR or is_mothur(text, "" if format else suffix):
        _confirm(text.name, "mothur", format, _MOTHUR, ("occasions", "tail"), request)
        kind = format if format in ("rabund", "sabund") else suffix
        return read_mothur(text, request, kind), text.traits
    if is_mark(text):
        _confirm(text.name, "MARK", format, ("histories",), ("groups",), request)
        return read_mark(text, request), text.traits
    grid = parse_biom(text)
    if format == "biom" or (grid and format in (None, "matrix")):
        _check_options(text.name, "BIOM", MATRIX.options, request)
        grid = grid or parse(text)
        return read_labelled(grid, request), grid.traits
    if format is None and is_events(text):
        format = "events"
    grid = grid or (parse_events(text) if format == "events" else parse(text))
    format = format or detect(grid, request, FORMATS)
    _check_options(text.name, format, LAYOUTS[format].options, request)
    return LAYOUTS[format].read(grid, request), grid.traits


def _confirm(
    file: str,
    kind: str,
    format: str | None,
    formats: tuple[str, ...],
    options: tuple[str, ...],
    request: Request,
) -> None:
    """Refuse a format or an option that a file's own syntax rules out."""
    if format not in (None, *formats):
        raise InputError(f"{file} is a {kind} file, so its format is {formats[0]}, not {format}.")
    _check_options(file, kind, options, request)


def _check_options(file: str, format: str, allowed: tuple[str, ...], request: Request) -> None:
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
            takers = [name for name, layout in LAYOUTS.items() if option in layout.options]
            use = f"--format {' or '.join(takers)}" if takers else "MARK files"
            flag = option.replace("_", "-")
            raise InputError(f"{file} has the {format} layout, but --{flag} is for {use}.")
    if (
        format not in ("profiles", "incidence", "events", "histories")
        and len(request.all_occasions) > 1
    ):
        raise InputError(
            f"For the {format} layout, occasions must be one positive whole number, not "
            f"{request.all_occasions}. For several, pass --format incidence or profiles."
        )
