"""One reader for tables with a row a record, and recipes that apply it to known exports."""

from jaxest.io.records._columns import (
    Roles,
    class_columns,
    count_columns,
    find_column,
    locate_table,
    long_table,
    sample_columns,
)
from jaxest.io.records._exports import RANKS, Export, known_export, read_export
from jaxest.io.records._reader import Plan, read_records

__all__ = [
    "RANKS",
    "Export",
    "Plan",
    "Roles",
    "class_columns",
    "count_columns",
    "find_column",
    "known_export",
    "locate_table",
    "long_table",
    "read_export",
    "read_records",
    "sample_columns",
]
