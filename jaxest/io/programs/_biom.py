"""BIOM feature tables: QIIME's text export, version 1 in JSON and version 2 in HDF5."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError
from jaxest.data import whole_numbers
from jaxest.io.columns import Profile
from jaxest.io.layouts import (
    Columns,
    Counts,
    Reading,
    Request,
    count_columns,
    describe,
    from_matrix,
    read_matrix,
)
from jaxest.io.text import Text, TextTable, quote

if TYPE_CHECKING:
    from scipy.sparse import coo_array

MAX_IDS = 10**7

_CORNER = re.compile(rb'(?im)^[ \t,;"]*(# ?(OTU|Feature|ASV)[ _]?ID\b|# ?Constructed from biom)')


def is_text_export(table: TextTable) -> bool:
    """Whether a table is QIIME's text export, whose header looks like a comment."""
    return bool(table.header and _CORNER.search(table.text.data[: 2**16]))


def read_text_export(profile: Profile, request: Request) -> Reading:
    """Its first column holds the labels, and its rows are classes by default."""
    table, first = profile.table, profile.columns[0]
    if not table.header:
        raise InputError(f'{table.file} has no header such as "#OTU ID", as BIOM tables do.')
    found = count_columns(profile, request)
    # The program wrote nothing but counts and what it knows of each class.
    facts = {c: why for c, why in found.left_out.items() if profile.is_text(c) or profile.says(c)}
    values = [c for c in profile.columns[1:] if c not in facts and not profile.is_text(c)]
    values = [c for c in values if c not in found.groups.get("samples", ())]
    facts.pop(first, None)
    columns = Columns(values, [first], None, facts, found.groups)
    reading = read_matrix(profile, request, columns)
    return replace(reading, how=f"a BIOM table in text, of {reading.how}")


def is_json(text: Text) -> bool:
    """Whether a file starts as JSON does."""
    return bool(re.match(rb'\s*(\{\s*["}]|\[(?!\d+\]\W+\d)\s*[\d{\["])', text.data[:8192]))


def read_json(text: Text, request: Request) -> Reading:
    """BIOM 1, sparse or dense."""
    from scipy.sparse import coo_array

    table = _document(text)
    classes, names = (_ids(text.name, table, axis) for axis in ("rows", "columns"))
    shape, kind = (len(classes), len(names)), table.get("matrix_type")
    if table.get("shape") != list(shape):
        raise InputError(f'{text.name}: "shape" does not match the {shape} rows and columns.')
    if kind not in ("sparse", "dense"):
        raise InputError(f'{text.name}: "matrix_type" must be "sparse" or "dense".')
    data, width = table["data"], 3 if kind == "sparse" else len(names)
    if not isinstance(data, list) or set(map(type, data)) - {list} or set(map(len, data)) - {width}:
        raise InputError(f'{text.name}: each entry of "data" must be a list of {width} numbers.')
    # As objects, one long string cannot widen every cell.
    cells = np.fromiter((x for row in data for x in row), object).reshape(len(data), width)
    if set(map(type, cells.flat)) - {int, float}:
        entry = next(k for k, row in enumerate(data) if set(map(type, row)) - {int, float})
        raise InputError(f'{text.name}: entry {entry + 1} of "data" holds more than numbers.')
    try:
        values = cells.astype(np.float64)
        if kind == "sparse":
            at = whole_numbers(values[:, :2], lambda _: "an index")
            matrix = coo_array((values[:, 2], (at[:, 0], at[:, 1])), shape=shape)
        else:
            matrix = coo_array(values)
    except (ValueError, OverflowError) as error:
        raise InputError(f'{text.name}: "data" does not fit the table: {error}') from error
    if matrix.shape != shape:
        raise InputError(f'{text.name}: "data" has {len(data)} rows, not {len(classes)}.')
    how = f"a BIOM 1 ({kind} JSON) table"
    return sparse_reading(text.name, matrix.T, names, classes, request, how)


def _document(text: Text) -> dict[str, Any]:
    try:
        table = json.loads(text.data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{text.name} is damaged or incomplete JSON: {error}.") from error
    if not isinstance(table, dict) or not {"rows", "columns", "data"} <= table.keys():
        raise InputError(
            f'{text.name} is JSON, but not a BIOM table with "rows", "columns" and "data". Save '
            "the counts as CSV."
        )
    return table


def _ids(file: str, table: dict[str, Any], axis: str) -> list[str]:
    try:
        # JSON can spell half a surrogate pair, which cannot be printed.
        return [str(item["id"]).encode(errors="replace").decode() for item in table[axis]]
    except (TypeError, KeyError):
        raise InputError(f'{file}: each entry of "{axis}" must have an "id".') from None


def sparse_reading(
    file: str,
    matrix: coo_array,
    names: Sequence[str],
    classes: Sequence[str],
    request: Request,
    how: str,
) -> Reading:
    """From a COO matrix with a row for each of the file's samples."""

    def where(k: int) -> str:
        row, column = quote(classes[matrix.col[k]]), quote(names[matrix.row[k]])
        return f"{file}: the count of {row} in sample {column}"

    matrix.data = whole_numbers(matrix.data, where)
    if request.occasions and (over := matrix.data > request.occasions).any():
        count = matrix.data[k := int(over.argmax())]
        raise InputError(f"{where(k)} is {count}, which exceeds {request.occasions} occasions.")
    if request.rows == "samples":
        matrix, names, classes = matrix.T, classes, names
    if (compressed := matrix.tocsr()).nnz < matrix.nnz:
        raise InputError(f"{file} gives more than one count for the same class and sample.")
    samples = from_matrix(file, compressed, names, request)
    how = f"{how} of {describe(compressed.shape, request)}"
    return Reading(samples, how, counts=Counts(compressed, classes))
