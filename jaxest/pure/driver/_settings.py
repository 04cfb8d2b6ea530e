"""The options of a run that are not the method's own."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from jaxest.common import InputError, unknown
from jaxest.data import LARGEST, integer
from jaxest.methods.contract import Method
from jaxest.methods.posterior import PosteriorMethod
from jaxest.resampling import as_seed

MOST_REPLICATES = 100_000_000
# For a method that draws none by default.
_REPLICATES_IF_ASKED = 1_000
# Those that come from replicates. The first is their percentiles.
RESAMPLED = ("bootstrap", "bca", "t")
INTERVALS = (*RESAMPLED, "normal", "log-normal", "log-unseen", "profile")


@dataclass(frozen=True)
class Settings:
    replicates: int | None = None
    level: float = 0.95
    seed: int = 0
    interval: str | None = None
    chunk_size: int | None = None
    keep_replicates: bool = True
    # A seed for each table of a batch, in place of the common one.
    seeds: tuple[int, ...] | None = None
    population_size: int | None = None

    def __post_init__(self) -> None:
        spans = {"replicates": (0, MOST_REPLICATES), "chunk_size": (1, 2**20)}
        spans["population_size"] = (1, LARGEST)
        for name, span in spans.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, integer(value, name, *span))
        object.__setattr__(self, "seed", as_seed(self.seed))
        if not (isinstance(self.level, Real) and 0 < self.level < 1):
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {self.level!r}.")
        object.__setattr__(self, "level", float(self.level))
        if self.interval == "percentile":  # As `bootstrap` calls it.
            object.__setattr__(self, "interval", "bootstrap")
        if self.interval is not None and self.interval not in INTERVALS:
            raise unknown("interval", self.interval, INTERVALS)
        if self.interval in RESAMPLED and self.replicates == 0:
            raise InputError("A bootstrap interval needs replicates, but replicates is 0.")

    def seeds_of(self, tables: int) -> NDArray[np.uint64]:
        return np.full(tables, np.array(self.seeds or self.seed, np.uint64))

    def affordable(self, method: Method, most: int | None) -> "Settings":
        """With a cap on the method's default number of replicates."""
        if self.replicates is not None or most is None:
            return self
        count = min(self.count(method), most)
        return replace(self, replicates=count) if count or self.interval not in RESAMPLED else self

    def seconds(self, method: Method, samples: int) -> float:
        """Roughly what one core needs for so many samples."""
        return samples * (self.count(method) + 1) * method._seconds_a_fit

    def count(self, method: Method) -> int:
        """The number of replicates that `method` draws for each sample."""
        if isinstance(method, PosteriorMethod):
            return 0
        if self.interval == "profile" and not method.has_profile:
            raise InputError(
                f"Only mle, log-linear and fitted laws have a profile interval; {method} has none."
            )
        if method.bag:  # The bag is the estimate, so it cannot be empty.
            return self.replicates or method.default_replicates
        if self.replicates is None and self.interval in RESAMPLED:
            return method.default_replicates or _REPLICATES_IF_ASKED
        if self.replicates is None:
            return method.default_replicates if self.interval is None else 0
        return self.replicates
