"""A sweep's data sets, and the tasks that turn them into rows anywhere and in any order."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from jaxest.common import InputError, in_float64
from jaxest.io import rows_as_csv
from jaxest.populations import Case, Setting
from jaxest.pure.driver import Settings
from jaxest.simulate._estimators import Estimator, Row, estimates
from jaxest.simulate._parts import DATASETS_A_PART, Content, Part
from jaxest.simulate._targets import SIZE, Diversity

FIRST_COLUMNS = (
    *("setting", "size", "method", "dataset", "observed", "estimate", "se", "lower", "upper"),
    *("lower_limit", "status", "interval"),
)
COLUMNS = (*FIRST_COLUMNS, "target", "truth", "notes")


@dataclass(frozen=True)
class Source:
    """The data sets of one setting and size. None depends on what else the sweep holds."""

    setting: Setting
    size: int
    seed: int
    first_on_device: int

    def cases(self, numbers: range) -> list[Case]:
        later = range(max(numbers.start, self.first_on_device), numbers.stop)
        drawn = self.setting._draw_many(self.size, self.seeds("all")[1], later)
        on_host = numbers[: len(numbers) - len(drawn)]
        found = (self.setting._case(self.size, self.seeds(number)[0]) for number in on_host)
        return [*found, *map(Case, drawn)]

    def seeds(self, number: int | str) -> tuple[int, int]:
        """For the data and for the replicates."""
        label = f"{self.seed}/{self.setting.name}/{self.size}/{number}"
        digest = hashlib.sha256(label.encode()).digest()
        return int.from_bytes(digest[:16]), int.from_bytes(digest[16:24]) >> 1

    def truths(self, case: Case, number: int, targets: tuple[str, ...]) -> list[float]:
        known = {SIZE: float(self.size), **(case.truths or {})}
        try:
            if wanted := [target for target in targets if target not in known]:
                case = self.setting._with_community(case, self.size, self._rng(number, "rates"))
            for target in wanted:
                known[target] = Diversity.parse(target).truth(case, self._rng(number, target))
        except InputError as error:
            raise InputError(f"{self.setting.name}: {error}") from None
        return [known[target] for target in targets]

    def _rng(self, number: int, purpose: str) -> np.random.Generator:
        return np.random.default_rng(self.seeds(f"{number}/{purpose}")[0])


@dataclass(frozen=True)
class Task:
    """All that some parts need, and so all that is sent to a worker."""

    source: Source
    method: Estimator
    numbers: range
    run: Settings
    columns: tuple[str, ...]
    contents: tuple[Content, ...]

    @in_float64
    def texts(self) -> list[tuple[Part, str]]:
        """Each part, with its rows as CSV."""
        rows = dict(zip(self.numbers, self._rows(), strict=True))
        return [
            (each.part, rows_as_csv([row for number in each.numbers for row in rows[number]]))
            for each in self.contents
        ]

    def _rows(self) -> list[list[Row]]:
        source, targets, start = self.source, self.contents[0].targets, self.numbers.start
        seeds = tuple(source.seeds(number)[1] for number in self.numbers)
        run = replace(self.run, seed=source.seeds(start - start % DATASETS_A_PART)[1], seeds=seeds)
        cases, rows = source.cases(self.numbers), []
        cell = {"setting": source.setting.name, "size": source.size, "method": str(self.method)}
        found = estimates(self.method, cases, targets, run)
        for number, case, own in zip(self.numbers, cases, found, strict=True):
            each = zip(own, targets, source.truths(case, number, targets), strict=True)
            full = ({**cell, "dataset": number, **x, "target": t, "truth": y} for x, t, y in each)
            rows.append([{name: row[name] for name in self.columns} for row in full])
        return rows
