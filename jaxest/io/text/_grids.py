"""The cells of a sheet or of a Parquet file."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from jaxest.common import InputError
from jaxest.io.text._cells import Cells, Part, stacked
from jaxest.io.text._lines import tidy
from jaxest.io.text._source import File
from jaxest.io.text._text import Grid, Text, from_pieces

_CELLS_A_PART = 2**19


def _as_lines(cells: Cells) -> bytes:
    lines = ("\t".join(cells.row(k)).rstrip("\t") + "\n" for k in range(len(cells)))
    return "".join(lines).encode(errors="replace")


def of_sheet(name: str, traits: tuple[str, ...], codes: list[list[int]], texts: list[str]) -> Text:
    """`codes` index `texts`, of which the first is blank."""
    cells = Cells(np.arange(1, len(codes) + 1), np.array(codes, np.int32), tidy(texts))
    rows = cells.rows(cells.codes.any(axis=1))
    grid = Grid(len(codes[0]), lambda: iter([Part(1, lambda some: rows.columns(list(some)))]))
    return Text(name, _as_lines(cells), traits, "\t", grid=grid)


def of_parquet(file: File) -> Text:
    import pyarrow
    import pyarrow.parquet

    def stored() -> Iterator[Any]:
        """The number of rows, the names of the columns, and then the batches."""
        try:
            with file.open() as stream:
                table = pyarrow.parquet.ParquetFile(stream)
                schema = table.schema_arrow
                flat = [x.name for x in schema if not pyarrow.types.is_nested(x.type)]
                # pandas stores its row labels last, and they belong first.
                index = (schema.pandas_metadata or {}).get("index_columns", ())
                names = sorted(flat, key=lambda name: name not in index)
                yield table.metadata.num_rows, names
                for batch in table.iter_batches(_CELLS_A_PART // (len(names) + 1) + 1, None, names):
                    yield [batch[name].cast(pyarrow.large_string()) for name in names]
        except (pyarrow.ArrowException, OSError, KeyError) as error:
            raise InputError(
                f"{file.name} is a damaged or unusual Parquet file ({error})."
            ) from None

    def parts() -> Iterator[Part]:
        next(batches := stored())
        line = 2
        for columns in filter(None, batches):
            yield Part(line, partial(_of_arrow, line, columns))
            line += len(columns[0])

    def pieces() -> Iterator[bytes]:
        for part in parts():
            top = "\t".join(header).encode() + b"\n" if part.line == 2 else b""
            yield top + _as_lines(part.cells(range(len(header))))

    height, names = next(stored())
    header = tidy([re.sub(r"__index_level_\d+__", "", name) for name in names])
    fields = {"grid": Grid(len(header), parts, header), "measure": lambda: (0, height)}
    traits = *file.traits, "Parquet"
    return from_pieces(file.name, pieces, traits=traits, separator="\t", **fields)


def _of_arrow(line: int, arrays: list[Any], columns: Sequence[int]) -> Cells:
    encoded = (arrays[c].fill_null("").dictionary_encode() for c in columns)
    spelt = ((x.indices.to_numpy(), tidy(x.dictionary.to_pylist())) for x in encoded)
    cells = stacked(np.arange(line, line + len(arrays[0])), spelt)
    if all(each.null_count for each in arrays):  # Then some rows may be blank.
        return cells.rows(np.any([each.is_valid().to_numpy(False) for each in arrays], axis=0))
    return cells
