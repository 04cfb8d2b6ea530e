"""Which reader a file goes to, where its own syntax or the caller's options settle that."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from jaxest.common import InputError
from jaxest.data import Column, Samples, keep_counts, listed
from jaxest.io import alignments, programs, records
from jaxest.io._document import Document, Remainder
from jaxest.io._histogram import read_histograms
from jaxest.io._options import LAYOUTS, MOTHUR, is_by_records, rank_of, request_of
from jaxest.io._reshape import reshaped
from jaxest.io.columns import Profile
from jaxest.io.guesses import likeliest_classes
from jaxest.io.layouts import (
    HISTORIES,
    MATRIX,
    Reading,
    Request,
    by_group,
    is_presence,
    list_columns,
)
from jaxest.io.text import Doubt, File, Options, Text
from jaxest.io.text import listed as in_words


class Result(NamedTuple):
    """A reading, whose remarks may be `Doubt`s with untried options.

    Attributes:
        saved: how the file was saved, in a few words each.
        undropped: what is still to be dropped, which are samples or lists.
    """

    reading: Reading
    name: str
    saved: Sequence[str]
    undropped: tuple[Column, ...]
    profile: Profile | None = None

    @property
    def samples(self) -> Samples:
        found = self.reading.samples
        samples = found if isinstance(found, Samples) else Samples(found)
        if self.reading.counts:
            keep_counts(samples, self.reading.counts.matrix)
        traits = f" ({'; '.join(self.saved)})" if self.saved else ""
        samples.source = f"Read {self.name} as {self.reading.how}{traits}."
        samples.remarks, samples.effort_unit = self.reading.remarks, self.reading.effort_unit
        return samples

    def reshaped(self, name: str, options: Options) -> Samples:
        """The samples, after what the reading left of `options` to do."""
        rest = {**options, "drop": self.undropped}
        return reshaped(self.samples, name, rest, self.reading.counts)

    def with_remarks(self, remarks: Sequence[str]) -> "Result":
        return self._replace(reading=replace(self.reading, remarks=tuple(remarks)))


def read_as_told(document: Document, options: Options, guessed: bool = False) -> Result | None:
    """None if the layout is still open. `guessed` options are not the caller's own."""
    file, text, format = document.file, document.content, options.get("format")
    request, drop = request_of(options, file.stem, guessed), tuple(listed(options.get("drop")))
    if reading := _read_alignments(file, text, options, request):
        return Result(reading, file.name, text.traits, drop)
    if isinstance(text, File):
        _confirm(
            file.name, "BIOM or single-cell", options, ("biom", "matrix"), MATRIX.options, request
        )
        return Result(programs.read_hdf5(text, request), file.name, text.traits, drop)
    if not is_by_records(options):
        if reading := _read_program(file, text, options, request):
            reading = replace(reading, remarks=(*text.remarks, *reading.remarks))
            return Result(reading, text.name, text.traits, drop)
        if plain := programs.as_plain_table(text, options):
            text = replace(plain.text, traits=(plain.kind, *plain.text.traits))
            return _read_table(Document(file, text), {**options, **plain.options}, guessed)
    if not (format or request.roles.given):
        programs.refuse_other_kinds(text)
    return _read_table(document, options, guessed)


def _read_alignments(
    file: File, text: Text | File, options: Options, request: Request
) -> Reading | None:
    rule, tags = (
        options.get("duplicates"),
        alignments.Tags(options.get("umi_tag"), options.get("cell_tag")),
    )
    is_open = not (options.get("format") or request.roles.given or request.rows)
    if isinstance(text, Text) and is_open and alignments.is_bed(text, file.suffix):
        if any(tags):
            raise InputError(f"{file.name} is a BED file, which has no tags.")
        _check_options(file.name, "BED", ("tail",), request)
        return alignments.read_bed(text, request, rule)
    if file.alignments:
        if not is_open or options.get("rank") or options.get("sheet"):
            raise InputError(f"{file.name} is a {file.alignments} file, with no layout to choose.")
        _check_options(file.name, file.alignments, ("tail",), request)
        return alignments.read_alignments(file, request, rule, tags)
    if rule or any(tags):
        raise InputError(
            f"{file.name} is no file of reads, so --duplicates and the tags do not apply."
        )
    return None


def _read_program(file: File, text: Text, options: Options, request: Request) -> Reading | None:
    """The files that have a syntax of their own."""
    format, name = options.get("format"), text.name
    if not (format or request.roles.given) and (reading := read_histograms(text, request)):
        _confirm(name, "histogram", options, (), ("occasions", "tail"), request)
        return reading
    if programs.is_json(text):
        _confirm(name, "BIOM", options, ("biom", "matrix"), MATRIX.options, request)
        return programs.read_json(text.whole(), request)
    if programs.is_matrix_market(text):
        _confirm(name, "MatrixMarket", options, ("matrix",), MATRIX.options, request)
        return programs.read_matrix_market(text, request, file.path)
    if programs.is_count_table(text):
        _confirm(name, "mothur", options, ("mothur", "matrix"), ("occasions", "tail"), request)
        return programs.read_count_table(text, request)
    if format == "picard" or programs.is_picard(text):
        _confirm(name, "Picard", options, ("picard",), ("tail",), request)
        return programs.read_picard(text.whole(), request)
    if format in MOTHUR or programs.is_mothur(text, "" if format else file.suffix):
        _confirm(name, "mothur", options, MOTHUR, ("occasions", "tail"), request)
        return programs.read_mothur(text, request, format if format in MOTHUR[1:] else file.suffix)
    if programs.is_mark(text, file.suffix):
        _confirm(name, "MARK", options, ("histories", "incidence"), ("groups",), request)
        reading = programs.read_mark(text.whole(), request)
        if format != "incidence":
            return reading
        pooled = {key: data.pool() for key, data in reading.samples.items()}  # type: ignore[union-attr]
        return replace(reading, samples=pooled, how=f"{reading.how}, as equal occasions")
    return None


