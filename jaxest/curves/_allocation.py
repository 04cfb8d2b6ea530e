"""The rows that `allocate` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxest.common import Note, PlainFields, Rows, Status, number
from jaxest.data import Arrays


@dataclass(frozen=True)
class Share(PlainFields):
    """One sample's share of the further effort. Read `status` before the numbers.

    Attributes:
        sample: the name of the sample.
        extra: the individuals, reads or occasions to add to it.
        new: the classes that those are expected to add to this sample.
        lower: the lower end of that prediction's band.
        upper: its upper end.
        coverage: the sample's coverage afterwards.
        equal_extra: what an equal split of the budget would give it.
        equal_new: the classes that this would add.
        level: the band's confidence level.
        status: "ok", or why the sample cannot be predicted, and gets only its least effort.
        notes: remarks on the data and the result, each with a remedy.
    """

    sample: str
    extra: int
    new: float
    lower: float
    upper: float
    coverage: float
    equal_extra: int
    equal_new: float
    level: float
    status: Status
    notes: tuple[Note, ...]


class Allocation(Rows[Share]):
    """A sequence of `Share`, one for each sample.

    Attributes:
        budget: what could be spent.
        spent: what the split costs.
        new: the new classes of all samples that can be predicted, each counted in its own.
        equal_new: the same, if the budget were split equally among those samples.
    """

    row_type = Share
    headings = ("sample", "extra", "new", "lower", "upper", "coverage", "status")

    def __init__(self, columns: Arrays, budget: float, spent: float) -> None:
        super().__init__(columns)
        self.budget, self.spent = budget, spent
        self.new, self.equal_new = (float(np.nansum(columns[x])) for x in ("new", "equal_new"))

    def cells(self, row: Share) -> Sequence[str]:
        coverage = "n/a" if math.isnan(row.coverage) else f"{row.coverage:.4f}"
        numbers = map(number, (row.new, row.lower, row.upper))
        return row.sample, f"{row.extra:,}", *numbers, coverage, row.status

    def answer(self, unit: str = "classes") -> str:
        """The totals, in words."""
        failed = np.count_nonzero(self.columns["status"] != Status.OK)
        if failed == len(self):
            return "No sample can be predicted, so the budget was not split."
        new, equal = (
            f"{float(f'{x:.3g}'):,.15g}" if x >= 1 else f"{x:.2f}"
            for x in (self.new, self.equal_new)
        )
        text = (
            f"This split is expected to find about {new} new {unit}, and an equal split about "
            f"{equal}. Each sample counts its own, even if another has them too."
        )
        if failed:
            text += (
                f" In both, the {failed:,} sample(s) that cannot be predicted get only their least "
                "effort, and are not counted."
            )
        if not math.isclose(self.spent, self.budget):
            text += f" It spends {self.spent:,.12g} of the budget of {self.budget:,.12g}."
        return text

    def _notices(self) -> list[str]:
        return [self.answer(), *super()._notices()]
