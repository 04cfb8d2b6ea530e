"""From a frame, or from samples, to a table of the same lists for each stratum."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError
from jaxest.covariates.formulas import (
    as_frame,
    columns_in,
    design_of,
    groups_of,
    refuse_collinear,
    split_formula,
)
from jaxest.covariates.regression import column_names, histories_of
from jaxest.data import Floats, Profiles
from jaxest.estimates import as_samples

if TYPE_CHECKING:
    from pandas import DataFrame


class Tables(NamedTuple):
    strata: dict[str, Profiles]
    covariates: Floats | None = None  # A row for each stratum that has a unit.


def of_samples(data: Any) -> Tables:
    if hasattr(data, "columns"):
        raise InputError("For a frame, name its lists and its strata, with lists= and by=.")
    strata = dict(as_samples(data).items())
    if not strata:
        raise InputError("There are no strata.")
    first = next(iter(strata.values()))
    for name, each in strata.items():
        if not (isinstance(each, Profiles) and each.are_lists and each.names[1:]):
            raise InputError(
                f"The stratum {name!r} is not two lists or more. Name the columns of the lists "
                "with --lists, and those of the strata with --by."
            )
        if set(each.names) != set(first.names):  # type: ignore[union-attr]
            raise InputError(f"The stratum {name!r} has other lists than the first: {each.names}.")
    return Tables({name: each.select(*first.names) for name, each in strata.items()})  # type: ignore[union-attr]


def of_frame(
    data: Any,
    lists: Sequence[str] | None,
    by: str | Sequence[str] | None,
    weights: ArrayLike | None,
    formula: str | None,
) -> Tables:
    if not lists or not by:
        raise InputError("Name both the columns of the lists (--lists) and of the strata (--by).")
    frame, lists, by = as_frame(data), column_names(lists, "lists"), column_names(by, "by")
    for name in set(lists) & set(by):
        raise InputError(f"{name!r} is a list, and so cannot also make the strata.")
    histories, times = histories_of(frame, lists, weights)
    names, numbers = groups_of(frame, by)
    order = np.argsort(numbers, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(numbers))[:-1])
    strata = {
        name: Profiles.from_matrix(histories[rows], 1, frequencies=times[rows], names=lists)
        for name, rows in zip(names, members, strict=True)
    }
    if formula is None:
        return Tables(strata)
    firsts = [rows[0] for rows in members if times[rows].any()]
    return Tables(strata, _covariates(frame.iloc[firsts], formula, by))


def _covariates(frame: DataFrame, formula: str, by: Sequence[str]) -> Floats:
    """Orthonormal, for the solver's sake."""
    response, right = split_formula(formula)
    if response or (others := columns_in(frame, right) - set(by)):
        named = response or ", ".join(sorted(others))
        raise InputError(
            f'The formula is such as "~ {" + ".join(by)}", with only the strata in it, and not '
            f"{named}. For covariates of each unit, use regress."
        )
    design = design_of(frame, right)
    if design.offset.any():
        raise InputError("The formula of strata takes no offset.")
    return design.matrix @ np.linalg.inv(refuse_collinear(design)) * np.sqrt(len(frame))
