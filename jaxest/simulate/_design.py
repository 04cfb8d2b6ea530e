"""What a sweep computes, cut into parts that can run anywhere and in any order."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

from jaxest.data import Samples
from jaxest.inference._run import run
from jaxest.inference._settings import Settings
from jaxest.io._write import rows_as_csv
from jaxest.methods import Method
from jaxest.simulate._setting import Setting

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
        return {
            "settings": [setting._record() for setting in self.settings],
            "sizes": self.sizes,
            "methods": list(map(str, self.methods)),
            "datasets": self.datasets,
            "replicates": self.run.replicates,
            "level": self.run.level,
            "seed": self.run.seed,
        }

    def compute(self, part: Part) -> str:
        """The rows of one part, as CSV."""
        setting, size = self.settings[part.setting], self.sizes[part.size]
        numbers = range(part.first, min(part.first + DATASETS_A_PART, self.datasets))
        seeds = [self._seeds(setting, size, number) for number in numbers]
        samples = Samples([setting.draw(size, seed) for seed, _ in seeds])
        rows: dict[int, dict[str, Any]] = {}
        for positions, batch in samples._groups():
            options = replace(self.run, seeds=tuple(seeds[i][1] for i in positions))
            results = run(self.methods[part.method], batch, options, lambda _: None)
            for row, position in enumerate(positions.tolist()):
                rows[position] = {
                    "setting": setting.name,
                    "size": size,
                    "method": str(results.method),
                    "dataset": numbers[position],
                    **results.plain(row),
                }
        return rows_as_csv([rows[position] for position in sorted(rows)])

    def _seeds(self, setting: Setting, size: int, number: int) -> tuple[int, int]:
        """For the data and for the replicates. Neither depends on what else the sweep holds."""
        digest = hashlib.sha256(f"{self.run.seed}/{setting.name}/{size}/{number}".encode()).digest()
        return int.from_bytes(digest[:16]), int.from_bytes(digest[16:24]) >> 1
