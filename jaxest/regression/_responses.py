"""The values that are compared, with their errors, from samples or from estimates."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from jaxest.common import InputError, Note, Status
from jaxest.curves import CurvePoint, curve
from jaxest.data import Data, Floats, Samples
from jaxest.inference import Estimate, table
from jaxest.regression._formula import column
from jaxest.regression._metadata import refuse_repeats, sample_names, some_names

_VALUES = ("size", "estimate", "value")
_ORDERS = ("richness", "Shannon diversity", "Simpson diversity")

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


def are_samples(results: Any) -> bool:
    if isinstance(results, Samples | Data):
        return True
    items = (
        results.values()
        if isinstance(results, Mapping)
        else results
        if isinstance(results, list | tuple)
        else ()
    )
    return any(isinstance(item, Data) for item in items)


def estimates_of(
    samples: Samples, method: Any, q: int, coverage: float | None, replicates: int | None, seed: int
) -> Any:
    if method is not None:
        if q or coverage is not None:
            raise InputError("q and coverage go with equal coverage, and not with a method.")
        return table(samples, method, replicates=replicates or 0, seed=seed)
    if replicates == 0:
        raise InputError(
            "The errors at equal coverage come from a bootstrap, so replicates cannot be 0."
        )
    if coverage is None:
        own = curve(samples, times=1, method="chao", replicates=0)
        for row in own:
            _refuse_unusable(row)
        # Just short of 1, if every sample is complete.
        coverage = min(own.columns["coverage"].min(), 1 - 1 / own.columns["effort"].min())
        if not coverage > 0:
            lowest = own[int(own.columns["coverage"].argmin())].sample
            raise InputError(f"Sample {lowest!r} has a coverage of 0. Leave it out.")
    return curve(samples, coverages=coverage, q=q, method="chao", replicates=replicates, seed=seed)


def _refuse_unusable(row: Estimate | CurvePoint) -> None:
    if row.status not in (Status.OK, Status.POOR_FIT, Status.POOR_MIXING):
        raise InputError(
            f"Sample {row.sample!r} has no estimate to compare: its status is {row.status}. "
            f"{row.notes[0].message if row.notes else ''} "
            "Leave that sample out; the command has --drop for that."
        )


def from_rows(rows: list[Any], without_singletons: Container[str]) -> Response:
    if not rows or not all(isinstance(row, Estimate | CurvePoint) and row.sample for row in rows):
        raise InputError(
            "results must be samples, the estimates of named samples, or a frame of those."
        )
    for row in rows:
        _refuse_unusable(row)
    first, names = rows[0], [row.sample for row in rows]
    own = {
        note.code: note for row in rows for note in row.notes if note.code.endswith("singletons")
    }
    if lacking := [name for name in names if name in without_singletons]:
        own["no-singletons"] = Note(
            "no-singletons",
            f"No class was seen exactly once in {some_names(lacking)}. Such a sample passes for "
            "complete, and so its value is too low if denoising removed its singletons.",
            "Use the counts from before that step, or leave it out.",
        )
    if isinstance(first, Estimate):
        numbers = [(row.size, row.se) for row in rows]
        return _checked(f"the size by {first.method}", names, numbers, (_DEPTH, *own.values()))
    if any(row.method != "chao" for row in rows):
        raise InputError('Only the band of method="chao" gives the error of a population\'s curve.')
    z = NormalDist().inv_cdf((1 + first.level) / 2)
    numbers = [(row.value, (row.upper - row.value) / z) for row in rows]
    equal = len({row.coverage for row in rows}) == 1
    what = _ORDERS[first.q] + (f" at a coverage of {first.coverage:.4g}" if equal else "")
    return _checked(what, names, numbers, tuple(own.values()))


def from_frame(frame: Any, left: str) -> Response:
    name = left or next((name for name in _VALUES if name in frame.columns), "size")
    columns = [column(frame, each) for each in (name, "se")]
    if any(each.dtype.kind not in "iuf" for each in columns):
        raise InputError(f"The columns {name!r} and 'se' must hold numbers.")
    return _checked(f"the column {name}", sample_names(frame, ()), np.column_stack(columns), ())


def _checked(what: str, names: list[str], numbers: Any, notes: tuple[Note, ...]) -> Response:
    values, errors = np.array(numbers, float).T
    refuse_repeats(names, "estimates. Give one method, order and point at a time")
    if (bad := ~(np.isfinite(values + errors) & (errors >= 0))).any():
        raise InputError(
            f"Sample {names[bad.argmax()]!r} has no finite estimate and standard error."
        )
    return Response(what, names, values, errors, notes)
