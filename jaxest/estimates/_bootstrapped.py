"""What `bootstrap` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxest import pure
from jaxest.common import Note, PlainFields, Rows, Status
from jaxest.data import Floats, Mask, frozen
from jaxest.resampling import RARE

_UNDEFINED = Status.UNDEFINED.note("The statistic has no finite value on these data.")
_DEGENERATE = Note(
    "degenerate-replicates",
    "The statistic is not finite in some replicates. They count against each limit, and leave no "
    "finite standard error.",
    "Look for a frequency that can be 0 in a replicate, and that it divides by.",
)
_NO_LIMIT = Note(
    "no-interval",
    "Many replicates have an error of their own of 0, so a studentised limit is infinite.",
    'Use interval="bca".',
)
# The share of the variance that may come from what the replicates do not have right.
_ROUGHEST = 0.05
_ROUGH = Status.UNVERIFIED.note(
    f"The statistic changes abruptly with counts over {RARE}, as at a threshold. The replicates "
    "have only the means and the spread of such counts right, so its error may be far off.",
    'Make the threshold gradual, or use a law, or resample="classes".',
)
_NO_SPREAD = Note(
    "no-spread",
    "The interval came out with no width, which is no proof of certainty.",
    "Resampled classes keep the number seen fixed, and a community fitted to a sample without rare "
    "classes has none to miss.",
)


@dataclass(frozen=True)
class Bootstrapped(PlainFields):
    """One number of a statistic, in one sample.

    Attributes:
        sample: the name of the sample.
        statistic: where the number is in the statistic's result, such as "['shannon'][2]".
    """

    sample: str
    statistic: str
    value: float
    se: float
    lower: float
    upper: float
    level: float
    status: Status
    notes: tuple[Note, ...]


class Bootstrap(Rows[Bootstrapped]):
    """A statistic with its errors. It is also a sequence with a row for each sample and number.

    Each of the first five attributes is a pytree like the statistic's result. For several
    samples, unless they were taken jointly, every array in it has a first axis for them.

    Attributes:
        value: the statistic of the data themselves.
        se: the standard deviation of its replicates.
        lower: its lower confidence limit, or `value` if that is lower.
        upper: the upper one, likewise.
        replicates: along an axis of their own, after the samples'.
        resample: what was drawn again: "classes", "individuals", "units" or "law".
        interval: how the limits were made.
    """

    row_type = Bootstrapped
    headings = ("sample", "statistic", "value", "se", "lower", "upper", "status")
    value: Any
    se: Any
    lower: Any
    upper: Any
    replicates: Any
    resample: str = "classes"
    interval: str = "percentile"

    @property
    def status(self) -> Status:
        """That of the first row that is not ok, or else ok."""
        return next((each for each in self.columns["status"] if each != Status.OK), Status.OK)

    def cells(self, row: Bootstrapped) -> Sequence[str]:
        numbers = (row.value, row.se, row.lower, row.upper)
        texts = ("n/a" if np.isnan(each) else f"{each:,.6g}" for each in numbers)
        return row.sample, row.statistic, *texts, row.status


def result_of(
    names: Sequence[str],
    like: Any,
    found: Any,
    roughness: Floats,
    interval: str,
    level: float,
    remarks: Sequence[tuple[Mask, Note]],
    alone: bool,
) -> Bootstrap:
    """`found` and the masks have a row for each name, and `like` is one result of the statistic."""
    labels = [
        (jax.tree_util.keystr(path) + (str(list(index)) if index else "")) or "value"
        for path, leaf in jax.tree.flatten_with_path(like)[0]
        for index in np.ndindex(leaf.shape)
    ]
    numbers = dict(zip(("se", "lower", "upper"), found.limits(interval, level), strict=True))
    numbers["value"], is_defined = found.values, np.isfinite(found.values).ravel()
    with np.errstate(invalid="ignore"):
        width, is_finite = (
            (numbers["upper"] - numbers["lower"]).ravel(),
            np.isfinite(numbers["se"]).ravel(),
        )
        is_rough = (roughness > _ROUGHEST * numbers["se"] ** 2 + 1e-18 * found.values**2).ravel()
    statuses = np.array([Status.OK, Status.UNVERIFIED, Status.UNDEFINED], object)
    kinds = [
        (~is_defined, _UNDEFINED),
        (~is_finite, _DEGENERATE),
        (is_rough, _ROUGH),
        (is_finite & ~np.isfinite(width), _NO_LIMIT),
        (is_defined & (width == 0), _NO_SPREAD),
        *((np.repeat(samples, len(labels)), note) for samples, note in remarks),
    ]
    count = len(is_defined)
    notes = (tuple(note for rows, note in kinds if rows[row]) for row in range(count))
    result = Bootstrap(
        {
            **{name: each.ravel() for name, each in numbers.items()},
            "sample": np.repeat(np.array(names, object), len(labels)),
            "statistic": np.tile(np.array(labels, object), len(names)),
            "level": np.full(count, level),
            "status": statuses[np.where(is_defined, 1 * is_rough, 2)],
            "notes": np.fromiter(notes, object, count),
        }
    )

    def delivered(array: Floats) -> Any:
        return frozen(array) if array.ndim else float(array)

    for name, each in (numbers | {"replicates": found.drawn.swapaxes(1, 2)}).items():
        shaped = pure.unflattened(like, each[0] if alone else each)
        setattr(result, name, jax.tree.map(delivered, shaped))
    result.interval = interval
    return result
