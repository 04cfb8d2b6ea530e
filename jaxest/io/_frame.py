"""A table of covariates as a pandas frame."""

import re
from typing import Any

from jaxest.common import InputError, optional
from jaxest.io._dispatch import opened
from jaxest.io._options import check
from jaxest.io.text import Grid, Source, Text, any_table, headers, load, pieces, under

_MISSING = ("", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "<NA>")
# The first name in a QIIME 2 metadata file, and its row of types.
_QIIME_ID = re.compile(r"(?i)#?(sample[ -]?id|sample_name|id)")
_TYPES = re.compile(rb"(?im)^\"?#q2:types(.*)$")


def read_frame(source: Source, *, sheet: str | None = None, encoding: str | None = None) -> Any:
    """Columns of numbers become numbers. The index is each row's line, for messages."""
    pandas = optional("pandas", "formula", "A table of covariates")
    options = {"sheet": sheet, "encoding": encoding}
    check(options)
    file = load(source)
    if not isinstance(text := opened(file, options), Text):
        raise InputError(f"{file.name} is a BIOM file, not a table of covariates.")
    grid = _grid(text)
    if not grid.header:
        raise InputError(f"{file.name} has no header that names its columns.")
    names = [name or f"column {c + 1}" for c, name in enumerate(grid.header)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{file.name} has two columns named {twice[0]!r}.")
    types = _TYPES.search(text.data[: 2**16])
    kinds = types[1].decode().lower().split(grid.separator) if types else []
    texts = {name for name, kind in zip(names, kinds, strict=False) if "categorical" in kind}
    # Ids are text: 007 is not 7.
    texts |= {name for name in names if _QIIME_ID.fullmatch(name) or name.lower() == "sample"}

    parts = []
    for piece in pieces(grid):
        cells = piece.cells(list(range(len(piece))), range(grid.width))
        part = pandas.DataFrame(cells, piece.lines, names, dtype=object)
        # QIIME pads its comments out to full rows. Elsewhere such a row is data, as of unit #12.
        is_comment = part[names[0]].str.startswith("#")
        if not _is_qiime(grid):
            is_comment &= (part[names[1:]] == "").all(axis=1) | part[names[0]].str.startswith(
                "#q2:"
            )
        parts.append(part[~is_comment])
    frame = pandas.DataFrame(
        {
            name: _values(pandas, [part[name] for part in parts], name in texts, grid)
            for name in names
        }
    )
    frame.attrs |= {"rows": "line", "remarks": grid.cutter.remarks}
    return frame


def column_names(
    source: Source, *, sheet: str | None = None, encoding: str | None = None
) -> list[str]:
    text = opened(load(source), {"sheet": sheet, "encoding": encoding})
    return (_grid(text).header or []) if isinstance(text, Text) else []


def _is_qiime(grid: Grid) -> bool:
    """A plain "id" is not enough, since any register may have one."""
    name = grid.name(0)
    return grid.separator == "\t" and name.lower() != "id" and bool(_QIIME_ID.fullmatch(name))


def _grid(text: Text) -> Grid:
    for header in headers(text):
        if header.separator == "\t" and _QIIME_ID.fullmatch(header.names[0]):
            return under(text, header)
    return any_table(text)


def _values(pandas: Any, parts: list[Any], is_text: bool, grid: Grid) -> Any:
    values = pandas.concat(parts)
    values = values.mask(values.isin(_MISSING[:1] if is_text else _MISSING))
    if is_text:
        return values.astype("category")
    try:
        return pandas.to_numeric(values.str.replace(",", ".") if grid.separator == ";" else values)
    except (ValueError, AttributeError):
        return values
