"""Which reader a file goes to."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from jaxest.common import InputError
from jaxest.data import Samples
from jaxest.io import programs, records
from jaxest.io._doubts import other_readings
from jaxest.io._options import MOTHUR, Options, rank_of, request_of, roles_of
from jaxest.io._reshape import reshaped, without_dropped
from jaxest.io.layouts import (
    LAYOUTS,
    MATRIX,
    Doubt,
    Reading,
    Request,
    detect,
    is_events,
    parse_events,
    read_labelled,
    without_bookkeeping,
)
from jaxest.io.text import File, Grid, Text, decode, is_parquet, parse, read_parquet, unzip

Read = tuple[Reading, Sequence[str]]  # With how the file was saved.


def opened(file: File, options: Options) -> Text | bytes:
    """The file's text, or the bytes of a BIOM 2 table."""
    zipped, sheet = file.data.startswith(b"PK\x03\x04"), options.get("sheet")
    content = unzip(file.whole(), sheet) if zipped else file.data
    if isinstance(content, Text):
        return content
    if sheet is not None:
        raise InputError(f"{file.name} is not an Excel workbook, so --sheet does not apply.")
    if zipped or content.startswith(b"\x89HDF"):
        return content if zipped else file.whole().data
    return read_parquet(file) if is_parquet(file) else decode(file, options.get("encoding"))


def read_content(file: File, content: Text | bytes, options: Options) -> Samples:
    """The samples, whose remarks may still be `Doubt`s with untried options."""
    request, name = request_of(options, file.stem), file.name
    if isinstance(content, bytes):
        _confirm(name, "BIOM", options, ("biom", "matrix"), MATRIX.options, request)
        reading = replace(programs.read_hdf5(name, content, request), undropped=request.drop)
        saved: Sequence[str] = ["gzipped"] * file.gzipped
        saved = [*saved, *["QIIME 2 artifact"] * file.data.startswith(b"PK")]
    else:
        name, (reading, saved) = content.name, _read_text(content, options, request, file.suffix)
    samples = reading.samples if isinstance(reading.samples, Samples) else Samples(reading.samples)
    traits = f" ({'; '.join(saved)})" if saved else ""
    samples.source = f"Read {name} as {reading.how}{traits}."
    samples.remarks = reading.remarks
    return reshaped(samples, file.stem, {**options, "drop": reading.undropped})


def _read_text(text: Text, options: Options, request: Request, suffix: str) -> Read:
    roles, format = roles_of(options), options.get("format")
    export = records.known_export(text, rank_of(options))
    if options.get("rank") and not (export and export.ranked):
        raise InputError(f"{text.name} is no report of several ranks, so --rank does not apply.")
    is_histogram = bool(export and export.plan.frequency is not None and format == "histogram")
    if export and (is_histogram or not (format or request.rows)):
        _check_options(text.name, "records", ("occasions", "tail"), request)
        return _saved(records.read_export(export, roles, request), export.grid)
    if roles.given:
        return _read_columns(text, roles, request)
    if not (format or request.rows) and (found := _read_long_table(text, request)):
        return found
    text = text.whole()
    if not format:
        programs.refuse_other_kinds(text, suffix)
    if plain := _as_plain_table(text, options):
        text = replace(plain.text, traits=(plain.kind, *plain.text.traits))
        if roles_of(plain.options).given:
            return _read_columns(text, roles_of(plain.options), replace(request, rows=None))
        format = plain.options.get("format", format) if format in (None, "pairs") else format
        fields = {k: v for k, v in plain.options.items() if k != "format"}
        request = replace(request, explicit=bool(format), **fields)
    elif found := _read_program(text, options, request, suffix):
        return replace(found[0], undropped=request.drop), found[1]
    reading, saved = _read_layout(text, format, request)
    if export:
        doubt = Doubt(f"This looks like {export.name}.", {"format": None, "rows": None})
        reading = replace(reading, remarks=(doubt, *reading.remarks))
    return reading, saved


def _saved(reading: Reading, grid: Grid) -> Read:
    remarks = *grid.text.remarks, *grid.cutter.remarks, *reading.remarks
    return replace(reading, remarks=remarks), grid.traits


def _read_columns(text: Text, roles: records.Roles, request: Request) -> Read:
    grid = records.locate_table(text, roles.given)
    plan = records.Plan()
    if not roles.classes and roles.frequency is None:  # A column of names need not be named.
        taken = {records.find_column(grid, column) for column in roles.given}
        plan = records.Plan([c for c in records.class_columns(grid) if c not in taken][:1])
    reading = records.read_export(records.Export("records", grid, plan), roles, request)
    if not grid.header and not roles.counts:
        first = f"Line {grid.head[0].line} was read as a record, not as a header."
        reading = replace(reading, remarks=(*reading.remarks, first))
    return _saved(reading, grid)


