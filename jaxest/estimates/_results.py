"""One method's solution on a batch of samples, put into words."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxest.common import STATUSES, Note
from jaxest.data import Floats, Mask, frozen
from jaxest.estimates._estimate import Estimate
from jaxest.pure.driver import DEGENERATE, WITH_NUMBERS, Job, Solution, limits_of, raised
from jaxest.resampling import Summary
from jaxest.runtime import select


class Results:
    """It changes no number. An `Estimate` is built only when it is asked for.

    Pickled tables hold these attributes, so their names must stay.
    """

    def __init__(
        self, job: Job, solution: Solution, describe: Callable[[int], dict[str, Any]] | None
    ) -> None:
        self.method, self.data, self.level = job.method, job.data, job.settings.level
        numbers = solution.observed, solution.size, solution.se, solution.status
        self.observed, self.size, self.se, self.status = map(np.asarray, numbers)
        self.limits, self.interval, self.describe = limits_of(solution), solution.interval, describe
        self.shared_notes = [pair for pair in raised(solution) if pair[0].any()]
        self.own_notes: dict[int, list[Note]] = defaultdict(list)  # They follow the shared ones.
        self.own_details: dict[int, dict[str, Any]] = defaultdict(dict)
        self.replicates: dict[int, Floats] = {}
        details = solution._details
        if "summary" in details:
            self._tell_of_replicates(details["summary"], details["resampled"])
        if fit := details.get("fit"):
            for row in np.flatnonzero(
                details["fitted"] & (fit.status == self.status) & (fit.status != 0)
            ):
                self._reword(int(row), self.method._failure(select(fit, row)))
        for row, answer in details.get("answers", {}).items():
            self._reword(row, answer.failure)
            self.own_notes[row] += answer.notes
            self.own_details[row], self.replicates[row] = answer.details, answer.draws

    def _tell_of_replicates(self, summary: Summary, resampled: Mask) -> None:
        self.shared_notes = [pair for pair in self.shared_notes if pair[1] != DEGENERATE]
        self.replicates, rows = summary.sizes or {}, np.flatnonzero(resampled)
        columns = rows, summary.statuses[rows], summary.mean[rows]
        for row, tally, mean in zip(*(each.tolist() for each in columns), strict=True):
            self.own_details[row].update(replicates=sum(tally), degenerate=sum(tally[1:]))
            if self.method.bag:
                self.own_details[row]["mean"] = mean
            if any(tally[1:]):
                self.own_notes[row].append(_degenerate(tally))

    def _reword(self, row: int, better: Note | None) -> None:
        """Put it in place of this row's note with the same code."""
        if better:
            notes = [better if each.code == better.code else each for each in self.notes(row)]
            for rows, _ in self.shared_notes:
                rows[row] = False
            self.own_notes[row] = notes

    @property
    def with_numbers(self) -> Mask:
        return np.isin(self.status, [status.number for status in WITH_NUMBERS])

    def notes(self, row: int) -> tuple[Note, ...]:
        shared = (note for rows, note in self.shared_notes if rows[row])
        return (*shared, *self.own_notes.get(row, ()))

    def plain(self, row: int) -> dict[str, Any]:
        """The numbers of one row, without the cost of its details."""
        return {
            "observed": int(self.observed[row]),
            "estimate": float(self.size[row]),
            "se": float(self.se[row]),
            **dict(
                zip(("lower", "upper", "lower_limit"), self.limits[:, row].tolist(), strict=True)
            ),
            "status": STATUSES[self.status[row]].value,
            "interval": self.interval if STATUSES[self.status[row]] in WITH_NUMBERS else "none",
        }

    def estimate(self, row: int, sample: str | None) -> Estimate:
        numbers = self.plain(row)
        details = {
            **(self.describe(row) if self.describe else {}),
            "interval": numbers["interval"],
            "lower_bound": self.method.lower_bound,
            **self.own_details.get(row, {}),
        }
        return Estimate(
            sample=sample,
            method=str(self.method),
            size=numbers["estimate"],
            **{name: numbers[name] for name in ("observed", "se", "lower", "upper", "lower_limit")},
            level=self.level,
            replicates=frozen(self.replicates.get(row, np.empty(0))),
            status=STATUSES[self.status[row]],
            notes=self.notes(row),
            details=details,
        )


def _degenerate(tally: list[int]) -> Note:
    kinds = ", ".join(f"{count:,} {STATUSES[i]}" for i, count in enumerate(tally) if i and count)
    counted = f"{sum(tally[1:]):,} of {sum(tally):,} replicates were degenerate ({kinds})."
    return Note(
        DEGENERATE.code, f"{counted} {DEGENERATE.message.partition('. ')[2]}", DEGENERATE.remedy
    )
