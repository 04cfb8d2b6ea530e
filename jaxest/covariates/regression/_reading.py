"""From a frame and a formula to checked outcomes, weights and a design."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError
from jaxest.covariates.formulas import (
    Design,
    as_frame,
    column,
    columns_in,
    design_of,
    row_name,
    split_formula,
)
from jaxest.data import Floats, Ints, Mask, as_list, whole_numbers
from jaxest.io import may_name_frequency, names_frequency

if TYPE_CHECKING:
    from pandas import DataFrame

_YES, _NO = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")


class Register(NamedTuple):
    frame: DataFrame  # The rows of some weight.
    kept: Mask  # Which of the caller's rows those are.
    outcomes: Ints  # A count for each, or a history.
    weights: Floats
    design: Design


def _values(frame: DataFrame, given: ArrayLike, role: str) -> np.ndarray:
    if isinstance(given, str):
        return column(frame, given).to_numpy()
    if np.shape(given) != (len(frame),):
        raise InputError(
            f"{role} must be a column's name, or a number for each of the {len(frame):,} rows."
        )
    return np.asarray(given)


def _whole(frame: DataFrame, given: Any, role: str) -> Ints:
    name = f"column {given!r}" if isinstance(given, str) else role
    return whole_numbers(
        _values(frame, given, role), lambda i: f"The value of {name} in {row_name(frame, i)}"
    )


def _weights(frame: DataFrame, weights: ArrayLike | None) -> Ints:
    is_one = weights is None or (np.isscalar(weights) and str(weights) == "1" and "1" not in frame)
    times = np.ones(len(frame), np.int64) if is_one else _whole(frame, weights, "weights")
    if not times.any():
        raise InputError("Every weight is 0, so no unit was seen.")
    return times


def column_names(given: object, role: str) -> list[str]:
    names = list(map(str, as_list(given)))
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{role} names {twice[0]!r} twice.")
    return names


def histories_of(
    frame: DataFrame, lists: Sequence[str], weights: ArrayLike | None
) -> tuple[Ints, Ints]:
    """A row of 0 and 1 for each row of the frame, and the number of units that it stands for."""
    if len(lists) < 2:
        raise InputError("Name at least two lists, each a column of 0 and 1.")
    histories = np.column_stack([_on_list(frame, name) for name in lists])
    if weights is None:
        _refuse_unused_frequencies(frame, lists, histories.sum(axis=1))
    times = _weights(frame, weights)
    if (none := (times > 0) & ~histories.any(axis=1)).any():
        raise InputError(
            f"{none.sum():,} row(s) are on none of the lists {', '.join(lists)}, the first in "
            f"{row_name(frame, none.argmax())}. The units on no list are what is estimated, so "
            "name every list, or remove those rows."
        )
    return histories.astype(np.int8), times


def _refuse_unused_frequencies(frame: DataFrame, lists: Sequence[str], captures: Ints) -> None:
    """Tables of lists often have a row for each pattern, which would pass for one unit."""
    for name, values in frame.items():
        if name in lists or not (names_frequency(name) or may_name_frequency(name)):
            continue
        if values.dtype.kind in "iuf" and not ((values == 1).all() or (values == captures).all()):
            raise InputError(
                f"Column {name!r} may hold the number of units in each row. Give --weights {name} "
                "if it does, or --weights 1 if each row is one unit."
            )


def _on_list(frame: DataFrame, name: str) -> Mask:
    values = column(frame, name)
    if values.dtype.kind in "biuf":
        on, off = values == 1, values == 0
    else:
        words = values.astype(str).str.strip().str.lower().str.removesuffix(".0")
        on, off = words.isin(_YES), words.isin(_NO)
    if not (known := (on | off).to_numpy(bool)).all():
        row = known.argmin()
        raise InputError(
            f"The list {name!r} holds {str(values.iloc[row])!r} in {row_name(frame, row)}. Its "
            "cells must be 0 and 1, or no and yes."
        )
    return on.to_numpy(bool)


def _counts(frame: DataFrame, response: str, weights: ArrayLike | None) -> tuple[Ints, Ints]:
    times, counts = _weights(frame, weights), _whole(frame, response, "counts")
    if (zero := (times > 0) & (counts == 0)).any():
        raise InputError(
            f"Column {response!r} has {zero.sum():,} count(s) of 0, the first in "
            f"{row_name(frame, zero.argmax())}. The units never seen are what is estimated, so "
            "remove those rows."
        )
    return counts, times


def read_register(
    frame: DataFrame,
    formula: str,
    lists: Sequence[str] | None,
    weights: ArrayLike | None,
    offset: ArrayLike | None,
) -> Register:
    response, right = split_formula(formula)
    frame = as_frame(frame)
    if lists is None and not response:
        raise InputError(
            f'Name the column of counts before the ~, as in "captures ~{right}". For a column of 0 '
            "and 1 for each list, name those with --lists."
        )
    if lists is not None and response:
        raise InputError(f'The lists are the response, so write the formula as "~{right}".')
    outcomes, times = (
        _counts(frame, response, weights) if lists is None else histories_of(frame, lists, weights)
    )
    added = np.zeros(len(frame)) if offset is None else _values(frame, offset, "offset")
    if added.dtype.kind not in "iuf" or not np.isfinite(added).all():
        where = (
            f", as in {row_name(frame, np.isfinite(added).argmin())} it is not"
            if added.dtype.kind == "f"
            else ""
        )
        raise InputError(f"The offset must be a finite number in every row{where}.")
    kept = times > 0
    frame, row_weights = frame if kept.all() else frame[kept], times[kept].astype(float)
    design = design_of(frame, right, row_weights)
    for name in set(lists or ()) & columns_in(frame, right):
        raise InputError(
            f"{name!r} is a list, and so cannot also be a covariate. For lists that depend on each "
            "other, use stratify with the method log-linear and its terms."
        )
    design = design._replace(offset=design.offset + added[kept])
    return Register(frame, kept, outcomes[kept], row_weights, design)