def _read_long_table(text: Text, request: Request) -> Read | None:
    """A row for each sample and class, with its count, where the header names all three."""
    if (grid := records.long_table(text)) is None or request.occasions_first:
        return None
    classes, counts = records.class_columns(grid)[:1], records.count_columns(grid)
    plan = records.Plan(classes, counts, sample=records.sample_columns(grid)[0])
    reading = records.read_records(grid, plan, request, "a long table")
    # If no class recurs, the sample may be just a fact about each class.
    return _saved(reading, grid) if reading.repeats or _recurs(grid, plan.sample) else None


def _recurs(grid: Grid, column: int | None) -> bool:
    """Whether the first column is the samples', and names one twice."""
    return column == grid.columns[0] and len(set(grid.sample(column))) < len(grid.head)


def _as_plain_table(text: Text, options: Options) -> programs.Plain | None:
    format, rows = options.get("format"), options.get("rows")
    if format == "pairs":
        return programs.labelled_histogram(text, forced=not _is_bare(text)) or programs.alternating(
            text, bool(options.get("occasions_first"))
        )
    readers = {
        (None, "counts", "incidence"): programs.r_vector,
        (None, "histogram"): programs.labelled_histogram,
        (None, "counts"): programs.uniq_counts,
        (None, "matrix"): lambda text: programs.estimates(text, rows),
        (None, "histories", "incidence"): programs.worded_lists,
        (None, "histories"): programs.named_overlaps,
        (None, "matrix", "profiles"): programs.qiime_levels,
    }
    found = (reader(text) for formats, reader in readers.items() if format in formats)  # type: ignore[operator]
    return next(filter(None, found), None)


def _is_bare(text: Text) -> bool:
    """Whether the last line is numbers alone."""
    return not text.data[-200:].split(b"\n")[-2].strip(b' \t,;"0123456789')


def _read_program(text: Text, options: Options, request: Request, suffix: str) -> Read | None:
    """The files that have a syntax of their own."""
    format, name = options.get("format"), text.name
    if programs.is_json(text):
        _confirm(name, "BIOM", options, ("biom", "matrix"), MATRIX.options, request)
        reading = programs.read_json(text, request)
    elif format == "picard" or programs.is_picard(text):
        _confirm(name, "Picard", options, ("picard",), ("tail",), request)
        reading = programs.read_picard(text, request)
    elif format in MOTHUR or programs.is_mothur(text, "" if format else suffix):
        _confirm(name, "mothur", options, MOTHUR, ("occasions", "tail"), request)
        reading = programs.read_mothur(text, request, format if format in MOTHUR[1:] else suffix)
    elif programs.is_mark(text):
        _confirm(name, "MARK", options, ("histories", "incidence"), ("groups",), request)
        reading = programs.read_mark(text, request)
        if format == "incidence":
            pooled = {key: data.pool() for key, data in reading.samples.items()}  # type: ignore[union-attr]
            reading = replace(reading, samples=pooled, how=f"{reading.how}, as equal occasions")
    else:
        return None
    return replace(reading, remarks=(*text.remarks, *reading.remarks)), text.traits


def _read_layout(text: Text, format: str | None, request: Request) -> Read:
    if format != "events":
        text = without_bookkeeping(text, words_too=format != "counts")
    is_biom = format == "biom" or (format in (None, "matrix") and programs.parse_biom(text))
    text, undropped = without_dropped(text, request.drop)
    grid = programs.parse_biom(text)
    if is_biom:
        _check_options(text.name, "BIOM", MATRIX.options, request)
        grid = grid or parse(text)
        return _saved(replace(read_labelled(grid, request), undropped=undropped), grid)
    if format is None and is_events(text):
        format = "events"
    grid = grid or (parse_events(text) if format == "events" else parse(text))
    format = format or detect(grid, request)
    _check_options(text.name, format, LAYOUTS[format].options, request)
    reading = LAYOUTS[format].read(grid, request)
    remarks = tuple(chain(reading.remarks, other_readings(grid, format, request)))
    return _saved(replace(reading, remarks=remarks, undropped=undropped), grid)


def _confirm(
    file: str,
    kind: str,
    given: Options,
    formats: tuple[str, ...],
    options: tuple[str, ...],
    request: Request,
) -> None:
    """Refuse a format or an option that a file's own syntax rules out."""
    if (format := given.get("format")) not in (None, *formats):
        raise InputError(f"{file} is a {kind} file, so its format is {formats[0]}, not {format}.")
    if roles_of(given).given or given.get("rank"):
        raise InputError(f"{file} is a {kind} file, which has no columns or ranks to choose.")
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
        format not in ("profiles", "incidence", "events", "histories", "records")
        and len(request.all_occasions) > 1
    ):
        raise InputError(
            f"For the {format} layout, occasions must be one positive whole number, not "
            f"{request.all_occasions}. For several, pass --format incidence or profiles."
        )
