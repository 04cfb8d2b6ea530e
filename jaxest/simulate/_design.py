"""What a sweep computes, cut into parts that can run anywhere and in any order."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

from jaxest.common import in_float64
from jaxest.data import Samples, batches
from jaxest.inference import Settings, run
from jaxest.io import rows_as_csv
from jaxest.methods import Method
from jaxest.populations import Setting

# Fixed, so that a data set is always in the same batch, and its result the same to the last bit.
DATASETS_A_PART = 25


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
        ((_, example),) = batches(Samples([self.settings[0].draw(max(self.sizes))]))
        found = {str(method): in_float64(method.fingerprint)(example) for method in self.methods}
        if any(found.values()):
            record["definitions"] = {name: each for name, each in found.items() if each}
        return record

    def task(self, part: Part) -> "Task":
        numbers = range(part.first, min(part.first + DATASETS_A_PART, self.datasets))
        setting, method = self.settings[part.setting], self.methods[part.method]
        return Task(setting, self.sizes[part.size], method, numbers, self.run)


@dataclass(frozen=True)
class Task:
    """All that one part needs, and so all that is sent to a worker."""

    setting: Setting
    size: int
    method: Method
    numbers: range
    run: Settings

    def rows(self) -> str:
        """The result on each data set, as CSV."""
        seeds = [self._seeds(number) for number in self.numbers]
        samples = Samples([self.setting.draw(self.size, seed) for seed, _ in seeds])
        rows: dict[int, dict[str, Any]] = {}
        for positions, batch in batches(samples):
            options = replace(self.run, seeds=tuple(seeds[i][1] for i in positions))
            results = run(self.method, batch, options, lambda _: None)
            for row, position in enumerate(positions.tolist()):
                rows[position] = {
                    "setting": self.setting.name,
                    "size": self.size,
                    "method": str(self.method),
                    "dataset": self.numbers[position],
                    **results.plain(row),
                }
        return rows_as_csv([rows[position] for position in sorted(rows)])

    def _seeds(self, number: int) -> tuple[int, int]:
        """For the data and for the replicates. Neither depends on what else the sweep holds."""
        label = f"{self.run.seed}/{self.setting.name}/{self.size}/{number}"
        digest = hashlib.sha256(label.encode()).digest()
        return int.from_bytes(digest[:16]), int.from_bytes(digest[16:24]) >> 1
