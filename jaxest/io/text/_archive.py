"""Zip archives: the feature table in a QIIME 2 artifact, and a sheet of an Excel workbook."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from jaxest.common import InputError, optional, unknown
from jaxest.io.text._encoding import Text
from jaxest.io.text._grid import listed, quote
from jaxest.io.text._source import File, check_cells, check_size

_EXCEL_ROWS = 2**20
_TABLE = re.compile(r"[^/]+/data/feature-table\.biom")


@contextmanager
def _intact(file: File) -> Iterator[None]:
    """Zip, XML and workbook readers raise exceptions of every kind on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{file.name} is a damaged or incomplete Excel, .qza or zip file "
            f"({quote(str(error) or type(error).__name__)})."
        ) from error


def unzip(file: File, sheet: str | None) -> bytes | Text:
    """The BIOM file in an artifact, or a sheet as text whose lines are its rows."""
    with _intact(file), ZipFile(io.BytesIO(file.data)) as archive:
        members, names = archive.infolist(), archive.namelist()
        # Only these two are decompressed in bounded steps, up to the declared size.
        if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
            raise InputError(f"{file.name} is a zip archive of an unusual kind. Unpack it first.")
        check_size(file.name, sum(member.file_size for member in members))
        if "xl/workbook.xml" in names:
            return _workbook(file, sheet, _has_formulas(archive))
        for name in filter(_TABLE.fullmatch, names):
            return archive.read(name)
        for name in names:
            if re.fullmatch(r"[^/]+/metadata\.yaml", name):
                with archive.open(name) as stream:
                    kind = re.search(r"type: *(.*)", stream.read(4096).decode())
                raise InputError(
                    f"{file.name} is a QIIME 2 file of type {quote(kind[1] if kind else '')}. "
                    "Pass a FeatureTable[Frequency]."
                )
    raise InputError(
        f"{file.name} is a zip archive, but neither an Excel workbook (.xlsx) nor a QIIME 2 "
        "artifact (.qza). Unpack it, or save the table as CSV."
    )


def _has_formulas(archive: ZipFile) -> bool:
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            with archive.open(name) as stream:
                end = b""
                while block := stream.read(2**20):
                    if re.search(rb"[<:]f[ />]", end + block):
                        return True
                    end = block[-2:]
    return False


def _workbook(file: File, sheet: str | None, has_formulas: bool) -> Text:
    openpyxl = optional("openpyxl", "excel", "Reading Excel workbooks")

    def sheets(*, values: bool) -> dict[str, Any]:
        stream = io.BytesIO(file.data)
        book = openpyxl.load_workbook(stream, read_only=True, data_only=values, keep_links=False)
        return {page.title: page for page in book.worksheets}

    with warnings.catch_warnings():
        # They concern styles and extensions, which are not read.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        pages = sheets(values=True)
        sheet = _choose(file.name, pages, sheet)
        name = f"{file.name}, sheet {quote(sheet)}"
        if has_formulas:
            _refuse_uncomputed(name, pages[sheet], sheets(values=False)[sheet])
        return _as_text(name, pages[sheet])


def _rows(name: str, page: Any, *, values: bool = True) -> Iterator[tuple[Any, ...]]:
    # The declared size may be too small, which would hide cells, or absurdly large.
    page.reset_dimensions()
    cells = 0
    for number, row in enumerate(page.iter_rows(values_only=values), 1):
        if number > _EXCEL_ROWS:
            raise InputError(f"{name} is over Excel's limit of {_EXCEL_ROWS:,} rows.")
        check_cells(name, cells := cells + len(row))
        yield row


def _choose(file: str, pages: dict[str, Any], sheet: str | None) -> str:
    if sheet is not None:
        if sheet not in pages:
            raise InputError(f"{file}: {unknown('sheet', sheet, map(_printable, pages))}")
        return sheet
    filled = [
        title
        for title, page in pages.items()
        if len(pages) == 1 or any(row.count(None) < len(row) for row in _rows(file, page))
    ]
    if not filled:
        raise InputError(f"{file} is empty: no sheet has a value in it.")
    if len(filled) > 1:
        raise InputError(f"{file} has the sheets {listed(filled)}. Choose one with --sheet.")
    return filled[0]


def _printable(title: str) -> str:
    return title if title.isprintable() else repr(title)


def _refuse_uncomputed(name: str, values: Any, formulas: Any) -> None:
    """A program that writes a formula stores no result, and the cell would pass for a blank."""
    pages = (_rows(name, page, values=False) for page in (values, formulas))
    for rows in zip(*pages, strict=True):
        for value, formula in zip(*rows, strict=True):
            if formula.data_type == "f" and value.value is None and value.data_type == "n":
                raise InputError(
                    f"{name}, cell {formula.coordinate}: the formula has no stored result. Open "
                    "the workbook in a spreadsheet program and save it."
                )


def _as_text(name: str, page: Any) -> Text:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    wide = False
    for row in _rows(name, page):
        cells = [" ".join(value.split()) if isinstance(value, str) else value for value in row]
        while cells and cells[-1] in (None, ""):
            cells.pop()
        check_size(name, text.tell() + sum(len(c) for c in cells if isinstance(c, str)))
        wide |= len(cells) > 1
        writer.writerow(cells)
    data = text.getvalue().encode(errors="replace") or b"\n"
    return Text(name, data, ("Excel",), "\t" if wide else None)
