"""From bytes to a table: archives, encodings, the dialect, the header and the cells."""

from jaxest.io.text._archive import opened
from jaxest.io.text._cells import Cells, Part
from jaxest.io.text._child import in_child
from jaxest.io.text._dialect import find_separator
from jaxest.io.text._doubt import Doubt, Options, TableError, UnclearError, listed, naming, quote
from jaxest.io.text._find import find_table
from jaxest.io.text._lines import Row, cells_of, split
from jaxest.io.text._numbers import (
    BLANK,
    FRACTION,
    INVALID,
    MISSING,
    WORD,
    CellError,
    answer_code,
    are_answers,
    as_id,
    is_missing,
    is_nameless,
    is_value,
    pooled_from,
    real,
    ungrouped,
)
from jaxest.io.text._source import File, Source, ahead, load, within_memory
from jaxest.io.text._table import Filter, TextTable
from jaxest.io.text._text import CODE_PAGES, Grid, Text, decode
from jaxest.io.text._words import CLASS, LABEL, SAMPLE, hinting, hints, plain, says
