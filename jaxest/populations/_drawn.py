"""One simulated data set, with what is true of its population."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax

from jaxest.data import Arrays, Data, Floats, Ints


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Drawn:
    """What a setting's function returns if it has more to say than what was `seen`.

    Attributes:
        seen: the count of each class, zeros included; or a row for each class and a column for each
            list, as booleans; or a `Histogram` or `Overlaps`. A function in NumPy may also give
            `Frequencies` or `Profiles`.
        rates: the mean count of each class, or on occasions its chance on each. They give the
            truth for the targets "curve" and "hill".
        first_seen: for each class, the multiple of the effort at which sampling first finds it. It
            gives the truth for "curve" where individuals do not come one by one.
        population_size: what the methods are told of a finite population.
        covariates: by name, a value for each class. An `Analysis` then gets the register of the
            classes seen: a dict of columns, with their "count" or their lists.
        truths: by the name of a target, its true value. They overrule all others.
        names: of the lists. Those such as "occasion1" mark capture histories.
    """

    seen: Any
    rates: Any = None
    first_seen: Any = None
    population_size: Any = None
    covariates: Mapping[str, Any] | None = None
    truths: Mapping[str, Any] | None = None
    names: tuple[str, ...] | None = field(default=None, metadata={"static": True})


class Community(NamedTuple):
    """Groups of like classes."""

    rates: Floats
    classes: Ints
    missed: Ints | None  # None if it is not known which were seen.


class Case(NamedTuple):
    """A data set as a sweep uses it."""

    data: Data
    community: Community | None = None
    first_seen: Floats | None = None
    population_size: int | None = None
    register: Arrays | None = None
    truths: Mapping[str, float] | None = None

    @property
    def given(self) -> Data | Arrays:
        """What an analysis gets."""
        return self.data if self.register is None else self.register
