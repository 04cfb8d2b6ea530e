"""`allocate`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxest.common import InputError, in_float64, unknown
from jaxest.curves._allocation import Allocation
from jaxest.curves._api import Given, pooled_batches
from jaxest.curves._launch import Launcher
from jaxest.curves._points import UNTESTED
from jaxest.curves._sheet import Sheet
from jaxest.curves._split import SLACK, Terms, equal_split, repacked, split
from jaxest.data import LARGEST, Arrays, Batch, Floats, Ints, Stack, is_number
from jaxest.estimates import as_samples
from jaxest.methods.ensemble.intensities import TESTED_TIMES
from jaxest.pure.driver import Settings
from jaxest.runtime import A_LOOP, placed

ForEach = float | Iterable[float] | Mapping[str, float]

GOALS = ("classes", "coverage")
# The further efforts, over a sample's own, at which its curve's gradient is taken.
_FURTHER = np.append(0, np.geomspace(1e-3, 1e6, 159))


@in_float64
def allocate(
    samples: Given,
    budget: float,
    *,
    cost: ForEach = 1,
    least: ForEach = 0,
    most: ForEach = np.inf,
    goal: str = "classes",
    level: float = 0.95,
) -> Allocation:
    """The split of further effort that is expected to find the most new classes.

    It maximises Σ Sᵢ(xᵢ) subject to Σ cᵢ xᵢ ≤ budget, where Sᵢ is the default curve of sample i.
    The curves are concave, so at the best split Sᵢ'(xᵢ) / cᵢ is the same for all samples that are
    not at a limit (Everett 1963). The efforts are then rounded to whole numbers.

    `cost`, `least` and `most` are each one number for all, one for each sample, or a mapping
    from the names of some.

    Args:
        samples: libraries, plots or traps, each with its own curve.
        budget: what can be spent in all. Without `cost` it is in individuals, reads or occasions.
        cost: of one more of those.
        least: the least further effort that a sample gets.
        most: the greatest.
        goal: "classes", or "coverage" to raise the lowest coverages to one value.
        level: the confidence level of the bands.

    >>> from jaxest import Frequencies
    >>> pair = {"fresh": Frequencies([900, 40, 5]), "spent": Frequencies([20, 100, 260])}
    >>> [row.extra for row in allocate(pair, 500)]
    [500, 0]
    """
    data, settings = as_samples(samples), Settings(0, level, 0)
    if goal not in GOALS:
        raise unknown("goal", goal, GOALS)
    terms = _terms(data.names, budget, cost, least, most)
    parts = [_Part(*each, settings) for each in pooled_batches(data)]
    launchers = [part.launcher for part in parts if part.launcher]
    if len({each.incidence for each in launchers}) > 1:
        raise InputError(
            "Some samples count individuals and others occasions, so one budget cannot serve both."
        )
    extras = np.stack([terms.least, terms.least], axis=1)
    with placed(len(data) * A_LOOP):
        if launchers:
            chosen = np.concatenate([part.predictable for part in parts])
            own = Terms(*(each[chosen] for each in terms))
            left = max(float(budget - terms.cost @ terms.least + own.cost @ own.least), 0)
            efforts, worth = _worth(launchers, goal, own.cost)
            if left:
                best = split(efforts, worth, own, left)
                best = repacked(best, efforts, worth, own, left) if goal == "classes" else best
                extras[chosen] = np.stack([best, equal_split(own, left)], axis=1)
        found = [part.columns(extras) for part in parts]
    order = np.argsort(np.concatenate([part.positions for part in parts]))
    columns = {name: np.concatenate([each[name] for each in found])[order] for name in found[0]}
    columns |= dict(zip(("extra", "equal_extra"), extras.T.astype(np.int64), strict=True))
    columns |= {"sample": np.array(data.names, object), "level": np.full(len(data), settings.level)}
    return Allocation(columns, float(budget), float(terms.cost @ extras[:, 0]))


class _Part:
    """The samples of one batch. Those that are `predictable` have a `launcher`."""

    def __init__(self, positions: Ints, batch: Batch, settings: Settings) -> None:
        self.sheet = Sheet(batch, (1,), ("new", "lower", "upper", "coverage", "equal_new"))
        self.positions, self.launcher = positions, None
        if isinstance(batch, Stack):
            self.sheet.check_predictions(batch, np.ones(self.sheet.shape, bool), batch.efforts)
            if len(self.sheet.usable):
                self.launcher = Launcher(batch, self.sheet.usable, settings)
        self.predictable = positions[self.sheet.usable]

    def columns(self, extras: Floats) -> Arrays:
        if launcher := self.launcher:
            sheet, rows, totals = self.sheet, launcher.rows, launcher.histograms.total[:, None]
            extras = extras[self.predictable]
            counted = launcher.class_counts(1, np.add(totals, extras))
            seen = sheet.data.observed[rows, None]
            new, lower, upper = (np.where(extras > 0, x - seen, 0) for x in counted[:3])
            values = new[:, 0], lower[:, 0], upper[:, 0], 1 - counted.deficit[:, 0], new[:, 1]
            for column, each in zip(sheet.numbers.values(), values, strict=True):
                column[rows, 0] = each
            far = np.zeros(sheet.shape, bool)
            far[rows, 0] = (totals + extras > TESTED_TIMES * totals).any(axis=1)
            sheet.note(far, UNTESTED)
            for chosen, note in launcher.allowances.notes:
                sheet.note((sheet.status == 0) & sheet.by_sample(chosen), note)
        return self.sheet.columns()


def _worth(launchers: Sequence[Launcher], goal: str, cost: Floats) -> tuple[Floats, Floats]:
    """Further efforts, and the log of what one more unit is worth at each."""
    totals = np.concatenate([each.histograms.total for each in launchers])
    found = np.concatenate([each.margins(_FURTHER) for each in launchers])
    worth = found[:, 0] / cost[:, None] if goal == "classes" else found[:, 1]
    logs = np.log(np.maximum(worth, np.finfo(float).tiny))
    return totals[:, None] * _FURTHER, np.minimum.accumulate(logs, axis=1)


def _terms(
    names: Sequence[str], budget: float, cost: ForEach, least: ForEach, most: ForEach
) -> Terms:
    if not names:
        raise InputError("There are no samples.")
    if not (is_number(budget) and 0 < budget < np.inf):
        raise InputError(f"The budget must be a number above 0, not {budget!r}.")
    terms = Terms(
        _for_each(names, "cost", cost, 1),
        np.ceil(_for_each(names, "least", least, 0)),
        np.floor(_for_each(names, "most", most, np.inf)),
    )
    for wrong, fault in (
        ((terms.cost == 0) | np.isinf(terms.cost), "the cost must be finite and above 0"),
        (terms.least > terms.most, "no whole effort lies between least and most"),
        (budget > LARGEST * terms.cost, "the budget buys more units than can be counted"),
    ):
        if wrong.any():
            raise InputError(f"For the sample {names[int(wrong.argmax())]!r}, {fault}.")
    if (needed := terms.cost @ terms.least) > budget * SLACK:
        raise InputError(
            f"The least efforts cost {needed:,.12g}, which is over the budget of {budget:,.12g}."
        )
    return terms


def _for_each(names: Sequence[str], what: str, given: Any, default: float) -> Floats:
    if hasattr(given, "items"):  # A mapping, or a Series.
        named = {str(name): value for name, value in given.items()}
        if strangers := sorted(named.keys() - set(names)):
            raise unknown("sample", strangers[0], names)
        given = [named.get(name, default) for name in names]
    given = given.tolist() if hasattr(given, "tolist") else given
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(given) if is_several else [given] * len(names)
    if len(values) != len(names):
        raise InputError(f"{what} has {len(values):,} numbers for {len(names):,} samples.")
    for value in values:
        if not (is_number(value) and value >= 0):
            raise InputError(f"{what} takes numbers that are 0 or more, not {value!r}.")
    return np.array(values, np.float64)
