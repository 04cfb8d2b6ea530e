"""Rows as JSON or CSV text."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jaxest.common import plain


def as_json(rows: Iterable[Mapping[str, Any]]) -> str:
    """One strict JSON array, with an object a line."""
    lines = ",\n".join(json.dumps(plain(row), allow_nan=False) for row in rows)
    return f"[\n{lines}\n]\n"


def as_csv(columns: Mapping[str, Sequence[Any]]) -> str:
    """Numbers keep every digit. An infinite one is `inf`, and one with no value is blank."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def rows_as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    return as_csv({key: [row[key] for row in rows] for key in rows[0]})


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return "" if value != value else value
    value = "".join(c if c.isprintable() else " " for c in value)
    # A spreadsheet would run these as formulas.
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
