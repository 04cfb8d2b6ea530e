"""HDF5 files: BIOM 2, AnnData, and the matrices and molecules of Cell Ranger."""

import io
import json
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxest.common import InputError, optional
from jaxest.data import COUNT_PLACES, NO_COUNTS, Samples, only_genes
from jaxest.io.layouts import Reading, Request, frequencies
from jaxest.io.programs._biom import MAX_IDS, sparse_reading
from jaxest.io.text import File, in_child


def read_hdf5(file: File, request: Request) -> Reading:
    optional("h5py", "biom", "Reading HDF5 files, such as BIOM 2, .qza and .h5ad,")
    script = Path(__file__).with_name("_hdf5_script.py")
    arrays = np.load(io.BytesIO(in_child(script, "HDF5 file", file, str(MAX_IDS), *COUNT_PLACES)))
    facts = json.loads(arrays["facts"].tobytes())
    if facts["kind"] == "normalised":
        raise InputError(f"{file.name} {NO_COUNTS}.")
    if facts["kind"] == "molecules":
        return _molecules(file.name, arrays["rows"], facts["libraries"], request)
    matrix = _matrix(file.name, arrays, facts)
    matrix, classes, remarks = only_genes(matrix, facts["classes"], facts.get("features", ()))
    how = f"a {facts['kind']} (HDF5) table"
    if "place" in facts:
        how = f"the counts in {facts['place']}, an AnnData table"
        remarks.append("If rare genes were filtered out, those seen just once are too few.")
        if request.rows:
            raise InputError(f"{file.name} is an AnnData file, whose cells are always the samples.")
    reading = sparse_reading(file.name, matrix.tocoo(), facts["names"], classes, request, how)
    how = reading.how.removesuffix(", with classes as rows") if "place" in facts else reading.how
    return replace(reading, how=how, remarks=tuple(remarks))


def _matrix(file: str, arrays: Any, facts: dict[str, Any]) -> Any:
    """With a row a sample."""
    from scipy.sparse import csc_array, csr_array

    try:
        data, indices, starts = arrays["data"], arrays["indices"], arrays["indptr"].astype(np.int64)
        if len(starts) and starts[-1] != len(data):
            raise ValueError("indptr does not end at the number of entries")
        shape = len(facts["names"]), len(facts["classes"])
        kind = csc_array if facts.get("by_class") else csr_array
        matrix = kind((data.astype(np.float64), indices.astype(np.int64), starts), shape=shape)
        matrix.check_format()
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("indptr descends")
    except ValueError as error:
        raise InputError(f"{file} is a damaged {facts['kind']} file: {error}.") from error
    return matrix


def _molecules(file: str, rows: Any, libraries: list[dict[str, Any]], request: Request) -> Reading:
    if request.all_occasions or request.rows:
        raise InputError(
            f"{file} counts the reads of molecules, with no occasions or rows to choose."
        )
    tables: dict[int, Counter[int]] = defaultdict(Counter)
    for library, reads, molecules in sorted(rows.tolist()):
        tables[library][reads] += molecules
    if not tables:
        raise InputError(f"{file} is empty: it has no molecules.")
    kinds = dict(enumerate(each.get("library_type") for each in libraries))
    names = {k: kinds.get(k) or f"library {k}" for k in tables}
    if len(set(names.values())) < len(names):
        names = {k: f"{name} ({k})" for k, name in names.items()}
    named = {names[k] if len(tables) > 1 else request.stem: own for k, own in tables.items()}
    samples = Samples({x: frequencies(file, own, None, request.tail) for x, own in named.items()})
    shares = ", ".join(
        f"{1 - own.total() / sum(x * f for x, f in own.items()):.1%} in {name}"
        for name, own in named.items()
    )
    remarks = (
        f"The sequencing saturation, 1 - molecules / reads, is {shares}.",
        "Reads are those that Cell Ranger assigned to a molecule in this file, whether or not its "
        "barcode is a cell's. A run needs more reads than that.",
    )
    how = "Cell Ranger's molecules, with the reads of each"
    return Reading(samples, how, remarks, effort_unit="reads")
