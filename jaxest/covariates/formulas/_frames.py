"""A table of covariates, and its columns with every cell checked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import InputError, optional, unknown
from jaxest.data import Ints, as_columns

if TYPE_CHECKING:
    from pandas import DataFrame, Series

# The columns that keep a frame's index, which may name its rows.
INDEX, ROW_LABELS = "(index)", "(row labels)"
_MOSTLY_NUMBERS = 0.8
_MOST_STRATA = 1_000


def as_frame(data: Any) -> DataFrame:
    """A pandas frame. If `attrs` has "rows", that word and the index name a row in messages."""
    optional("formulaic", "formula", "A formula")
    import pandas

    columns = as_columns(data)
    if not isinstance(data, pandas.DataFrame):
        arrays = {k: v.to_numpy() if hasattr(v, "to_numpy") else v for k, v in columns.items()}
        data = pandas.DataFrame(arrays)
    frame = data.rename(columns=str)
    if "rows" not in frame.attrs:
        index = frame.index
        # Unnamed numbers may be no more than what a filter left of the rows' positions.
        is_numbering = index.name is None and index.dtype.kind in "iu"
        if not (is_numbering and index.equals(pandas.RangeIndex(len(frame)))):
            frame = frame.assign(**{ROW_LABELS if is_numbering else INDEX: index.to_flat_index()})
        frame = frame.set_axis(pandas.RangeIndex(1, len(frame) + 1))
        frame.attrs["rows"] = "row"
    if not len(frame):
        raise InputError("The table has no rows.")
    return frame


def row_name(frame: DataFrame, position: int | np.integer) -> str:
    label = frame.index[position]
    return (
        f"{frame.attrs['rows']} {label!r}"
        if isinstance(label, str)
        else f"{frame.attrs['rows']} {label}"
    )


def column(frame: DataFrame, name: str) -> Series:
    """A column with no missing value."""
    if name not in frame.columns:
        raise unknown("column", name, frame.columns)
    values = frame[name]
    missing = values.isna().to_numpy()
    if values.dtype.kind not in "biuf":
        missing = missing | values.isin([""]).to_numpy()
    if missing.any():
        raise InputError(
            f"Column {name!r} has {missing.sum():,} missing value(s), the first in "
            f"{row_name(frame, missing.argmax())}. Fill them in, or remove those rows."
        )
    return values


def _codes(frame: DataFrame, name: str) -> Series:
    """A column whose values name groups."""
    if twins := frame.attrs.get("twins", {}).get(name):
        raise InputError(
            f"Column {name!r} holds {twins[0]} and {twins[1]}, which are the same number. Spell "
            "them alike if they are one group, or put a letter before each code if they are two."
        )
    return column(frame, name)


def groups_of(frame: DataFrame, columns: Sequence[str]) -> tuple[list[str], Ints]:
    """The name of each set of values in these columns, and the number of each row's."""
    groups = frame.groupby([_codes(frame, name) for name in columns], observed=True, sort=True)
    if groups.ngroups > _MOST_STRATA:
        raise InputError(
            f"{', '.join(columns)} make {groups.ngroups:,} strata. Group the values first."
        )
    values = (key if isinstance(key, tuple) else (key,) for key in groups.size().index)
    names = [", ".join(f"{c}={v}" for c, v in zip(columns, key, strict=True)) for key in values]
    if len(set(names)) < len(names):
        raise InputError(f"{', '.join(columns)} hold the same value both as a number and as text.")
    return names, groups.ngroup().to_numpy()


def covariate(frame: DataFrame, name: str, declared: bool) -> Series:
    """Numbers, or categories with just the levels that occur. `declared` says that it is one."""
    import pandas

    values = _codes(frame, name) if declared else column(frame, name)
    if values.dtype.kind in "iuf":
        return values if declared else values.astype(np.float64)
    if not (
        declared or isinstance(values.dtype, pandas.CategoricalDtype) or values.dtype.kind == "b"
    ):
        numbers = pandas.to_numeric(values, errors="coerce")
        if (
            values.dtype == object
            and numbers.notna().all()
            and not any(isinstance(x, str) for x in values)
        ):
            return numbers.astype(np.float64)
        if _MOSTLY_NUMBERS < numbers.notna().mean() < 1:
            row = int(numbers.isna().to_numpy().argmax())
            raise InputError(
                f"Column {name!r} holds numbers, but {values.iloc[row]!r} in "
                f"{row_name(frame, row)}. Correct that, or write C({name}) if these are categories."
            )
    return values.astype("category").cat.remove_unused_categories()
