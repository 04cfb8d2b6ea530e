"""From a file to its text: a sheet of a workbook, a member of a zip archive, or the file itself."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from jaxest.common import InputError, printable, unknown
from jaxest.io.text import _source
from jaxest.io.text._child import in_child
from jaxest.io.text._doubt import UnclearError, listed, quote
from jaxest.io.text._grids import of_parquet, of_sheet
from jaxest.io.text._source import File, check_size, named, stem_of
from jaxest.io.text._text import Text, decode

_WORKBOOK = re.compile(r"xl/workbook\.(xml|bin)|content\.xml")
_ARTIFACT = re.compile(r"[^/]+/data/feature-table\.biom")
_NO_DATA = re.compile(r"(?i)(.*/)?(__macosx/.*|\..*|readme.*|licen[cs]e.*|.*\.(xml|pdf|md|html?))")
# The table of sightings in a Darwin Core archive, a Camtrap DP package and Cell Ranger's folder.
_MAIN_TABLE = re.compile(r"(.*/)?(occurrences?\.(txt|csv)|observations\.csv|matrix\.mtx(\.gz)?)")


def opened(file: File, sheet: str | None, encoding: str | None) -> Text | File:
    """The file's text, or else the HDF5 file or the alignments that it is or holds."""
    if file.alignments:
        return file
    if file.start.startswith(b"PK\x03\x04"):
        return _unzip(file, sheet, encoding)
    if file.start.startswith(b"\xd0\xcf\x11\xe0"):
        return _workbook(file, sheet)
    if sheet is not None:
        raise InputError(f"{file.name} is not an Excel workbook, so --sheet does not apply.")
    if file.start.startswith(b"\x89HDF"):
        return file
    return of_parquet(file) if file.start.startswith(b"PAR1") else decode(file, encoding)


@contextmanager
def _archive(file: File) -> Iterator[ZipFile]:
    """The zip reader raises exceptions of every kind on a damaged file."""
    try:
        with file.open() as stream, ZipFile(stream) as archive:
            yield archive
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{file.name} is a damaged or incomplete Excel, .qza or zip file "
            f"({quote(str(error) or type(error).__name__)})."
        ) from error


@contextmanager
def _member(file: File, name: str) -> Iterator[IO[bytes]]:
    with _archive(file) as archive, archive.open(name) as stream:
        yield stream


def _unzip(file: File, sheet: str | None, encoding: str | None) -> Text | File:
    with _archive(file) as archive:
        members: list[ZipInfo] = archive.infolist()
    names = [member.filename for member in members if not member.filename.endswith("/")]
    # Only these two are decompressed in bounded steps, up to the declared size.
    if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
        raise InputError(f"{file.name} is a zip archive of an unusual kind. Unpack it first.")
    if any(map(_WORKBOOK.fullmatch, names)):
        check_size(file.name, sum(member.file_size for member in members))
        return _workbook(file, sheet)
    for name in filter(_ARTIFACT.fullmatch, names):
        traits = (*file.traits, "QIIME 2 artifact")
        return named(file.name, file.stem, partial(_member, file, name), traits)
    for name in names:
        if re.fullmatch(r"[^/]+/metadata\.yaml", name):
            with _member(file, name) as stream:
                kind = re.search(r"type: *(.*)", stream.read(4096).decode())
            raise InputError(
                f"{file.name} is a QIIME 2 file of type {quote(kind[1] if kind else '')}. "
                "Pass a FeatureTable[Frequency]."
            )
    if "zipped" in file.traits:
        raise InputError(f"{file.name} is an archive within an archive. Unpack it first.")
    tables = [name for name in names if not _NO_DATA.fullmatch(name)]
    main = list(filter(_MAIN_TABLE.fullmatch, tables))
    name = _choose(file, "file", main if len(main) == 1 and sheet is None else tables, sheet)
    traits = (*file.traits, "zipped")
    full = f"{file.name}, {printable(name)}"
    inner = named(full, stem_of(name), partial(_member, file, name), traits)
    return opened(inner, None, encoding)


def _workbook(file: File, sheet: str | None) -> Text:
    script = Path(__file__).with_name("_workbook_script.py")
    arguments = [str(_source.MAX_CELLS), *([] if sheet is None else [str(sheet)])]
    found = json.loads(in_child(script, "workbook", file, *arguments))
    name = f"{file.name}, sheet {quote(_choose(file, 'sheet', found.pop('titles'), sheet))}"
    return of_sheet(name, (*file.traits, "Excel"), **found)


def _choose(file: File, part: str, names: list[str], chosen: str | None) -> str:
    if chosen is not None:
        if chosen not in names:
            raise InputError(f"{file.name}: {unknown(part, chosen, map(printable, names))}")
        return chosen
    if not names:
        raise InputError(f"{file.name} is empty: no {part} in it holds a table.")
    if len(names) > 1:
        raise UnclearError(
            f"{file.name} has the {part}s {listed(names)}. Choose one with --sheet.",
            [{"sheet": name} for name in names],
        )
    return names[0]
