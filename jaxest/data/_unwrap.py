"""The matrix of counts within a frame, an AnnData object, a sparse matrix or a list of rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError
from jaxest.data._cells import is_anndata, raw_counts
from jaxest.data._join import join_by_name
from jaxest.data._validate import Matrix, as_array

if TYPE_CHECKING:
    from pandas import DataFrame

Labels = Sequence[Any] | None


def unwrap(matrix: Any) -> tuple[Matrix, Labels, Labels]:
    """A NumPy or CSR matrix, with the labels of its rows and columns where it has them."""
    names: Labels = None
    classes: Labels = None
    if is_anndata(matrix):
        matrix, names, classes = raw_counts(matrix)
    elif hasattr(matrix, "iloc") and hasattr(matrix, "columns"):
        matrix, names, classes = _pandas(matrix), matrix.index.tolist(), matrix.columns.tolist()
    elif hasattr(matrix, "collect_schema"):
        matrix, names, classes = _polars(matrix)
    elif isinstance(matrix, list | tuple):
        matrix = _by_label(matrix)
    if hasattr(matrix, "tocsr") and len(matrix.shape) == 2:
        matrix = matrix.tocsr()
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
    elif np.ma.is_masked(matrix):
        matrix = np.ma.filled(matrix.astype(np.float64), np.nan)
    elif (array := as_array(matrix)).dtype.kind in "biuf":
        matrix = array
    else:
        matrix = np.asarray(matrix, dtype=object)
    if len(matrix.shape) != 2:
        raise InputError(
            f"Expected a matrix with rows and columns, not an array of shape {matrix.shape}. "
            "For one sample, use Frequencies.from_counts."
        )
    return matrix, names, classes


def _by_label(rows: Any) -> Any:
    """Rows that name their classes, as Series do, are matched by those names."""
    labels = [[str(name) for name, _ in row.items()] for row in rows if hasattr(row, "items")]
    if not labels:
        return rows
    if all(each == labels[0] for each in labels):
        return [[x for _, x in row.items()] if hasattr(row, "items") else row for row in rows]
    if len(labels) < len(rows) or any(len(set(each)) < len(each) for each in labels):
        raise InputError("The samples name their classes differently, so each must name all, once.")
    counts = np.fromiter((x for row in rows for _, x in row.items()), object)
    return join_by_name(counts, labels)[0].tolist()


def _pandas(frame: DataFrame) -> Matrix:
    import pandas

    types = set(frame.dtypes.tolist())
    numeric = pandas.api.types.is_numeric_dtype
    if not all(map(numeric, types)):
        for name, column in frame.items():
            if not numeric(column) and any(isinstance(cell, str) for cell in column):
                raise InputError(
                    f"Column {name!r} holds text, not counts. If it names the rows, pass "
                    f"frame.set_index({name!r}); otherwise drop it."
                )
    if not all(kind.kind in "biuf" for kind in types):
        return frame.to_numpy(dtype=object)
    if any(isinstance(kind, pandas.SparseDtype) for kind in types):
        return _sparse_columns(frame)
    if len(types) == 1 and isinstance(next(iter(types)), np.dtype):
        return frame.to_numpy()
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)


def _sparse_columns(frame: DataFrame) -> Any:
    from pandas import isna
    from scipy.sparse import csc_array

    rows, entries = [], []
    for name, column in frame.items():
        array = column.array
        has_gaps = hasattr(array, "sp_values") and array.npoints < len(array)
        if has_gaps and isna(array.fill_value):
            raise InputError(
                f"Sparse column {name!r} has missing values. If they stand for classes that were "
                "not seen, pass frame.fillna(0)."
            )
        if has_gaps and array.fill_value == 0:
            rows.append(array.sp_index.to_int_index().indices)
            entries.append(array.sp_values.astype(np.float64))
        else:
            values = column.to_numpy(dtype=np.float64, na_value=np.nan)
            rows.append(np.flatnonzero(values))
            entries.append(values[rows[-1]])
    starts = np.cumsum([0, *map(len, rows)])
    return csc_array((np.concatenate(entries), np.concatenate(rows), starts), shape=frame.shape)


def _polars(frame: Any) -> tuple[np.ndarray, Labels, Labels]:
    import polars

    frame = frame.collect() if isinstance(frame, polars.LazyFrame) else frame
    texts = (polars.String, polars.Categorical, polars.Enum)
    schema = frame.schema
    others = [k for k, kind in schema.items() if not (kind.is_numeric() or kind == polars.Boolean)]
    if len(others) > 1 or (others and schema[others[0]] not in texts):
        raise InputError(
            f"The column(s) {', '.join(map(repr, others[:5]))} do not hold counts. One column of "
            "text may name the rows; drop the others."
        )
    if others and frame[others[0]].null_count():
        raise InputError(f"Column {others[0]!r} names the rows, but has a missing value.")
    counts = frame.drop(others).with_columns(polars.col(polars.Decimal).cast(polars.Float64))
    matrix = counts.to_numpy() if counts.width else np.zeros((frame.height, 0))
    return matrix, frame[others[0]].to_list() if others else None, counts.columns
