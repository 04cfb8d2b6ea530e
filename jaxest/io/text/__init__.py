"""From bytes to cells: archives, encodings, dialects and numbers."""

from jaxest.io.text._archive import unzip
from jaxest.io.text._blocks import Block
from jaxest.io.text._bulk import Tally, hash_labels, rectangle, tally
from jaxest.io.text._dialect import ONE_COLUMN, SEPARATORS, Row, find_separator, split
from jaxest.io.text._doubt import Doubt, TableError, UnclearError
from jaxest.io.text._encoding import Text, decode
from jaxest.io.text._grid import Grid, below, cell, listed, parse, quote
from jaxest.io.text._numbers import (
    LARGEST,
    CellError,
    is_missing,
    is_one_or_zero,
    is_value,
    pooled_from,
    whole,
)
from jaxest.io.text._parquet import is_parquet, read_parquet
from jaxest.io.text._records import Lookup, Piece, any_table, headers, pieces, rewritten, under
from jaxest.io.text._source import File, Source, byte_limit, check_cells, load
from jaxest.io.text._words import meaning, plain

__all__ = [
    "LARGEST",
    "ONE_COLUMN",
    "SEPARATORS",
    "Block",
    "CellError",
    "Doubt",
    "File",
    "Grid",
    "Lookup",
    "Piece",
    "Row",
    "Source",
    "TableError",
    "Tally",
    "Text",
    "UnclearError",
    "any_table",
    "below",
    "byte_limit",
    "cell",
    "check_cells",
    "decode",
    "find_separator",
    "hash_labels",
    "headers",
    "is_missing",
    "is_one_or_zero",
    "is_parquet",
    "is_value",
    "listed",
    "load",
    "meaning",
    "parse",
    "pieces",
    "plain",
    "pooled_from",
    "quote",
    "read_parquet",
    "rectangle",
    "rewritten",
    "split",
    "tally",
    "under",
    "unzip",
    "whole",
]
