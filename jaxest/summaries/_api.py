"""`summary`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from jaxest.common import InputError, checked_unit
from jaxest.data import Data, Profiles, Samples, suited
from jaxest.inference import Estimate, as_samples, table
from jaxest.resampling import Seed
from jaxest.summaries._result import Summary
from jaxest.summaries._row import SampleSummary, row_of

_BOUND, _BEST = "moment", "ensemble"
_POOLED = "all pooled"


def summary(
    data: Samples | Data | Mapping[str, Data] | Iterable[Data],
    *,
    unit: str = "classes",
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Summary:
    """The answer in a few plain sentences, with a paragraph and citations for a paper.

    "At least" is the lower limit of `moment`, the best estimate is that of `ensemble`, and what
    twice the effort would add is from the default `curve`. Several samples get a line each, and
    a pooled total if they came from one matrix or one set of records.

    Args:
        data: one data set or many.
        unit: what the classes are, in the plural, such as "species".
        replicates: of the bootstrap behind "at least"; 20,000 by default.
        level: the confidence level.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
        progress: called with the work done and the work in all.

    >>> from jaxest import datasets
    >>> summary(datasets.load("est"), unit="genes").sentences[0][:53]
    'The sample shows 1,825 genes, 1,434 seen just once, a'
    """
    samples, unit = as_samples(data), checked_unit(unit)
    if not len(samples):
        raise InputError("There are no samples.")
    settings: dict[str, Any] = {"replicates": replicates, "level": level, "seed": seed}
    fits = table(samples, recommended(samples), progress=progress, **settings)
    return summarise(samples, fits, unit, settings)


def recommended(samples: Samples) -> tuple[str, ...]:
    """The methods that a summary of these samples reads."""
    if all(isinstance(data, Profiles) for data in samples):
        wanted = {method for data in samples for method in suited(Samples([data]))}
        return tuple(method for method in (_BOUND, _BEST) if method in wanted) or (_BOUND,)
    return _BOUND, _BEST


def summarise(
    samples: Samples, fits: Iterable[Estimate], unit: str, settings: Mapping[str, Any]
) -> Summary:
    """From fits that include those of `recommended`. The pooled total is made with `settings`."""
    rows = _rows(samples, fits, settings["level"])
    pooled = None
    if len(samples) > 1 and (together := _pooled(samples)):
        (pooled,) = _rows(
            together, table(together, recommended(together), **settings), rows[0].level
        )
    return Summary(rows, pooled, unit)


def _rows(samples: Samples, fits: Iterable[Estimate], level: float) -> list[SampleSummary]:
    found = {(fit.sample, fit.method): fit for fit in fits}
    return [
        row_of(name, data, found.get((name, _BOUND)), found.get((name, _BEST)), float(level))
        for name, data in samples.items()
    ]


def _pooled(samples: Samples) -> Samples | None:
    try:
        return Samples({_POOLED: samples.pool()})
    except InputError:  # Separate histograms do not say which classes they share.
        return None
