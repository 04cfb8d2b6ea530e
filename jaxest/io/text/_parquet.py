"""A Parquet file as CSV text, a batch of rows at a time."""

from __future__ import annotations

import io
from collections.abc import Iterator
from types import ModuleType
from typing import TYPE_CHECKING

from jaxest.common import InputError
from jaxest.io.text._encoding import Text, from_pieces
from jaxest.io.text._source import File

if TYPE_CHECKING:
    from pyarrow import Schema

_ROWS_A_BATCH = 2**16


def read_parquet(file: File) -> Text:
    import pyarrow
    import pyarrow.csv
    import pyarrow.parquet

    def batches() -> Iterator[bytes]:
        try:
            with file.open() as stream:
                table = pyarrow.parquet.ParquetFile(stream)
                names = _flat_columns(table.schema_arrow, pyarrow)
                for number, batch in enumerate(table.iter_batches(_ROWS_A_BATCH, columns=names)):
                    text = io.BytesIO()
                    options = pyarrow.csv.WriteOptions(include_header=not number)
                    pyarrow.csv.write_csv(batch.select(names), text, options)
                    yield text.getvalue()
        except (pyarrow.ArrowException, OSError) as error:
            raise InputError(
                f"{file.name} is a damaged or unusual Parquet file ({error})."
            ) from error

    return from_pieces(file.name, batches, traits=(*file.traits, "Parquet"), separator=",")


def _flat_columns(schema: Schema, pyarrow: ModuleType) -> list[str]:
    """Those of single values. pandas stores its row labels last, and they belong first."""
    flat = [field.name for field in schema if not pyarrow.types.is_nested(field.type)]
    index = (schema.pandas_metadata or {}).get("index_columns", ())
    return sorted(flat, key=lambda name: name not in index)
