"""Rows as JSON or CSV text."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from types import SimpleNamespace

from jaxest.common import plain

# A spreadsheet would run a cell that starts so, unless an apostrophe comes first.
_FORMULA_STARTS = ("=", "+", "-", "@")


def as_json(rows: Iterable[Mapping[str, object]]) -> str:
    """One strict JSON array, with an object a line."""
    lines = ",\n".join(json.dumps(plain(row), allow_nan=False) for row in rows)
    return f"[\n{lines}\n]\n"


def csv_lines(rows: Iterable[Iterable[object]], separator: str = ",") -> Iterator[str]:
    """Numbers keep every digit. An infinite one is `inf`, and one with no value is blank."""
    writer = csv.writer(SimpleNamespace(write=str), delimiter=separator, lineterminator="\n")
    return (writer.writerow(map(_cell, row)) for row in rows)


def as_csv(columns: Mapping[str, Sequence[object]], separator: str = ",") -> str:
    rows = zip(*columns.values(), strict=True)
    return "".join(csv_lines(chain([columns], rows), separator))


def rows_as_csv(rows: Sequence[Mapping[str, object]]) -> str:
    return as_csv({key: [row[key] for row in rows] for key in rows[0]})


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return "" if value != value else value
    value = _one_line(value)
    return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value


def as_read_back(name: str) -> str:
    """What a name and its cell in `as_csv` have in common, by which the two can be matched."""
    name = _one_line(name).strip()
    bare = name.removeprefix("'").lstrip()
    return bare if bare.startswith(_FORMULA_STARTS) else name


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
