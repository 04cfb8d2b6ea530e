"""The matrix layout: separate samples, as the columns or as the rows of a table of counts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from jaxest.common import InputError
from jaxest.data import Samples, with_tail
from jaxest.io.layouts._columns import (
    Columns,
    is_binary,
    is_row_names,
    names_frequency,
    require,
    with_numbered_header,
)
from jaxest.io.layouts._layout import Fit, Layout, Reading, Request
from jaxest.io.layouts._table import load_table
from jaxest.io.text import Doubt, Grid, UnclearError, is_missing, meaning, plain, quote

_AXES = {
    "classes": "species|spp?|tax(on|a)|z?otus?|asvs?|features?|genes?|words?|clonotypes?"
    "|(scientific|common|latin)name",
    "samples": "samples?|sites?|plots?|stations?|quadrats?|transects?|librar(y|ies)",
}
_BINOMIAL = re.compile(r"[A-Z][a-z]{2,}[ ._][a-z]{3,}")
_OTHER = {"classes": "samples", "samples": "classes"}
_OF_CLASSES = re.compile(
    "taxonomy|taxon|(consensus)?lineage|domain|kingdom|phylum|class|order|family|genus|species"
    "|(ncbi)?tax(onomy)?id|confidence|sequence|length|description"
)
_OF_SAMPLES = re.compile(
    "year|month|day|date|depth|elevation|altitude|lat(itude)?|lon(g|gitude)?|ph|temperature"
    f"|rep(licate)?|block|treatment|group|habitat|({_AXES['samples']})(id|no|number)?"
)


def _axis(name: str, ending: str) -> str | None:
    word = plain(name)
    return next((k for k, words in _AXES.items() if re.fullmatch(f"({words}){ending}", word)), None)


def _named_axis(name: str) -> str | None:
    """What the entries below a name such as ``OTU ID`` or ``plot`` are."""
    return _axis(name, "(id|name|code|no|number)?")


def _numbered_axis(names: Sequence[str]) -> str | None:
    """What a run of names such as ``Otu001``, ``Otu002`` are."""
    axes = {_axis(name, r"\d+") for name in names[:20]}
    return axes.pop() if len(axes) == 1 else None


def _with_header(grid: Grid) -> Grid:
    """Samples and classes are often numbered, as in ``plot,1,2,3``."""
    first = grid.head[0].cells
    if not grid.header and len(grid.head) > 1 and _named_axis(first[0]):
        return replace(grid, header=first, head=grid.head[1:])
    return with_numbered_header(grid)


def _holds_text(grid: Grid, column: int) -> bool:
    return not grid.is_numeric(column) and not all(map(is_missing, set(grid.sample(column))))


def _columns(grid: Grid, rows: str | None, *, labelled: bool = False) -> Columns:
    """Labels lead, or are named. Text and the usual descriptions of a row are left out."""
    labels = grid.columns[:labelled]
    for column in [] if labelled else grid.columns:
        name = grid.name(column)
        named = _named_axis(name) or meaning(name) == "label"
        if not (named or _holds_text(grid, column) or is_row_names(grid, column)):
            break
        labels.append(column)
    ranked = [c for c in labels if _named_axis(grid.name(c))]
    ranked += [c for c in labels if _holds_text(grid, c)]
    trailing = (c for c in grid.columns if _named_axis(grid.name(c)) and _holds_text(grid, c))
    label = next(chain(ranked, labels, trailing), None)
    described = _OF_SAMPLES if rows == "samples" else _OF_CLASSES
    numeric = [
        c
        for c in grid.columns[len(labels) :]
        if not _holds_text(grid, c)
        and meaning(grid.name(c)) != "aside"
        and not described.fullmatch(plain(grid.name(c)))
    ]
    total = next((c for c in numeric if _names_total(grid.name(c))), None)
    used = {*numeric, label}
    ignored = tuple(c for c in grid.columns if c not in used)
    return Columns([c for c in numeric if c != total], None, label, total, ignored)


def _names_total(name: str) -> bool:
    return bool(re.fullmatch("(row|grand)?(totals?|sums?)(reads|counts?|abundance)?", plain(name)))


def _orientation(grid: Grid, columns: Columns) -> str | None:
    """What the rows are, if the header says so and nothing speaks against it."""
    names = [grid.name(c) for c in columns.values]
    across = _numbered_axis(names)
    signs = {across and _OTHER[across]}
    if columns.label is not None:
        signs.add(_named_axis(grid.name(columns.label)))
    if len(signs := signs - {None}) != 1:
        return None
    rows = signs.pop()
    # In "site,S1,S2" the corner may name the columns rather than the rows.
    lettered = rows == "samples" and all(re.fullmatch(r"s?\d+", plain(name)) for name in names)
    down = None if columns.label is None else _numbered_axis(grid.sample(columns.label))
    return rows if down == rows or (down is None and not lettered) else None


def orientation(grid: Grid) -> list[str]:
    """What the rows may be, the likelier first. Names such as Acer.rubrum show the classes."""
    grid = _with_header(grid)
    columns = _columns(grid, None)
    if settled := _orientation(grid, columns):
        return [settled]
    across = [grid.name(c) for c in columns.values]
    down = [] if columns.label is None else grid.sample(columns.label)
    for way, names in (("samples", across), ("classes", down)):
        if len(names) > 4 and sum(map(bool, map(_BINOMIAL.match, names))) > 0.8 * len(names):
            return [way]
    return ["samples", "classes"] if len(across) > len(grid.head) else ["classes", "samples"]


def _fits(grid: Grid) -> Fit:
    grid = _with_header(grid)
    columns = _columns(grid, None)
    if len(columns.values) < 2 or any(names_frequency(grid.name(c)) for c in columns.values):
        return "no"
    if is_plain(grid) and _orientation(grid, columns):
        return "yes"
    return "maybe" if sum(map(grid.is_numeric, columns.values)) > 1 else "no"


def is_plain(grid: Grid) -> bool:
    """Whether nothing suggests presences, or a count beside other measurements."""
    grid = _with_header(grid)
    values = _columns(grid, None).values
    if any(meaning(grid.name(c)) in ("count", "number", "occasion") for c in values):
        return False
    return not all(is_binary(grid, c) for c in values)


def _read(grid: Grid, request: Request) -> Reading:
    grid = _with_header(grid)
    rows = request.rows or _orientation(grid, _columns(grid, None))
    if rows is None:
        raise UnclearError(
            f"{grid.text.name}: the header does not say which way the matrix runs. Each row may "
            "be a sample, as in vegan, or each column, as in SpadeR, iNEXT and QIIME.",
            [{"rows": way} for way in orientation(grid)],
        )
    columns = _columns(grid, rows)
    reading = _samples(grid, replace(request, rows=rows), columns, blanks=True)
    remarks = list(reading.remarks)
    if not grid.header and "an EstimateS file" not in grid.text.traits:
        remarks.append(
            f"Line {grid.head[0].line} was read as counts. If it is the header, put "
            f'"{"sample" if rows == "samples" else "species"}" above a first column of labels.'
        )
    elif (settled := _orientation(grid, columns)) not in (None, rows):
        remarks.append(f"The header suggests --rows {settled}, but --rows {rows} was followed.")
    if not request.explicit and len(reading.samples) <= 5:
        jointly = {"format": "profiles", "rows": rows}
        remarks.append(Doubt("Each sample stands alone, and is estimated on its own.", jointly))
    origin = "" if request.rows else " (as the header shows; --rows overrules it)"
    return Reading(reading.samples, f"a matrix of {reading.how}{origin}", tuple(remarks))


def read_labelled(grid: Grid, request: Request) -> Reading:
    """A table whose first column holds the labels, and whose rows are classes by default."""
    if not (grid := _with_header(grid)).header:
        raise InputError(f'{grid.text.name} has no header such as "#OTU ID", as BIOM tables do.')
    reading = _samples(grid, request, _columns(grid, request.rows, labelled=True), blanks=False)
    return replace(reading, how=f"a BIOM table in text, of {reading.how}")


def _samples(grid: Grid, request: Request, columns: Columns, *, blanks: bool) -> Reading:
    """The samples in the given columns, or in the rows if the request says so."""
    require(grid, columns, 1, "matrix")
    table = load_table(grid, request, columns, blanks=blanks)
    if request.occasions:
        table.refuse_above(request.occasions, lambda _: f"exceeds {request.occasions} occasions")
    remarks = list(table.remarks)
    if table.names is None:
        remarks.append("The samples were numbered in order, since the file does not name them all.")
    if request.rows == "samples" and grid.header:
        name, times = Counter(map(grid.name, columns.values)).most_common(1)[0]
        if name and times > 1:
            remarks.append(f"{times} columns are named {quote(name)}; each was taken as a class.")
    samples = from_matrix(grid.text.name, table.counts.T, table.names, request)
    how = describe(len(samples), len(table.counts), request) + columns.describe(grid)
    return Reading(samples, how, tuple(remarks))


def describe(samples: int, classes: int, request: Request) -> str:
    """The size and the orientation of a matrix."""
    size = f"{samples:,} sample(s) and {classes:,} classes"
    return f"{size}, with {request.rows or 'classes'} as rows"


def from_matrix(file: str, counts: Any, names: Sequence[str] | None, request: Request) -> Samples:
    """Build the samples from a row each, naming the file if they are refused."""
    if not counts.shape[0]:
        raise InputError(f"{file} is empty: it has no samples.")
    try:
        samples = Samples.from_matrix(counts, names=names, occasions=request.occasions)
        return with_tail(samples, request.tail)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error


MATRIX = Layout("a matrix of separate samples", _fits, _read, ("occasions", "rows", "tail"))
