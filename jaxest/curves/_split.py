"""Sharing out a budget, so that the last unit is worth the same wherever it goes."""

from typing import NamedTuple

import numpy as np

from jaxest.data import Floats
from jaxest.numerics import bisect

_HALVINGS = 80
# Rounding loses little where no unit costs this share of the budget.
_FINE = 0.002
_MOST_REACH, _MOST_CHOICES = 20, 500
# A sum of costs may be off by its rounding.
SLACK = 1 + 1e-12


class Terms(NamedTuple):
    """For each sample: the cost of a unit of effort, and the limits of its further effort."""

    cost: Floats
    least: Floats
    most: Floats


def split(efforts: Floats, worth: Floats, terms: Terms, budget: float) -> Floats:
    """Whole efforts, given each sample's row of rising `efforts` and their falling `worth`."""

    def down_to(price: float) -> Floats:
        return np.clip(_read_off(-worth, efforts, np.full(len(worth), -price)), *terms[1:])

    def is_affordable(price: float) -> bool:
        return float(terms.cost @ down_to(price)) <= budget

    low, high = bisect(is_affordable, worth.min() - 1, worth.max() + 1, _HALVINGS)
    # Where a curve is straight, the efforts jump at the price, so a part of that jump is taken.
    fewer = down_to(high)
    jump = down_to(low) - fewer
    if (cost := terms.cost @ jump) > 0:
        fewer += jump * np.clip((budget - terms.cost @ fewer) / cost, 0, 1)
    extra = np.floor(fewer)
    order = np.argsort(-_read_off(efforts, worth, extra + 0.5), kind="stable")
    left = budget * SLACK - terms.cost @ extra
    for at_once in (1, np.inf):
        for k in order.tolist():
            units = max(min(at_once, left // terms.cost[k], terms.most[k] - extra[k]), 0)
            extra[k] += units
            left -= units * terms.cost[k]
    return extra


def equal_split(terms: Terms, budget: float) -> Floats:
    """The same spending on each, as far as the limits allow."""
    spent = np.tile([0.0, budget], (len(terms.cost), 1))
    return split(spent / terms.cost[:, None], -spent / budget, terms, budget)


def _read_off(x: Floats, y: Floats, at: Floats) -> Floats:
    """`np.interp` for each row."""
    rows = np.arange(len(x))
    right = np.clip(np.count_nonzero(x < at[:, None], axis=1), 1, x.shape[1] - 1)
    start, step = x[rows, right - 1], x[rows, right] - x[rows, right - 1]
    share = np.divide(at - start, step, out=1.0 * (at > start), where=step > 0).clip(0, 1)
    return (1 - share) * y[rows, right - 1] + share * y[rows, right]


def repacked(extra: Floats, efforts: Floats, worth: Floats, terms: Terms, budget: float) -> Floats:
    """The best whole efforts near `extra`, where `worth` is the log of the gain for the cost.

    With few units of unequal cost, rounding is a knapsack problem. This keeps the choices that no
    cheaper one beats, adding one sample at a time (Nemhauser and Ullmann 1969).
    """
    if np.ptp(terms.cost) == 0 or terms.cost.max() < _FINE * budget:
        return extra
    reach = np.minimum(np.ceil(terms.cost.max() / terms.cost) + 1, _MOST_REACH)
    fewest, most = np.maximum(extra - reach, terms.least), np.minimum(extra + reach, terms.most)
    left, spent, gains = budget * SLACK - terms.cost @ fewest, np.zeros(1), np.zeros(1)
    steps, to_beat = [], 0.0
    for k, cost in enumerate(terms.cost):
        units = np.arange(most[k] - fewest[k] + 1)
        each = cost * np.exp(np.interp(fewest[k] + units[1:] - 0.5, efforts[k], worth[k]))
        own = np.append(0, each.cumsum())
        to_beat += own[int(extra[k] - fewest[k])]
        spent, gains = np.add.outer(spent, cost * units).ravel(), np.add.outer(gains, own).ravel()
        order = np.lexsort((-gains, spent))
        is_record = np.diff(np.maximum.accumulate(gains[order]), prepend=-1) > 0
        kept = order[is_record & (spent[order] <= left)]
        kept = kept[:: -1 - len(kept) // _MOST_CHOICES][::-1]
        if not len(kept):
            return extra
        spent, gains = spent[kept], gains[kept]
        steps.append(divmod(kept, len(units)))
    choice = -1
    for k, (earlier, added) in reversed(list(enumerate(steps))):
        fewest[k] += added[choice]
        choice = earlier[choice]
    return fewest if gains[-1] > to_beat else extra
