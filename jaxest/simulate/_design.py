"""What a sweep computes, and the record of that which its folder keeps."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from jaxest.common import InputError, in_float64
from jaxest.data import Profiles, Samples, batches
from jaxest.methods import Method
from jaxest.populations import Case, Setting
from jaxest.pure.driver import Settings
from jaxest.runtime import A_LOOP
from jaxest.simulate._estimators import Analysis, Estimator, estimates, targets_of
from jaxest.simulate._parts import DATASETS_A_PART, Content, Record
from jaxest.simulate._parts import Part as Part  # Pickles look for it here.
from jaxest.simulate._targets import SIZE
from jaxest.simulate._tasks import Source, Task

# The data sets from this number on are drawn on the device. The first few would not repay the
# time to compile that, and a row must not depend on how many data sets the sweep has.
FIRST_ON_DEVICE = 1_000
# The data sets that are fitted together: on an accelerator, and on a CPU from that number on. They
# are fixed, so that a sweep that resumes gives the same results to the last bit.
_TOGETHER_ON_ACCELERATOR, _TOGETHER_ON_CPU = 10_000, 250
# A setting of the user's own is known by so many of its data sets.
_RECORDED_DRAWS = 3
ANALYSIS = "analysis"


@dataclass(frozen=True)
class Design:
    settings: tuple[Setting, ...]
    sizes: tuple[int, ...]
    methods: tuple[Estimator, ...]
    targets: tuple[str, ...]
    datasets: int
    run: Settings
    first_on_device: int = FIRST_ON_DEVICE

    def check(self) -> None:
        """Refuse targets, methods and an interval that do not go together."""
        scored = [targets_of(method, self.targets) for method in self.methods]
        if () in scored:
            raise InputError(
                f"{self.methods[scored.index(())]} draws a curve, so it needs a target such as "
                "curve:times=2. Only chao takes orders above 0. For the size, use chao1."
            )
        if idle := [each for each in self.targets if not any(each in own for own in scored)]:
            raise InputError(
                f"No method estimates {idle[0]}. A curve takes sichel or chao, and a Hill number "
                "chao. The others estimate the size."
            )
        of_size = [method for method in self.methods if isinstance(method, Method)]
        if self.run.interval and not of_size:
            raise InputError("interval goes with a method that estimates the size.")
        if self.run.replicates == 1 and any(isinstance(each, str) for each in self.methods):
            raise InputError("A band needs at least 2 replicates. Give 0 for no band.")
        for method in of_size:  # It may lack that interval.
            self.run.count(method)

    def try_out(self, setting: Setting) -> None:
        """A bad setting must fail before it claims a folder."""
        source = self.source(setting, max(self.sizes))
        targets = (each for method in self.methods for each in targets_of(method, self.targets))
        source.truths(setting._case(source.size, 0), 0, tuple(dict.fromkeys(targets)))

    def try_analysis(self, analysis: Analysis) -> None:
        """So must an analysis that cannot run."""
        case = self.settings[0]._case(self.sizes[0], 0)
        estimates(analysis, [case], analysis.targets, self.run)

    def source(self, setting: Setting, size: int) -> Source:
        return Source(setting, size, self.run.seed, self.first_on_device)

    def record(self, first: Record | None = None) -> Record:
        """All that the results depend on. `first` is the record of an earlier stage 0."""
        record: Record = {
            "settings": [setting._record() for setting in self.settings],
            "sizes": self.sizes,
            "methods": list(map(str, self.methods)),
            "datasets": self.datasets,
            "replicates": self.run.replicates,
            "level": self.run.level,
            "seed": self.run.seed,
        }
        scored = {str(method): targets_of(method, self.targets) for method in self.methods}
        own = (each for each in self.settings if each._is_own)
        optional = {
            "interval": self.run.interval,
            "definitions": self._definitions(max(first["sizes"] if first else self.sizes)),
            "targets": {name: each for name, each in scored.items() if each != (SIZE,)},
            "draws": {each.name: [digest(each, size) for size in self.sizes] for each in own},
        }
        if self.datasets > self.first_on_device:
            record["first_on_device"] = self.first_on_device
        return json.loads(json.dumps(record | {k: v for k, v in optional.items() if v}))

    @in_float64
    def _definitions(self, size: int) -> dict[str, str]:
        found = {str(each): ANALYSIS for each in self.methods if isinstance(each, Analysis)}
        if methods := [each for each in self.methods if isinstance(each, Method)]:
            ((_, example),) = batches(Samples([self.settings[0].draw(size)]))
            found |= {str(each): mark for each in methods if (mark := each.fingerprint(example))}
        return found

    def seconds(self, method: int) -> float:
        """Roughly what one core needs for all the data sets of the method at that position."""
        cases, chosen = len(self.settings) * len(self.sizes) * self.datasets, self.methods[method]
        return self.run.seconds(chosen, cases) if isinstance(chosen, Method) else cases * A_LOOP

    def tasks(
        self, wanted: Iterable[Content], columns: tuple[str, ...], accelerator: bool
    ) -> Iterator[Task]:
        """Those that give the `wanted` parts."""

        def block(content: Content) -> tuple[int, int, int, range, int]:
            part, span = content.part, content.span
            together = _TOGETHER_ON_CPU if part.first >= FIRST_ON_DEVICE else DATASETS_A_PART
            together = _TOGETHER_ON_ACCELERATOR if accelerator else together
            if not isinstance(self.methods[part.method], Method):  # A part then has one seed.
                together = DATASETS_A_PART
            first = part.first - part.first % together
            return (
                *part[:3],
                range(max(first, span.start), min(first + together, span.stop)),
                part.stage,
            )

        for (setting, size, method, numbers, _), own in groupby(wanted, block):
            source = self.source(self.settings[setting], self.sizes[size])
            yield Task(source, self.methods[method], numbers, self.run, columns, tuple(own))


def digest(setting: Setting, size: int) -> str:
    """A hash of some of its data sets."""
    cases = [setting._case(size, seed) for seed in range(_RECORDED_DRAWS)]
    tables = [case.data for case in cases]
    if all(
        isinstance(x, Profiles) and not x.occasions and x.patterns.max(initial=0) == 1
        for x in tables
    ):
        raise InputError(
            f"{setting.name}: its columns hold only 0 and 1, but would be read as Poisson counts. "
            "For lists, return booleans or give occasions=1."
        )
    return hashlib.sha256(repr(list(map(_facts, cases))).encode()).hexdigest()[:16]


def _facts(case: Case) -> tuple[object, ...]:
    """All that it holds. Real numbers are rounded, since processors differ in the last digits."""
    named = {**(case.register or {}), **(case.truths or {})}
    arrays = map(np.asarray, [*(case.community or ()), case.first_seen, *named.values()])
    values = [(x.astype(np.float32) if x.dtype == float else x).tolist() for x in arrays]
    data, columns = case.data, getattr(case.data, "names", None)
    return data.to_dict(), data.occasions, columns, case.population_size, list(named), values
