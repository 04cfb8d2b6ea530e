"""What a sweep computes: parts to store, and tasks that can run anywhere and in any order."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby, product
from typing import Any, NamedTuple

from jaxest.common import in_float64
from jaxest.data import Data, Samples, batches
from jaxest.estimates import run
from jaxest.io import rows_as_csv
from jaxest.methods import Method
from jaxest.populations import Setting
from jaxest.pure.driver import Settings

DATASETS_A_PART = 25
# The data sets from this number on are drawn on the device. The first few would not repay the
# time to compile that, and a row must not depend on how many data sets the sweep has.
_FIRST_ON_DEVICE = 1_000
# The data sets that are fitted together: on an accelerator, and on a CPU from that number on. They
# are fixed, so that a sweep that resumes gives the same results to the last bit.
_TOGETHER_ON_ACCELERATOR, _TOGETHER_ON_CPU = 10_000, 250


class Part(NamedTuple):
    """Positions in the design, and the first data set."""

    setting: int
    size: int
    method: int
    first: int

    @property
    def name(self) -> str:
        return "-".join(map(str, self)) + ".csv"


def parts(record: dict[str, Any]) -> Iterator[Part]:
    """The parts of a design as its folder records it, a summary row's after one another."""
    axes = (range(len(record[axis])) for axis in ("settings", "sizes", "methods"))
    firsts = range(0, record["datasets"], DATASETS_A_PART)
    return map(Part._make, product(*axes, firsts))


@dataclass(frozen=True)
class Design:
    settings: tuple[Setting, ...]
    sizes: tuple[int, ...]
    methods: tuple[Method, ...]
    datasets: int
    run: Settings
    first_on_device: int = _FIRST_ON_DEVICE

    def record(self) -> dict[str, Any]:
        """All that the results depend on."""
        record: dict[str, Any] = {
            "settings": [setting._record() for setting in self.settings],
            "sizes": self.sizes,
            "methods": list(map(str, self.methods)),
            "datasets": self.datasets,
            "replicates": self.run.replicates,
            "level": self.run.level,
            "seed": self.run.seed,
        }
        if self.run.interval is not None:
            record["interval"] = self.run.interval
        if self.datasets > self.first_on_device:
            record["first_on_device"] = self.first_on_device
        ((_, example),) = batches(Samples([self.settings[0].draw(max(self.sizes))]))
        found = {str(method): in_float64(method.fingerprint)(example) for method in self.methods}
        if any(found.values()):
            record["definitions"] = {name: each for name, each in found.items() if each}
        return record

    def seconds(self, method: int) -> float:
        """Roughly what one core needs for all the data sets of the method at that position."""
        cases = len(self.settings) * len(self.sizes) * self.datasets
        return self.run.seconds(self.methods[method], cases)

    def tasks(self, wanted: Iterable[Part], accelerator: bool) -> Iterator["Task"]:
        """Those that give the `wanted` parts."""

        def span(part: Part) -> tuple[int, int, int, range]:
            together = _TOGETHER_ON_CPU if part.first >= _FIRST_ON_DEVICE else DATASETS_A_PART
            together = _TOGETHER_ON_ACCELERATOR if accelerator else together
            first = part.first - part.first % together
            return *part[:3], range(first, min(first + together, self.datasets))

        for (setting, size, method, numbers), own in groupby(wanted, span):
            case = self.settings[setting], self.sizes[size], self.methods[method]
            yield Task(*case, numbers, self.run, self.first_on_device, tuple(own))


@dataclass(frozen=True)
class Task:
    """All that some parts need, and so all that is sent to a worker."""

    setting: Setting
    size: int
    method: Method
    numbers: range
    run: Settings
    first_on_device: int
    parts: tuple[Part, ...]

    def texts(self) -> list[tuple[Part, str]]:
        """Each part, with the result on each of its data sets as CSV."""
        rows, start = self._rows(), self.numbers.start
        return [
            (part, rows_as_csv(rows[part.first - start : part.first - start + DATASETS_A_PART]))
            for part in self.parts
        ]

    def _rows(self) -> list[dict[str, object]]:
        seeds = [self._seeds(number) for number in self.numbers]
        case = {"setting": self.setting.name, "size": self.size, "method": str(self.method)}
        rows: dict[int, dict[str, object]] = {}
        for positions, batch in batches(Samples(self._data([seed for seed, _ in seeds]))):
            options = replace(self.run, seeds=tuple(seeds[i][1] for i in positions))
            results = run(self.method, batch, options, lambda _: None)
            for row, position in enumerate(positions.tolist()):
                rows[position] = {**case, "dataset": self.numbers[position], **results.plain(row)}
        return [rows[position] for position in sorted(rows)]

    def _data(self, seeds: list[int]) -> list[Data]:
        later = range(max(self.numbers.start, self.first_on_device), self.numbers.stop)
        drawn = self.setting._draw_many(self.size, self._seeds("all")[1], later)
        on_host = seeds[: len(seeds) - len(drawn)]
        return [*(self.setting.draw(self.size, seed) for seed in on_host), *drawn]

    def _seeds(self, number: int | str) -> tuple[int, int]:
        """For the data and for the replicates. Neither depends on what else the sweep holds."""
        label = f"{self.run.seed}/{self.setting.name}/{self.size}/{number}"
        digest = hashlib.sha256(label.encode()).digest()
        return int.from_bytes(digest[:16]), int.from_bytes(digest[16:24]) >> 1
