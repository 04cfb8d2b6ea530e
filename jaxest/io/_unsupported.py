"""Recognise layouts that have no reader, so that none passes for a histogram or counts."""

import re

from jaxest._errors import InputError
from jaxest.io._grid import Grid
from jaxest.io._text import Text

_MARKED = [
    (rb"(?im)^#? ?(OTU ID\b|Constructed from biom)", "a BIOM or QIIME feature table"),
    (rb'\A\s*\{[^{]*"(format|matrix_type|rows)"\s*:', "a BIOM table in JSON"),
    (rb'\A\s*(\{\s*"|\[\s*[\d{\["])', "JSON"),
    (rb"(?im)^label[ \t]+(group[ \t]+)?num(otus|asvs|phylos)", "a mothur table"),
    (rb"\A(unique|0\.\d+)(\t\d+){2,}\t?\n", "a mothur .rabund or .sabund table"),
    (rb"(?m)^## (METRICS CLASS|htsjdk|HISTOGRAM)", "a Picard metrics file"),
    (rb"(?m)^[ \t]*(/\*.*\*/[ \t]*)?[01.]{2,}([ \t]+-?[\d.]+)+[ \t]*;[ \t]*(/\*|$)", "a MARK file"),
]
_REMEDY = "Pass a histogram (count, frequency) or one count a class."


def refuse_marked(text: Text) -> None:
    """Refuse a file whose syntax shows that another program's layout is in it."""
    for pattern, kind in _MARKED:
        if re.search(pattern, text.data[:8192]):
            raise InputError(
                f"{text.name} looks like {kind}, which this version does not read. {_REMEDY}"
            )


def refuse_histories(grid: Grid) -> None:
    """Refuse strings such as 0110, which are also valid counts."""
    for column in grid.columns[:2]:
        cells = grid.sample(column)
        size = len(cells[0])
        if size < 2 or not all(len(c) == size and not c.strip("01") for c in cells):
            continue
        if any(c[0] == "0" for c in cells) or (size > 2 and len(set(cells)) > 1):
            raise grid.error(
                grid.head[0],
                column,
                "looks like a capture history, a layout that this version does not read. "
                "If these are counts, pass --format counts or --format histogram",
            )


def other_layout(grid: Grid) -> str:
    """What else a table with several columns of numbers may be."""
    numeric = [c for c in grid.columns[:50] if grid.is_numeric(c)]
    if not numeric:
        return "a list of sightings (events)"
    if sum(set(grid.sample(c)) <= {"0", "1"} for c in numeric) >= max(2, len(numeric) - 1):
        return "capture histories or an incidence table"
    if len(numeric) == 1:
        return "a list of sightings (events)"
    return "a matrix or profiles of several samples"
