"""`summary`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from jaxest.common import InputError, checked_unit
from jaxest.data import (
    Data,
    Frequencies,
    Profiles,
    Samples,
    identical,
    suited,
    units_of,
    with_effort_unit,
)
from jaxest.estimates import Estimate, as_samples, table
from jaxest.estimates.summaries._result import Summary
from jaxest.estimates.summaries._row import SampleSummary, row_of
from jaxest.methods.ensemble import without_empty_lists
from jaxest.resampling import Seed

_BOUND, _FINITE_BOUND, _BEST = "moment", "chao1", "ensemble"
_POOLED = "all pooled"
# Fewer samples than this tell too little as occasions, so their individuals are pooled.
_FEWEST_UNITS = 4


def summary(
    data: Samples | Data | Mapping[str, Data] | Iterable[Data],
    *,
    unit: str = "classes",
    effort_unit: str | None = None,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    progress: Callable[[int, int], None] | None = None,
    population_size: int | None = None,
) -> Summary:
    """The answer in a few plain sentences, with a paragraph and citations for a paper.

    "At least" is the lower limit of `moment`, the best estimate is that of `ensemble`, and what
    twice the effort would add is from the default `curve`. Several samples get a line each, and
    a pooled total if they came from one matrix or one set of records. From four samples on, that
    total takes them as whole units, as `Samples.as_occasions` does, unless their depths
    differ much.

    Args:
        data: one data set or many.
        unit: what the classes are, in the plural, such as "species".
        effort_unit: what the effort counts, such as "reads", if the samples do not say.
        replicates: of the bootstrap behind "at least"; 20,000 by default.
        level: the confidence level.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
        progress: called with the work done and the work in all.
        population_size: the individuals, or occasions, from which each sample was drawn without
            replacement. "At least" is then that of `chao1`.

    >>> from jaxest import datasets
    >>> summary(datasets.load("est"), unit="genes").sentences[0][:53]
    'The sample shows 1,825 genes, 1,434 seen just once, a'
    """
    samples, unit = with_effort_unit(as_samples(data), effort_unit), checked_unit(unit)
    if not len(samples):
        raise InputError("There are no samples.")
    settings: dict[str, Any] = {"replicates": replicates, "level": level, "seed": seed}
    settings["population_size"] = population_size
    fits = table(samples, recommended(samples, population_size), progress=progress, **settings)
    return summarise(samples, fits, unit, settings)


def recommended(samples: Samples, population_size: int | None = None) -> tuple[str, ...]:
    """The methods that a summary of these samples reads."""
    if population_size is not None:
        return _FINITE_BOUND, _BEST
    if all(isinstance(data, Profiles) for data in samples):
        wanted = {method for data in samples for method in suited(Samples([data]))}
        return tuple(method for method in (_BOUND, _BEST) if method in wanted) or (_BOUND,)
    return _BOUND, _BEST


def summarise(
    samples: Samples, fits: Iterable[Estimate], unit: str, settings: Mapping[str, Any]
) -> Summary:
    """From fits that include those of `recommended`. The pooled total is made with `settings`."""
    rows, pooled = _rows(samples, fits, settings), None
    if settings.get("population_size") is None and (whole := together(samples)):
        (pooled,) = _rows(whole, table(whole, recommended(whole), **settings), settings)
        if copies := identical(samples):
            pooled = replace(pooled, notes=(copies, *pooled.notes))
    return Summary(rows, pooled, unit)


def _rows(
    samples: Samples, fits: Iterable[Estimate], settings: Mapping[str, Any]
) -> list[SampleSummary]:
    found = {(fit.sample, fit.method): fit for fit in fits}
    level, size = float(settings["level"]), settings.get("population_size")
    bound, size = (_BOUND, None) if size is None else (_FINITE_BOUND, int(size))
    rows = []
    for name, given in samples.items():
        # As for the best estimate, an empty list is no occasion. A known population counts it.
        data = without_empty_lists(given) if isinstance(given, Profiles) and not size else given
        least = found.get((name, bound))
        if least and data is not given:
            (least,) = table({name: data}, bound, **settings)
        rows.append(row_of(name, data, least, found.get((name, _BEST)), level, size))
    return [replace(row, effort_unit=samples.effort_unit) for row in rows]


def together(samples: Samples) -> Samples | None:
    """The one sample behind the pooled total; None if there is no such total."""
    if len(samples) < 2:
        return None
    try:
        whole = samples.pool()
    except InputError:  # Separate histograms do not say which classes they share.
        return None
    if len(samples) >= _FEWEST_UNITS and isinstance(whole, Frequencies):
        table = samples.as_occasions()
        # Counts allow for samples of very unequal depth, and occasions do not.
        has_counts = whole.individuals > table.individuals
        if not (has_counts and (units := units_of(table)) and units.are_unequal):
            whole = table
    word = None if units_of(whole) else samples.effort_unit
    return with_effort_unit(Samples({_POOLED: whole}), word)
