"""MatrixMarket files, as Cell Ranger writes them: the classes are rows, and the samples columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxest.common import InputError
from jaxest.data import Ints, only_genes
from jaxest.io.layouts import Counts, Reading, Request, describe, from_matrix
from jaxest.io.programs._biom import MAX_IDS
from jaxest.io.text import Text, TextTable, decode, find_table, load

_BANNER = re.compile(r"(?im)^\W*%+MatrixMarket\W+matrix\W+(\w+)\W+(\w+)\W+([\w-]+)")


def is_matrix_market(text: Text) -> bool:
    return bool(re.search(rb"(?im)^\W*%+MatrixMarket", text.data[:4096]))


def read_matrix_market(text: Text, request: Request, path: Path | None) -> Reading:
    from scipy.sparse import coo_array

    lines = text.first_lines()
    banner = _BANNER.search("\n".join(lines))
    form, field, symmetry = [x.lower() for x in banner.groups()] if banner else ("", "", "")
    if form not in ("coordinate", "array") or symmetry != "general" or field == "complex":
        raise InputError(f"{text.name} is a MatrixMarket file, but not a general matrix of counts.")
    top = next((k for k, line in enumerate(lines) if re.match(r'[\s"]*\d', line)), None)
    sizes = [] if top is None else [int(float(x)) for x in re.findall(r"\d+(?:\.0+)?", lines[top])]
    if top is None or len(sizes) != 2 + (form == "coordinate") or max(sizes[:2]) > MAX_IDS:
        raise InputError(
            f"{text.name} has no line with its numbers of rows and columns, up to {MAX_IDS:,} each."
        )
    (height, width), expected = sizes[:2], sizes[2] if sizes[2:] else sizes[0] * sizes[1]
    # Even a raw matrix of all barcodes has more entries than this.
    if (length := height if request.rows == "samples" else width) > max(100 * expected, 10**5):
        raise InputError(
            f"{text.name} declares {length:,} samples, but only {expected:,} entries. Check its "
            "line of sizes, or save it without the empty samples."
        )
    text.check_size()
    body = b"\n" * (top + 1) + text.data.split(b"\n", top + 1)[-1]
    table = find_table(replace(text, data=body, grid=None))
    columns = 1 if form == "array" else 2 + (field != "pattern")
    entries = np.concatenate(list(_entries(table, columns, [height, width] if columns > 1 else [])))
    if len(entries) != expected:
        raise InputError(f"{text.name} announces {expected:,} entries, but has {len(entries):,}.")
    if form == "array":
        matrix = coo_array(entries.reshape(width, height))
    else:
        values = entries[:, 2].astype(np.int64) if columns == 3 else np.ones(len(entries), np.int64)
        matrix = coo_array((values, (entries[:, 1] - 1, entries[:, 0] - 1)), (width, height))
    barcodes, features = _beside(path, "barcodes", width), _beside(path, "features|genes", height)
    kinds = [cells[2] for cells in features if cells[2:]]
    matrix, classes, remarks = only_genes(matrix.tocsr(), _names(features), kinds)
    names = _names(barcodes)
    if request.rows == "samples":
        matrix, names, classes = matrix.T, classes, names
    samples = from_matrix(text.name, matrix := matrix.tocsr(), names, request)
    how = f"a MatrixMarket table of {describe(matrix.shape, request)}"
    how += ", named from the file beside it" if names else ""
    return Reading(samples, how, tuple(remarks), counts=Counts(matrix, classes))


def _entries(table: TextTable, columns: int, limits: list[int]) -> Iterator[Ints]:
    if table.width != columns:
        raise InputError(f"{table.file}, line {table.start}: an entry has {columns} number(s).")
    for cells in table.batches(range(columns)):
        values = cells.mapped(table.count)
        if values.min() < 0:
            row, column = divmod(int((values < 0).argmax()), columns)
            raise table.no_count(cells.lines[row], column)
        for column, limit in enumerate(limits):
            if (wrong := (values[:, column] < 1) | (values[:, column] > limit)).any():
                raise table.error(cells.lines[wrong.argmax()], column, f"is not from 1 to {limit}")
        yield values.astype(np.int32 if values.max() < 2**31 else np.int64)


def _beside(path: Path | None, kinds: str, count: int) -> list[list[str]]:
    """The rows of Cell Ranger's file of that kind, if there is one for each."""
    if path is None or not (match := re.fullmatch(r"(.*)matrix\.mtx(\.gz)?", path.name)):
        return []
    for kind in kinds.split("|"):
        for ending in (".tsv", ".tsv.gz"):
            if (other := path.with_name(match[1] + kind + ending)).is_file():
                lines = decode(load(other)).whole().data.decode().splitlines()
                return [line.split("\t") for line in lines] if len(lines) == count else []
    return []


def _names(rows: list[list[str]]) -> list[str] | None:
    names = [cells[0] for cells in rows]
    return names if names and len(set(names)) == len(names) else None
