"""From a workbook to its cells, in a child process.

The output is JSON: the titles of the sheets that have values, and the cells of the one that was
asked for or of the only one.
"""

import io
import json
import re
import sys
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile, is_zipfile


def convert(data: bytes, most_bytes: int, most_cells: str, *chosen: str) -> bytes:
    from python_calamine import (
        CalamineWorkbook,
        MergedCellsNotSupported,
        PasswordError,
        SheetTypeEnum,
    )

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        sys.exit("is protected by a password. Save it without one")
    titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if not chosen and len(titles) > 1:
        titles = [x for x in titles if book.get_sheet_by_name(x, load_merged_cells=False).end]
    title = chosen[0] if chosen else titles[0] if len(titles) == 1 else None
    if title not in titles:
        return json.dumps({"titles": titles}).encode()
    try:
        sheet = book.get_sheet_by_name(title, load_merged_cells=True)
        merged = sheet.merged_cell_ranges
    except MergedCellsNotSupported:  # In an .ods file.
        sheet, merged = book.get_sheet_by_name(title, load_merged_cells=False), []
    if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > int(most_cells):
        sys.exit(f"is over the limit of {int(most_cells):,} cells")
    rows = sheet.to_python(skip_empty_area=False)
    for row, column, error in _errors(data, title):
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error
    _fill_merged(rows, merged)
    width, texts = max([1, *map(len, rows)]), {"": 0}
    padded = (row + [""] * (width - len(row)) for row in rows or [[]])
    codes = [[texts.setdefault(_as_text(x), len(texts)) for x in row] for row in padded]
    if sum(len(x) for row in rows for x in row if isinstance(x, str)) > most_bytes:
        sys.exit(f"is over the limit of {most_bytes / 2**30:g} GiB (after decompression)")
    return json.dumps({"titles": titles, "codes": codes, "texts": list(texts)}).encode()


def _as_text(value: object) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
        return re.sub(r"^[1-9]\d*\.\d{3}$", r"\g<0>0", text)  # Or it could be in the thousands.
    return " ".join(str(value).replace("\0", " ").split())


def _fill_merged(rows: list[list[Any]], ranges: Any) -> None:
    """A name that spans several rows is that of each. A number is not, or it would count twice."""
    for (top, left), (bottom, right) in ranges:
        value = rows[top][left] if top < len(rows) and left < len(rows[top]) else None
        if isinstance(value, str) and left == right:
            for row in rows[top + 1 : bottom + 1]:
                row[left] = value


def _errors(data: bytes, title: str) -> Iterator[tuple[int, int, str]]:
    """Cells such as #REF! in an .xlsx file, which calamine gives as blank."""
    if not is_zipfile(io.BytesIO(data)):
        return
    archive = ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():
        return
    content = archive.read(_member(archive, title))
    if not re.search(rb"t=[\"']e[\"']|[<:]f[ />]", content):
        return
    for _, cell in ElementTree.iterparse(io.BytesIO(content)):
        if cell.tag.endswith("}c"):
            value, place = cell.findtext("{*}v"), cell.get("r", "")
            formula, kind = cell.findtext("{*}f"), cell.get("t", "n")
            if formula and not value and not re.search(r"\w", formula):
                value, kind = f"={formula}", "e"  # A label that was taken for a formula.
            if formula is not None and not value and kind == "n":
                sys.exit(
                    f"has, in sheet {title!r}, cell {place}: the formula has no stored result. "
                    "Open the workbook in a spreadsheet program and save it"
                )
            if kind == "e" and (match := re.fullmatch(r"([A-Z]+)(\d+)", place)):
                column = sum((ord(c) - 64) * 26**k for k, c in enumerate(match[1][::-1]))
                yield int(match[2]) - 1, column - 1, value or "#N/A"
            cell.clear()


def _member(archive: ZipFile, title: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == title)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"
