"""From bytes to cells: archives, encodings, dialects and numbers."""

from jaxest.io.text._archive import unzip
from jaxest.io.text._bulk import Tally, hash_labels, rectangle, tally
from jaxest.io.text._dialect import ONE_COLUMN, SEPARATORS, Row, find_separator, split
from jaxest.io.text._encoding import Text, decode
from jaxest.io.text._grid import Block, Grid, below, cell, listed, parse, quote
from jaxest.io.text._numbers import (
    LARGEST,
    CellError,
    is_missing,
    is_one_or_zero,
    is_value,
    pooled_from,
    whole,
)
from jaxest.io.text._source import File, Source, byte_limit, check_cells, load
from jaxest.io.text._words import meaning, plain

__all__ = [
    "LARGEST",
    "ONE_COLUMN",
    "SEPARATORS",
    "Block",
    "CellError",
    "File",
    "Grid",
    "Row",
    "Source",
    "Tally",
    "Text",
    "below",
    "byte_limit",
    "cell",
    "check_cells",
    "decode",
    "find_separator",
    "hash_labels",
    "is_missing",
    "is_one_or_zero",
    "is_value",
    "listed",
    "load",
    "meaning",
    "parse",
    "plain",
    "pooled_from",
    "quote",
    "rectangle",
    "split",
    "tally",
    "unzip",
    "whole",
]
