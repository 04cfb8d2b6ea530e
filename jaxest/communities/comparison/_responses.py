"""The values that are compared, with their errors, from samples or from estimates."""

from __future__ import annotations

import math
import shlex
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError, Note, Status
from jaxest.covariates.formulas import column, own_names, refuse_repeats, some_names
from jaxest.curves import CurvePoint, errors_of
from jaxest.data import Floats
from jaxest.estimates import Estimate

if TYPE_CHECKING:
    from pandas import DataFrame

_VALUES = ("size", "estimate", "value")
_ORDERS: dict[float, str] = {0: "richness", 1: "Shannon diversity", 2: "Simpson diversity"}
_PASSED_ON = ("no-singletons", "few-singletons", "many-singletons", "long-extrapolation")
SUSPECT_SHARE = 0.2

_DEPTH = Note(
    "depth-matters",
    "An estimated size rises with the effort of the sample. If the groups were sampled to "
    "different depths, that alone can make them differ.",
    "Compare at equal coverage, which is the default when you give the counts themselves.",
)


@dataclass(frozen=True)
class Response:
    what: str
    names: list[str]
    values: Floats
    errors: Floats
    notes: tuple[Note, ...] = ()
    efforts: Floats | None = None  # Each sample's own, where that is known.
    depths: Floats | None = None  # The same, if the values still depend on it.
    at_equal_coverage: bool = False
    doubts: tuple[Note, ...] = ()  # They matter if only the errors judge the values.

    @property
    def unbiased(self) -> Floats:
        """A value at equal coverage is read at an estimated effort, whose error is a factor.

        So its mean is too high as a log-normal's is, and more so in a shallow sample.
        """
        if not self.at_equal_coverage:
            return self.values
        return self.values / (1 + (self.errors / np.maximum(self.values, 1)) ** 2 / 2)

    def in_logs(self) -> Response:
        """The log of a value at equal coverage has no bias to take off."""
        refuse(dict.fromkeys(compress(self.names, self.values <= 0), "the value has no log"))
        logs, errors = np.log(self.values), self.errors / self.values
        what = f"the log of {self.what}"
        return replace(self, what=what, values=logs, errors=errors, at_equal_coverage=False)


def look_denoised(lacking: Collection[str], too_few: Collection[str], samples: int) -> bool:
    """From the samples with no singletons, and those with far too few for their other counts.

    Either alone befalls a sample now and then by chance. Both at once do not.
    """
    suspects = len({*lacking, *too_few})
    return suspects >= max(2, SUSPECT_SHARE * samples) or not set(lacking).isdisjoint(too_few)


def order_name(q: float) -> str:
    return _ORDERS.get(q, f"diversity of order {q:g}")


def unusable(rows: Iterable[Estimate | CurvePoint]) -> dict[str, str]:
    """The samples without an estimate, each with the reason."""
    return {
        str(row.sample): f"the status is {row.status}. {row.status.meaning}".removesuffix(".")
        for row in rows
        if row.status not in (Status.OK, Status.POOR_FIT, Status.POOR_MIXING)
    }


def refuse(reasons: Mapping[str, str]) -> None:
    """One error for all the samples that cannot be compared."""
    if not reasons:
        return
    lines = [
        f"{', '.join(repr(name) for name in reasons if reasons[name] == why)}: {why}."
        for why in dict.fromkeys(reasons.values())
    ]
    flags = " ".join(f"--drop {shlex.quote(name)}" for name in reasons)
    head = f"{len(reasons):,} sample(s) cannot be compared."
    raise InputError("\n".join([head, *lines, f"Leave them out, as with {flags}"]))


def from_rows(given: Iterable[Any]) -> Response:
    rows = list(given)
    if not rows or not all(isinstance(row, Estimate | CurvePoint) and row.sample for row in rows):
        raise InputError(
            "results must be samples, the estimates of named samples, or a frame of those."
        )
    refuse(unusable(rows))
    first, names = rows[0], [row.sample for row in rows]
    notes = {note.code: note for row in rows for note in row.notes if note.code in _PASSED_ON}
    if isinstance(first, Estimate):
        numbers = [(row.size, row.se) for row in rows]
        return checked(f"the size by {first.method}", names, numbers, (_DEPTH, *notes.values()))
    if any(row.method != "chao" for row in rows):
        raise InputError('Only the band of method="chao" gives the error of a population\'s curve.')
    lacking, too_few = (
        [row.sample for row in rows if any(note.code == code for note in row.notes)]
        for code in ("no-singletons", "few-singletons")
    )
    if look_denoised(lacking, too_few, len(rows)):
        raise InputError(
            f"Singletons seem to have been removed from {some_names(lacking or too_few)}, so on "
            "these curves depth would pass for diversity. Give compare the samples themselves."
        )
    z = NormalDist().inv_cdf((1 + first.level) / 2)
    if (errors := errors_of(given)) is None:
        errors = np.array([row.upper - row.lower for row in rows]) / (2 * z)
    numbers = list(zip((row.value for row in rows), errors, strict=True))
    what, at_equal_coverage = order_name(first.q), False
    if len({row.effort for row in rows}) == 1 and math.isfinite(first.effort):
        what += f" at an effort of {first.effort:,.10g}"
    elif len({row.coverage for row in rows}) == 1:
        what += f" at a coverage of {first.coverage:.4g}"
        at_equal_coverage = first.coverage < 1
    else:
        notes[_DEPTH.code] = _DEPTH
    response = checked(what, names, numbers, tuple(notes.values()))
    efforts = np.array([row.effort / row.times if 0 < row.times < np.inf else 1 for row in rows])
    return replace(response, efforts=efforts, at_equal_coverage=at_equal_coverage)


def from_frame(frame: DataFrame, left: str) -> Response:
    name = left or next((name for name in _VALUES if name in frame.columns), "size")
    if "se" not in frame.columns and name not in frame.columns:
        raise InputError(
            "A frame of estimates needs the columns size and se. For a frame of counts, give "
            "jaxest.Samples.from_matrix(frame)."
        )
    columns = [column(frame, each) for each in (name, "se")]
    if any(each.dtype.kind not in "iuf" for each in columns):
        raise InputError(f"The columns {name!r} and 'se' must hold numbers.")
    notes = (_DEPTH,) if {"method", "observed"} <= {*frame.columns} else ()  # As `estimate` writes.
    return checked(f"the column {name}", own_names(frame), np.column_stack(columns), notes)


def checked(what: str, names: list[str], numbers: ArrayLike, notes: tuple[Note, ...]) -> Response:
    values, errors = np.array(numbers, float).T
    refuse_repeats(names, "estimates. Give one method, order and point at a time")
    bad = ~(np.isfinite(values + errors) & (errors >= 0))
    refuse(dict.fromkeys(compress(names, bad), "there is no finite estimate and standard error"))
    return Response(what, names, values, errors, notes)
