"""The matrix layout: separate samples, as the columns or as the rows of a table of counts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from jaxest.common import InputError
from jaxest.data import Frequencies, Ints, Matrix, Samples, with_tail
from jaxest.io.columns import Profile, are_rounded_percentages
from jaxest.io.layouts._columns import Columns, count_columns, named_rows, require
from jaxest.io.layouts._layout import Counts, Layout, Reading, Request
from jaxest.io.layouts._lists import is_presence, list_columns
from jaxest.io.layouts._wide import Wide, check_labels, load_wide, repeated_label
from jaxest.io.text import Doubt, UnclearError, naming, quote

_Key = TypeVar("_Key")


def _read(profile: Profile, request: Request) -> Reading:
    table, settled = profile.table, named_rows(profile)
    rows = request.rows or ("classes" if request.roles.classes else settled)
    if rows is None:
        raise UnclearError(
            f"{table.file}: the header does not say which way the matrix runs. Each row may be a "
            "sample, as in vegan, or each column, as in SpadeR, iNEXT and QIIME."
        )
    origin = "" if request.rows else " (as the header shows; --rows overrules it)"
    request = replace(request, rows=rows)
    in_words = any(map(profile.is_binary.__getitem__, profile.textual)) and is_presence(profile)
    columns = (list_columns if in_words else count_columns)(profile, request)
    reading = read_matrix(profile, request, columns, in_words)
    remarks = list(reading.remarks)
    if not table.header and "an EstimateS file" not in table.text.traits:
        remarks.append(
            f"Line {table.head.lines[0]} was read as counts. If it is the header, put "
            f'"{"sample" if rows == "samples" else "species"}" above a first column of labels.'
        )
    elif settled not in (None, rows):
        remarks.append(f"The header suggests --rows {settled}, but --rows {rows} was followed.")
    if not request.presence and are_rounded_percentages(profile.codes[:, columns.values].ravel()):
        text = "Nearly all the larger numbers are multiples of 5, as cover is and counts are not."
        remarks.append(Doubt(text, {"as_occasions": True}, likelier=True))
    return replace(reading, how=f"a matrix of {reading.how}{origin}", remarks=tuple(remarks))


def read_matrix(
    profile: Profile, request: Request, columns: Columns, binary: bool = False
) -> Reading:
    """The samples in the given columns, or in the rows if the request says so."""
    require(profile, columns, 1, "matrix")
    table, roles = profile.table, request.roles
    wide = load_wide(profile, request, columns, binary)
    if request.occasions and roles.occasion is None:
        wide.refuse_above(request.occasions, lambda _: f"exceeds {request.occasions} occasions")
    remarks, beside = list(wide.remarks), columns.describe(table)
    uses = columns.uses("a class" if wide.turned else "a sample")
    if roles.occasion is not None:
        tables, seen = _on_occasions(wide, request)
        how = f"{describe((len(tables), len(wide.counts)), request)}{beside}"
        return Reading(tables, f"{how}; a class counts once on each", (*remarks,), uses, seen)
    counts, names = _by_rows(wide, remarks) if wide.turned else _by_columns(wide, request, remarks)
    if names is None:
        remarks.append("The samples were numbered in order, since the file does not name them all.")
    samples = from_matrix(table.file, counts.matrix, names, request)
    how = describe(counts.matrix.shape, request) + beside
    if not wide.aligned:
        return Reading(dict(samples.items()), how, tuple(remarks), uses)
    return Reading(samples, how, tuple(remarks), uses, counts)


def _added(matrix: Ints, keys: Sequence[_Key]) -> tuple[Ints, list[_Key]]:
    """The sum of the rows that have each key, and the keys in the order of the file."""
    numbers: dict[_Key, int] = {}
    rows = [numbers.setdefault(key, len(numbers)) for key in keys]
    sums = np.zeros((len(numbers), matrix.shape[1]), np.int64)
    np.add.at(sums, rows, matrix)
    return sums, list(numbers)


def _by_rows(wide: Wide, remarks: list[str]) -> tuple[Counts, list[str] | None]:
    name, times = Counter(wide.classes or [""]).most_common(1)[0]
    if times > 1:
        remarks.append(f"{times} columns are named {quote(name)}; each was taken as a class.")
    if wide.groups:
        matrix, names = _added(wide.matrix, wide.groups[0])
        remarks.append(f"The {len(wide.lines):,} rows were added up by sample.")
        return Counts(matrix, wide.classes), names
    if wide.names and (where := repeated_label(wide.lines, wide.labels)):
        remarks.append(f"Each row was taken as a sample of its own, though {where}.")
        names = list(map("{} (line {})".format, wide.labels, wide.lines))
        return Counts(wide.matrix, wide.classes), names
    return Counts(wide.matrix, wide.classes), wide.names


def _by_columns(
    wide: Wide, request: Request, remarks: list[str]
) -> tuple[Counts, list[str] | None]:
    if not (wide.groups or request.roles.classes):
        remarks += check_labels(wide.table.file, request, wide.lines, wide.labels)
        return Counts(wide.matrix.T, wide.classes), wide.names
    matrix, names = wide.matrix, wide.names
    if wide.groups:
        names = list(dict.fromkeys(wide.groups[0]))
        member = np.array(wide.groups[0])[:, None] == np.array(names)
        matrix = matrix.sum(axis=1, keepdims=True, dtype=np.int64) * member
        remarks.append(f"The {len(wide.columns.values):,} columns were added up for each sample.")
    # A row with no label is a class of its own.
    keys = [x or line for x, line in zip(wide.labels, wide.lines, strict=True)]
    matrix, classes = _added(matrix, keys)
    return Counts(matrix.T, classes if wide.classes else None), names


def _on_occasions(wide: Wide, request: Request) -> tuple[dict[str, Frequencies], Counts]:
    if not wide.turned:
        raise InputError(f"{wide.table.file}: --occasion-column needs a table with --rows samples.")
    samples, rows = {}, []
    for name, part in wide.by_group(request.stem):
        visits, _ = _added(part.matrix, part.groups[-1])
        if (occasions := request.occasions or len(visits)) < len(visits):
            raise InputError(
                f"{quote(name)} has {len(visits)} occasions, but {occasions} were given."
            )
        rows.append(np.count_nonzero(visits, axis=0))
        samples[name] = Frequencies.from_counts(rows[-1], occasions, tail=request.tail)
    return samples, Counts(np.array(rows), wide.classes)


def describe(shape: tuple[int, int], request: Request) -> str:
    """The size and the orientation of a matrix."""
    size = f"{shape[0]:,} sample(s) and {shape[1]:,} classes"
    return f"{size}, with {request.rows or 'classes'} as rows"


def from_matrix(
    file: str, counts: Matrix, names: Sequence[str] | None, request: Request
) -> Samples:
    """Build the samples from a row each, naming the file if they are refused."""
    if not counts.shape[0]:
        raise InputError(f"{file} is empty: it has no samples.")
    with naming(file):
        samples = Samples.from_matrix(counts, names=names, occasions=request.occasions)
        return with_tail(samples, request.tail)


MATRIX = Layout(_read, ("occasions", "rows", "tail"), ("classes", "samples", "occasion"))
