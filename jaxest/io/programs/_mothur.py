"""mothur's .shared, .rabund, .sabund and .list files. A row is a sample: no labels are pooled."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from jaxest.common import InputError
from jaxest.data import Ints
from jaxest.io.layouts import Counts, Reading, Request, frequencies
from jaxest.io.text import Row, Text, cells_of, is_value, listed, quote, split

KINDS = ("shared", "rabund", "sabund")

_MARK = r'"? *([\t,; ])[ \t]*"?'
_HEADER = re.compile(rf'(?im)^[ \t"]*label{_MARK}(?:group{_MARK})?num[ _]?(?:otu|asv|phylo)s?\b')
_BARE = re.compile(rf'\A\s*"?(?:unique|0\.\d+){_MARK}(\d+)((?:{_MARK}\d+)+)"?[ \t,;]*\n')
_NAMES = re.compile(rf'(?m)^[ "]*(?:unique|0[.,]\d+){_MARK}\d+{_MARK}[^\t,; \n]*[^\W\d].*')
_ONLY_NAMES = (
    "An OTU's count is the number of its names. If the list was made with a count table, those are "
    "only the unique sequences: bring the .shared file instead."
)


def _start(text: Text) -> str:
    return text.data[: text.data.find(b"\n", 2**12) + 1 or None].decode()


def is_mothur(text: Text, suffix: str) -> bool:
    """Whether the name, the header or the first row is mothur's."""
    if suffix in KINDS or _HEADER.search(start := _start(text)):
        return True
    if names := _NAMES.search(start):
        cells = names[0].split() if names[1] == " " else cells_of(names[0], names[1])
        if cells[1] == str(len(cells) - 2) and "," in "".join(cells[2:]):
            return True
    bare = _BARE.match(start)
    return bare is not None and bare[2] == str(len(re.findall(r"\d+", bare[3])))


def _rows(text: Text) -> Iterator[Row]:
    start, line = _start(text), 1
    found = _HEADER.search(start) or _NAMES.search(start)
    found = found or re.search(rf"(?m)^[^#\s][^\t,; \n]*{_MARK}", start)
    separator = found[1] if found else "\t"
    top = start.count("\n", 0, found.start()) if found else 0
    text.check_size()
    for piece in text.pieces():
        content, mark = piece.decode(), separator
        if separator == " ":  # No cell of these files holds a space.
            content, mark = re.sub(r"(?m)^\t", "", re.sub(r"[ \t]+", "\t", content)), "\t"
        yield from (row for row in split(content, mark, text.name, line) if row.line > top)
        line += piece.count(b"\n")


def _is_header(row: Row) -> bool:
    return bool(_HEADER.match("\t".join(row.cells[:3])))


def _values(row: Row, first: int, are_names: bool = False) -> tuple[list[str], dict[str, int]]:
    """A row's cells from ``first`` on, and the number that each spelling stands for."""
    cells = row.cells[first:]
    if row.whole(first - 1) != len(cells):
        raise row.error(first - 1, f"announces that many values, but {len(cells)} follow")
    if are_names:
        return cells, {text: text.count(",") + 1 for text in cells}
    return cells, {t: row.whole(first + cells.index(t)) for t in dict.fromkeys(cells)}


def _kind(rows: list[Row]) -> str:
    """Tell .rabund from .sabund where the numbers rule one out."""
    parsed = (_values(row, 2) for row in rows)
    lists = [list(map(known.__getitem__, cells)) for cells, known in parsed]
    # Every label clusters the same sequences; a .rabund has no zero, and a .sabund ends in none.
    sequences = {
        "rabund": {sum(values) for values in lists},
        "sabund": {sum(j * f for j, f in enumerate(values, 1)) for values in lists},
    }
    possible = {"rabund": all(map(all, lists)), "sabund": all(v[-1] for v in lists if v)}
    kinds = [kind for kind in possible if possible[kind] and len(sequences[kind]) == 1]
    if len(kinds) != 1:
        raise InputError(
            f"{rows[0].file} is a mothur table, but of which kind? Pass --format rabund if "
            "each value is the size of an OTU, or --format sabund if the values are f1, f2, ..."
        )
    return kinds[0]


def read_mothur(text: Text, request: Request, kind: str) -> Reading:
    """Read a file of a kind that its name or the caller gives, or else that its content shows."""
    first_rows = list(islice(_rows(text), 2))
    if not first_rows:
        raise InputError(f"{text.name} is empty: it has no rows of data.")
    top, last, rows = first_rows[0], first_rows[-1], _rows(text)
    has_names = not all(map(is_value, last.cells[2:50])) and is_value(last.cell(1))
    if kind == "list" or (has_names and not _is_header(last) and top.cell(1).casefold() != "group"):
        kind = "list"
    elif _is_header(top):
        grouped = top.cells[1].casefold() == "group"
        kind = "shared" if grouped else "sabund" if kind == "sabund" else "rabund"
    elif kind == "shared" or not is_value(top.cell(1)):
        kind = "shared"
    elif kind not in KINDS:
        kind = _kind(seen := list(rows))
        rows = iter(seen)
    first = 3 if kind == "shared" else 2
    tables: dict[tuple[str, ...], Counter[int]] = {}
    by_otu = []
    # A file with several labels may repeat its header.
    for row in (row for row in rows if not _is_header(row)):
        cells, known = _values(row, first, kind == "list")
        table = _table(request, row, first, kind, cells, known)
        if kind == "shared":
            by_otu.append(_counts(cells, known))
        if "" in row.cells[: first - 1]:
            raise row.error(row.cells.index(""), "should name a label or a group")
        if tables.setdefault(key := tuple(row.cells[: first - 1]), table) is not table:
            raise row.error(first - 2, f"stands twice under the label {quote(key[0])}")
    if not tables:
        raise InputError(f"{text.name} has no rows of counts below line {top.line}.")
    labels = list(dict.fromkeys(key[0] for key in tables))
    several = len(labels) > 1
    samples = {}
    for (label, *group), table in tables.items():
        name = (group[0] if group else request.stem) + (f" ({label})" if several else "")
        samples[name] = frequencies(text.name, table, request.occasions, request.tail)
    how = f"a mothur .{kind} file of {len(samples):,} sample(s), a row each, at {listed(labels)}"
    remark = "Each label is another clustering of the same sequences, so each has its own result."
    remarks = [remark] if several else []
    remarks += [_ONLY_NAMES] if kind == "list" else []
    # The OTUs' numbers mean nothing under another label, or in another file.
    is_one_table = not several and len({len(row) for row in by_otu}) == 1
    counts = Counts(np.array(by_otu), None) if is_one_table else None
    return Reading(samples, how, tuple(remarks), counts=counts)


def _counts(cells: Sequence[str], known: Mapping[str, int]) -> Ints:
    values = np.fromiter(map(known.__getitem__, cells), np.int64, len(cells))
    return values.astype(np.min_scalar_type(-1 - int(values.max(initial=0))))


def _table(
    request: Request,
    row: Row,
    first: int,
    kind: str,
    cells: Sequence[str],
    known: Mapping[str, int],
) -> Counter[int]:
    table: Counter[int] = Counter()
    if kind == "sabund":
        table.update(dict(enumerate(map(known.__getitem__, cells), 1)))
    else:
        for spelling, times in Counter(cells).items():
            table[known[spelling]] += times
    del table[0]
    if problem := request.excess(top := max(table := +table, default=0)):
        at = top - 1 if kind == "sabund" else [known[text] for text in cells].index(top)
        raise row.error(first + at, problem)
    return table
