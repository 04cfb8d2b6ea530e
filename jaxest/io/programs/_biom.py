"""BIOM feature tables: QIIME's text export, version 1 in JSON and version 2 in HDF5."""

import io
import json
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxest.common import InputError, optional
from jaxest.data import whole_numbers
from jaxest.io.layouts import Reading, Request, describe, from_matrix
from jaxest.io.text import Grid, Text, below, byte_limit, quote, split

# Parsed JSON takes some twenty times the memory of its text.
MAX_JSON_BYTES = 2**28
MAX_IDS = 10**7

_HEADER = re.compile(rb'(?im)^[ \t,;]*?"? ?(#) ?(?:OTU|Feature|ASV)[ _]?ID"? *([\t,;|]| )')
_BANNER = re.compile(rb'(?i)\A\s*"?# ?Constructed from biom.*\n\s*?(#?)[^\n\t,;]*([\t,;])')


def parse_biom(text: Text) -> Grid | None:
    """The grid of QIIME's text export, whose header looks like a comment; or None."""
    start = text.data[: 2**16]
    if not (match := _HEADER.search(start) or _BANNER.search(start)):
        return None
    first = start.rfind(b"\n", 0, match.start(1)) + 1
    line = text.data[first : text.data.index(b"\n", first)].decode()
    separator, number = match[2].decode(), start.count(b"\n", 0, first) + 1
    line = re.sub(r"# ?(\w+)[ _]?(?i:ID)|#", "id", line, count=1)
    if separator == " ":
        line = re.sub(r"\s+", "  ", line)
    header = next(split(line, separator, text.name, number), None)
    return header and below(text, header, separator)


def is_json(text: Text) -> bool:
    """Whether a file starts as JSON does."""
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*[\d{\["])', text.data[:8192]))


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
    return _reading(text.name, matrix.T, names, classes, request, f"BIOM 1 ({kind} JSON)")


def _document(text: Text) -> dict[str, Any]:
    if len(text.data) > MAX_JSON_BYTES:
        raise InputError(
            f"{text.name} is over the limit of {MAX_JSON_BYTES / 2**20:g} MiB for JSON. Convert "
            "it with `biom convert --to-hdf5`."
        )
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


def read_hdf5(file: str, data: bytes, request: Request) -> Reading:
    """BIOM 2, from its copy of the matrix that is compressed by sample."""
    from scipy.sparse import csr_array

    arrays = _unpack(file, data)
    names, classes = json.loads(arrays["ids"].tobytes())
    try:
        parts = arrays["data"], arrays["indices"], arrays["indptr"]
        if len(parts[2]) and parts[2][-1] != len(parts[0]):
            raise ValueError("indptr does not end at the number of entries")
        matrix = csr_array(parts, shape=(len(names), len(classes)))
        matrix.check_format()
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("indptr descends")
    except ValueError as error:
        raise InputError(f"{file} is a damaged BIOM 2 file: {error}.") from error
    return _reading(file, matrix.tocoo(), names, classes, request, "BIOM 2 (HDF5)")


def _unpack(file: str, data: bytes) -> Any:
    """The HDF5 library can crash or loop on a damaged file, so it gets a process of its own."""
    optional("h5py", "biom", "Reading BIOM 2 and .qza files")
    seconds = 10 + len(data) // 10**6
    script = Path(__file__).with_name("_hdf5.py")
    try:
        done = subprocess.run(
            [sys.executable, "-P", script, *map(str, (byte_limit(), MAX_IDS, seconds))],
            input=data,
            capture_output=True,
            timeout=10 * seconds,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"},
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{file} is a damaged HDF5 file: reading it does not end.") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        reason = said[-1] if said and done.returncode > 0 else "is a damaged HDF5 file"
        raise InputError(f"{file} {reason}.")
    return np.load(io.BytesIO(done.stdout))


def _reading(
    file: str, matrix: Any, names: Sequence[str], classes: Sequence[str], request: Request, how: str
) -> Reading:
    """From a COO matrix with a row for each of BIOM's samples."""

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
    return Reading(samples, f"a {how} table of {describe(len(names), len(classes), request)}", ())