def _read_table(document: Document, options: Options, guessed: bool) -> Result | None:
    request, format = request_of(options, document.file.stem, guessed), options.get("format")
    roles, drop = request.roles, listed(options.get("drop"))
    profile = document.with_header(roles.given)
    export = None if guessed else _export(profile, options)
    is_histogram = bool(export and export.plan.frequency is not None and format == "histogram")
    if is_by_records(options) or (export and (is_histogram or not (format or request.rows))):
        return _read_records(document, profile, export, request, drop)
    rest = document.without(profile, drop)
    _refuse_a_lone_list(profile, rest.profile, request, format)
    if (reading := _read_layout(rest.profile, request, format)) is None:
        return None
    if export:
        doubt = Doubt(f"This looks like {export.name}.", {"format": None, "rows": None})
        reading = replace(reading, remarks=(doubt, *reading.remarks))
    return _result(reading, rest, rest.profile.table.remarks)


def _export(profile: Profile, options: Options) -> records.Export | None:
    export = None
    # A caller who names the layout or the classes needs no recipe to fit.
    with suppress(InputError if options.get("format") or options.get("class_column") else ()):  # type: ignore[arg-type]
        export = records.known_export(profile, rank_of(options))
    if options.get("rank") and not (export and export.ranked):
        raise InputError(
            f"{profile.table.file} is no report of several ranks, so --rank does not apply."
        )
    return export


def _result(reading: Reading, rest: Remainder, remarks: Sequence[str] = ()) -> Result:
    table = rest.profile.table
    if aside := [c + 1 for c in rest.profile.aside if c not in reading.uses]:
        remarks = *remarks, f"Not used: a small table to the right, in column(s) {in_words(aside)}."
    remarks = tuple(dict.fromkeys([*remarks, *rest.remarks, *reading.remarks]))
    reading = replace(reading, remarks=remarks)
    return Result(reading, table.file, table.traits, rest.undropped, rest.profile)


def _read_records(
    document: Document,
    profile: Profile,
    export: records.Export | None,
    request: Request,
    drop: Sequence[Column],
) -> Result:
    roles, table = request.roles, profile.table
    _check_options(table.file, "records", ("occasions", "tail"), request)
    if export is None:
        # A column of names need not be named.
        is_open = not roles.classes and roles.frequency is None
        classes = likeliest_classes(profile, list(map(table.find, roles.given))) if is_open else []
        is_long = roles.counts and roles.samples
        kind = "a long table" if is_long else "records"
        export = records.Export(kind, records.Plan(classes), is_known=False)
    plan = records.as_asked(table, export.plan, request)
    rest = document.without(profile, drop, list(chain(plan.classes, *plan.groups)))
    kept = [c for c in export.plan.counts if c not in rest.profile.table.hidden]
    export = replace(export, plan=replace(export.plan, counts=kept))
    reading = records.read_export(rest.profile.table, export, request)
    first = [] if plan.counts else records.on_first_line(table)
    return _result(replace(reading, remarks=(*reading.remarks, *first)), rest)


def _read_layout(profile: Profile, request: Request, format: str | None) -> Reading | None:
    table, roles = profile.table, request.roles
    if len(roles.lists) > 1:
        columns = list(map(table.find, roles.lists))
        are_ids = all(profile[c].distinct > max(2, profile[c].filled / 2) for c in columns)
        if are_ids and not format:
            _check_options(table.file, "lists", (), request)
            return by_group(records.read_side_by_side, profile, request)
        format = format or "histories"
    if format == "biom" or (format in (None, "matrix") and programs.is_text_export(table)):
        _check_options(table.file, "BIOM", MATRIX.options, request)
        table.text.check_size()
        return programs.read_text_export(profile, request)
    if format in (None, "histories") and set(roles.given) <= set(roles.samples):
        reading = programs.read_overlaps(profile, request, is_sure=bool(format))
        if reading:
            _check_options(table.file, "histories", HISTORIES.options, request)
            return reading
    if format is None:
        return None
    _check_options(table.file, format, LAYOUTS[format].options, request)
    if format != "events":
        table.text.check_size()
    return LAYOUTS[format].read(profile, request)


def _refuse_a_lone_list(
    whole: Profile, rest: Profile, request: Request, format: str | None
) -> None:
    """What is left of a table of lists would otherwise pass for counts."""
    if rest.table.hidden and format in (None, "histories") and is_presence(whole):
        lists = list_columns(whole, request).values
        if len(set(lists) - rest.table.hidden) < 2:
            raise InputError(
                f"--drop leaves fewer than two of the {len(lists)} lists in {whole.table.file}. "
                "An estimate needs the overlap of at least two."
            )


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
    if request.roles.given or given.get("rank"):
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
