"""Whether lists are the like occasions of one survey."""

from functools import lru_cache
from typing import Any

import numpy as np

from jaxest.data import Alone, Floats, Profiles
from jaxest.methods.loglinear import Design

# Lists count as the occasions of one survey if their number and their effective number reach these.
MANY_LISTS, _MANY_LARGE_LISTS = 9, 6
# A model with a parameter for each occasion is slow beyond this.
MOST_FITTED = 64
# Units this much more dispersed than equal ones need the model of counts, whatever the occasions.
_MOST_DISPERSION = 1.5


def without_empty_lists(data: Profiles) -> Profiles:
    if not (data.are_lists and data.observed):
        return data
    empty = np.flatnonzero(~data.patterns.any(axis=0)).tolist()
    return data.drop(*empty) if empty else data


def as_if_equal(data: Alone) -> Any:
    """The number of equal lists that would overlap as much as these."""
    sizes = data.list_sizes
    return sizes.sum() ** 2 / (sizes @ sizes + 1e-100)


def are_occasions(data: Alone) -> Any:
    """Whether the number of captures says nearly all that the patterns do."""
    xp, lists = data.xp, len(data.profiles.names)
    if lists < MANY_LISTS:
        return False
    equal, k, units = as_if_equal(data), data.profiles.patterns.sum(axis=1), data.frequencies
    # Unequal occasions overlap less. That matters once it is half the error of the overlap.
    lost = 1 - (1 - 1 / xp.maximum(equal, 1)) / (1 - 1 / lists)
    are_equal = (lists > MOST_FITTED) | (lost * xp.sqrt(units @ (k > 1)) < 0.5)
    # Both are the other captures that a unit expects. They are equal if the units are alike.
    of_all = units @ (k * (k - 1)) / (units @ k + 1e-100)
    of_rare = 2 * data.doubletons[0] / xp.maximum(data.singletons[0], 1)
    are_dispersed = of_all > _MOST_DISPERSION * of_rare
    return (data.observed[0] == 0) | (equal >= _MANY_LARGE_LISTS) & (are_equal | are_dispersed)


def columns_within(design: Design, filled: Any) -> Any:
    """Which columns of a design with one for heterogeneity name only these lists.

    The host drops a list that holds no unit. A trace cannot, and leaves out its columns instead.
    """
    return _lists_of_columns(design) @ (1.0 - filled) == 0


@lru_cache(maxsize=64)
def _lists_of_columns(design: Design) -> Floats:
    named = [(), *((k,) for k in range(design.lists)), *design.terms, ()]
    return np.array([[k in term for k in range(design.lists)] for term in named], float)
