"""A Parquet file as CSV text, a batch of rows at a time."""

import io
from collections.abc import Iterator
from typing import Any

from jaxest.common import InputError, optional
from jaxest.io.text._encoding import Text
from jaxest.io.text._source import File

_ROWS_A_BATCH = 2**16


def is_parquet(file: File) -> bool:
    return file.data.startswith(b"PAR1")


def read_parquet(file: File) -> Text:
    parquet = optional("pyarrow.parquet", "parquet", "Reading Parquet")
    import pyarrow
    import pyarrow.csv

    def batches() -> Iterator[bytes]:
        try:
            table = parquet.ParquetFile(file.path if file.more else io.BytesIO(file.data))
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

    def later_batches() -> Iterator[bytes]:
        every = batches()
        next(every)
        return every

    if not (first := next(batches(), b"")):
        raise InputError(f"{file.name} is empty: it has no rows of data.")
    return Text(file.name, first, ("Parquet",), ",", more=later_batches)


def _flat_columns(schema: Any, pyarrow: Any) -> list[str]:
    """Those of single values. pandas stores its row labels last, and they belong first."""
    flat = [field.name for field in schema if not pyarrow.types.is_nested(field.type)]
    index = (schema.pandas_metadata or {}).get("index_columns", ())
    return sorted(flat, key=lambda name: name not in index)
