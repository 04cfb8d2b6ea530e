"""A table of covariates as a pandas frame."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError, optional
from jaxest.io._options import check
from jaxest.io.text import Source, Text, TextTable, find_table, is_nameless, load, opened, real

if TYPE_CHECKING:
    from pandas import DataFrame, Series

# The first name in a QIIME 2 metadata file, and its row of types.
_QIIME_ID = re.compile(r"(?i)#?(sample[ -]?id|sample_name|id)")
_TYPES = re.compile(rb"(?im)^\"?#q2:types(.*)$")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_MANY_LEVELS = 10


def read_frame(
    source: Source, *, sheet: str | None = None, encoding: str | None = None
) -> DataFrame:
    """Columns of numbers become numbers. The index is each row's line, for messages."""
    pandas = optional("pandas", "formula", "A table of covariates")
    table = _table(source, sheet, encoding)
    if not table.header:
        raise InputError(f"{table.file} has no header that names its columns.")
    names = [name or f"column {c + 1}" for c, name in enumerate(table.header)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{table.file} has two columns named {twice[0]!r}.")
    types = _TYPES.search(table.text.data[: 2**16])
    kinds = types[1].decode().lower().split(table.dialect.separator) if types else []
    texts = {name for name, kind in zip(names, kinds, strict=False) if "categorical" in kind}
    # Ids are text: 007 is not 7.
    texts |= {name for name in names if _QIIME_ID.fullmatch(name) or name.lower() == "sample"}
    # In QIIME's files # always starts a comment. Elsewhere a full row is data, as of unit #12.
    table = table if _is_qiime(table) else table.with_hashes()
    table.text.check_size()
    parts = list(table.batches(range(table.width)))
    lines = np.concatenate([part.lines for part in parts])
    cells = np.concatenate([np.array(part.texts, object)[part.codes] for part in parts])
    columns = (pandas.Series(each, lines, object) for each in cells.T)
    faults: dict[str, str] = {}
    twins: dict[str, tuple[str, str]] = {}
    frame = pandas.DataFrame(
        {
            name: _as_text(each) if name in texts else _values(each, name, c, table, faults, twins)
            for c, (name, each) in enumerate(zip(names, columns, strict=True))
        }
    )
    remarks = () if _is_qiime(table) else table.remarks
    frame.attrs |= {"rows": "line", "remarks": remarks, "faults": faults, "twins": twins}
    return frame


def check_used_columns(frame: DataFrame, formula: str) -> None:
    """Refuse a column of numbers with a faulty cell, unless the formula takes it as a factor."""
    for name, fault in frame.attrs.get("faults", {}).items():
        if re.search(rf"(?<![\w.])(?<!C\(){re.escape(name)}(?![\w.])", formula):
            raise InputError(fault)


def column_names(
    source: Source, *, sheet: str | None = None, encoding: str | None = None
) -> list[str]:
    return _table(source, sheet, encoding).header or []


def _table(source: Source, sheet: str | None, encoding: str | None) -> TextTable:
    check({"encoding": encoding})
    if not isinstance(text := opened(file := load(source), sheet, encoding), Text):
        raise InputError(
            f"{file.name} is an HDF5 file or a file of reads, not a table of covariates."
        )
    return find_table(text)


def _is_qiime(table: TextTable) -> bool:
    """A plain "id" is not enough, since any register may have one."""
    name = table.name(0)
    is_named = name.lower() != "id" and bool(_QIIME_ID.fullmatch(name))
    return table.dialect.separator == "\t" and is_named


def _twins(numbers: Mapping[str, Any]) -> tuple[str, str] | None:
    """Two cells that are one number but may be two codes, as 1.1 and 1.10 are, or 1 and 01."""
    spellings: dict[float, str] = {}
    for text, value in numbers.items():
        first = spellings.setdefault(value, text)
        if first != text and len({re.sub(r"[.,]0*$", "", each) for each in (first, text)}) > 1:
            return first, text
    return None


def _as_text(cells: Series) -> Series:
    return cells.mask(cells == "").astype("category")


def _values(
    cells: Series,
    name: str,
    column: int,
    table: TextTable,
    faults: dict[str, str],
    twins: dict[str, tuple[str, str]],
) -> Series:
    """A column that is numbers but for a cell or two stays text, and is entered in `faults`."""
    # As a treatment, None is a level.
    cells = cells.mask(cells.isin([x for x in cells.unique() if is_nameless(x) and x != "None"]))
    spellings = cells.dropna().unique().tolist()
    numbers = {each: real(each, table.decimal_comma) for each in spellings}
    wrong = {each: "is not a number" for each in spellings if numbers[each] is None}
    if grouped := list(filter(_GROUPED.fullmatch, spellings)) if table.decimal_comma else []:
        others = set(spellings) - set(grouped)
        if any("," in each for each in others):  # Beside 72,6 a point marks thousands.
            numbers |= {each: float(each.replace(".", "")) for each in grouped}
        elif others and all(each.isdecimal() for each in others) and max(map(len, others)) > 2:
            wrong[grouped[0]] = "is ambiguous: its point may mark thousands. Save it without"
    if wrong:
        text, problem = next(iter(wrong.items()))
        if len(spellings) >= _MANY_LEVELS and len(wrong) <= len(spellings) / _MANY_LEVELS:
            line = cells.index[cells == text][0]
            faults[table.name(column)] = str(table.error(line, column, problem))
        return cells
    if pair := _twins(numbers):
        twins[name] = pair
    values = cells.map(numbers).astype(float)
    are_whole = all(each.lstrip("+-").isdecimal() and len(each) < 16 for each in spellings)
    return values.astype("int64") if are_whole and not values.isna().any() else values
