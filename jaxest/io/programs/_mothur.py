"""mothur's .shared, .rabund and .sabund files. Each row is a sample: labels are never pooled."""

import re
from collections import Counter
from collections.abc import Iterator

from jaxest.common import InputError
from jaxest.io.layouts import Reading, Request, frequencies
from jaxest.io.text import Grid, Row, Text, cell, is_value, listed, quote, split

KINDS = ("shared", "rabund", "sabund")

_MARK = r'"? *([\t,; ])[ \t]*"?'
_HEADER = re.compile(rf'(?im)^[ \t"]*label{_MARK}(?:group{_MARK})?num[ _]?(?:otu|asv|phylo)s?\b')
_BARE = re.compile(rf'\A\s*"?(?:unique|0\.\d+){_MARK}(\d+)((?:{_MARK}\d+)+)"?[ \t,;]*\n')


def _start(text: Text) -> str:
    return text.data[: text.data.find(b"\n", 2**12) + 1 or None].decode()


def is_mothur(text: Text, suffix: str) -> bool:
    """Whether the name, the header or the first row is mothur's."""
    if suffix in KINDS or _HEADER.search(start := _start(text)):
        return True
    bare = _BARE.match(start)
    return bare is not None and bare[2] == str(len(re.findall(r"\d+", bare[3])))


def _grid(text: Text) -> Grid:
    start = _start(text)
    found = _HEADER.search(start) or re.search(rf"(?m)^[^#\s][^\t,; \n]*{_MARK}", start)
    separator = found[1] if found else "\t"
    top = start.count("\n", 0, found.start()) if found else 0
    if (first := next(_rows(text, separator, top + 1), None)) is None:
        raise InputError(f"{text.name} is empty: it has no rows of data.")
    return Grid(text, separator, None, [first], 0)


def _rows(text: Text, separator: str, line: int) -> Iterator[Row]:
    content = text.data.decode().split("\n", line - 1)[-1]
    if separator == " ":
        # No cell of these files holds a space.
        content, separator = re.sub(r"(?m)^\t", "", re.sub(r"[ \t]+", "\t", content)), "\t"
    return split(content, separator, text.name, line)


def _is_header(row: Row) -> bool:
    return bool(_HEADER.match("\t".join(row.cells[:3])))


def _values(grid: Grid, row: Row, first: int) -> tuple[list[str], dict[str, int]]:
    """A row's cells from ``first`` on, and the number that each spelling stands for."""
    cells = row.cells[first:]
    if grid.whole(row, first - 1) != len(cells):
        raise grid.error(row, first - 1, f"announces that many values, but {len(cells)} follow")
    return cells, {t: grid.whole(row, first + cells.index(t)) for t in dict.fromkeys(cells)}


def _kind(grid: Grid, rows: list[Row]) -> str:
    """Tell .rabund from .sabund where the numbers rule one out."""
    parsed = (_values(grid, row, 2) for row in rows)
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
            f"{grid.text.name} is a mothur table, but of which kind? Pass --format rabund if "
            "each value is the size of an OTU, or --format sabund if the values are f1, f2, ..."
        )
    return kinds[0]


def read_mothur(text: Text, request: Request, kind: str) -> Reading:
    """Read a file of a kind that its name or the caller gives, or else that its content shows."""
    grid = _grid(text)
    top = grid.head[0]
    rows: Iterator[Row] = _rows(text, grid.separator, top.line)
    if _is_header(top):
        grouped = top.cells[1].casefold() == "group"
        kind = "shared" if grouped else "sabund" if kind == "sabund" else "rabund"
    elif kind == "shared" or not is_value(cell(top, 1)):
        kind = "shared"
    elif kind not in KINDS:
        kind = _kind(grid, seen := list(rows))
        rows = iter(seen)
    first = 3 if kind == "shared" else 2
    tables: dict[tuple[str, ...], Counter[int]] = {}
    # A file with several labels may repeat its header.
    for row in (row for row in rows if not _is_header(row)):
        table = _table(grid, request, row, first, kind)
        if "" in row.cells[: first - 1]:
            raise grid.error(row, row.cells.index(""), "should name a label or a group")
        if tables.setdefault(key := tuple(row.cells[: first - 1]), table) is not table:
            raise grid.error(row, first - 2, f"stands twice under the label {quote(key[0])}")
    if not tables:
        raise InputError(f"{text.name} has no rows of counts below line {top.line}.")
    labels = list(dict.fromkeys(key[0] for key in tables))
    several = len(labels) > 1
    samples = {}
    for (label, *group), table in tables.items():
        name = (group[0] if group else request.stem) + f" ({label})" * several
        samples[name] = frequencies(grid, table, request.occasions, request.tail)
    how = f"a mothur .{kind} file of {len(samples):,} sample(s), a row each, at {listed(labels)}"
    remark = "Each label is another clustering of the same sequences, so each has its own result."
    return Reading(samples, how, (remark,) * several)


def _table(grid: Grid, request: Request, row: Row, first: int, kind: str) -> Counter[int]:
    cells, known = _values(grid, row, first)
    table: Counter[int] = Counter()
    if kind == "sabund":
        table.update(dict(enumerate(map(known.__getitem__, cells), 1)))
    else:
        for spelling, times in Counter(cells).items():
            table[known[spelling]] += times
    del table[0]
    if problem := request.excess(top := max(table := +table, default=0)):
        at = top - 1 if kind == "sabund" else [known[text] for text in cells].index(top)
        raise grid.error(row, first + at, problem)
    return table
