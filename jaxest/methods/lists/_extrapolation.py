"""Linear extrapolation to the pattern of zeros (Mao and Lindsay 2001b, section 4).

If all classes are alike and the subsamples independent, log(n_x/h(x)) is linear in the pattern
x. Each estimator here is one way to extend that plane to x = 0, and is exact in that case.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product
from typing import Any, ClassVar

import numpy as np

from jaxest.common import InputError, Status
from jaxest.data import Batch, Pattern, Profiles, Stack, as_pattern, whole_numbers
from jaxest.methods.contract import Method, Problem, UnusableError
from jaxest.methods.lists._formula import Factor, Formula, name_empty


@dataclass(frozen=True)
class OnPatterns(Method):
    takes: ClassVar[str] = "2 or more lists"
    _lists: ClassVar[int | None] = None

    def convert(self, data: Batch) -> Batch:
        return data

    def prepare_frequencies(self, stack: Stack) -> Problem:
        raise UnusableError(
            Status.NOT_APPLICABLE,
            f"{self.name} needs to know which lists saw each class; this is one frequency table.",
            "Use moment, or read the lists with --format histories.",
        )

    def prepare_profiles(self, data: Profiles) -> Problem:
        count = len(data.names)
        if count < 2 or self._lists not in (None, count):
            raise UnusableError(
                Status.NOT_APPLICABLE,
                f"{self.name} takes {self.takes}, and there are {count}.",
                "Use extrapolation-t, or choose lists with Profiles.select."
                if count > 1
                else "Use moment.",
            )
        return self._problem(data)

    def _problem(self, data: Profiles) -> Problem:
        return self._formula(data).problem(data)

    def _formula(self, data: Profiles) -> Formula:
        raise NotImplementedError


def _seen_by(data: Profiles, size: int, power: float) -> list[Factor]:
    """A factor for each pattern of `size` ones."""
    lists = range(len(data.names))
    chosen = map(set, combinations(lists, size))
    return [Factor(power, [tuple(int(k in ones) for k in lists)]) for ones in chosen]


@dataclass(frozen=True)
class LincolnPetersen(OnPatterns):
    """The dual-system estimator for two lists.

    The unseen count is n10 n01/n11.

    Args:
        chapman: use Chapman's correction, n10 n01/(n11 + 1), which is always finite.
    """

    name: ClassVar[str] = "lincoln-petersen"
    takes: ClassVar[str] = "2 lists"
    _lists: ClassVar[int] = 2

    chapman: bool = False

    def __post_init__(self) -> None:
        self.check_flags("chapman")

    def _problem(self, data: Profiles) -> Problem:
        both = Factor(-1.0, [(1, 1)], shift=float(self.chapman))
        return Formula([*_seen_by(data, 1, 1.0), both]).problem(data, allow_empty=self.chapman)


@dataclass(frozen=True)
class ExtrapolationE(OnPatterns):
    """Extrapolation from the classes on one list and those on all.

    The unseen count is (Π_k n_k/n_all)^(1/(K - 1)), where n_k counts the classes on list k
    alone (Mao and Lindsay 2001b, equation 11).
    """

    name: ClassVar[str] = "extrapolation-e"

    def _formula(self, data: Profiles) -> Formula:
        count = len(data.names)
        power = 1 / (count - 1)
        return Formula([*_seen_by(data, 1, power), *_seen_by(data, count, -power)])


@dataclass(frozen=True)
class ExtrapolationT(OnPatterns):
    """Extrapolation from the classes on one list and those on two.

    The unseen count is Π_k n_k^(2/K) / Π_{k<l} n_kl^(2/(K (K - 1))), where n_k and n_kl count
    the classes on just those lists (Mao and Lindsay 2001b, equation 13).
    """

    name: ClassVar[str] = "extrapolation-t"

    def _formula(self, data: Profiles) -> Formula:
        count = len(data.names)
        return Formula(
            [*_seen_by(data, 1, 2 / count), *_seen_by(data, 2, -1 / math.comb(count, 2))]
        )


@dataclass(frozen=True)
class Fienberg(OnPatterns):
    """The log-linear model with every interaction but the highest.

    The unseen count is the product of the cells with an odd number of lists over the product
    of those with an even number (Fienberg 1972; Mao and Lindsay 2001b, equation 16).
    """

    name: ClassVar[str] = "fienberg"

    def _formula(self, data: Profiles) -> Formula:
        count = len(data.names)
        if len(data.patterns) < 2**count - 1:  # Never list all 2^K cells to find an empty one.
            seen = data.to_dict()
            empty = next(x for x in product((0, 1), repeat=count) if any(x) and x not in seen)
            raise UnusableError(Status.EMPTY_CELL, name_empty([[empty]]))
        sizes = range(1, count + 1)
        return Formula([f for size in sizes for f in _seen_by(data, size, -((-1.0) ** size))])


@dataclass(frozen=True)
class Extrapolation(OnPatterns):
    """Your own linear extrapolation.

    The unseen count is Π_x (n_x/h(x))^c_x, with h(x) = Π_k C(M_k, x_k), or Π_k 1/x_k! for
    Poisson sampling. It is exact for a homogeneous population if and only if Σ c_x = 1 and
    Σ c_x x = 0, and is refused otherwise.

    Args:
        coefficients: a mapping from pattern x to c_x. It is spelt [10:1,01:1,11:-1]; write
            12-0 for the pattern (12, 0), and 2/3 for a fraction.
    """

    name: ClassVar[str] = "extrapolation"

    coefficients: Any = ()

    def __post_init__(self) -> None:
        if not (terms := _terms(self.coefficients)):
            return
        if len({len(x) for x in terms}) > 1 or not all(map(any, terms)):
            raise InputError("extrapolation: the patterns must have one length, and not be zero.")
        patterns = whole_numbers(list(terms), lambda _: "extrapolation: an entry of a pattern")
        c = np.array(list(terms.values()))
        if not np.allclose([c.sum() - 1, *(c @ patterns)], 0, atol=1e-9):
            raise InputError(
                "extrapolation: these coefficients are not exact for a homogeneous population. "
                f"They must sum to 1 (here {c.sum():g}), and weight the patterns to a sum of "
                f"zeros (here {(c @ patterns).round(9).tolist()})."
            )
        keys = map(tuple, patterns.tolist())
        object.__setattr__(self, "coefficients", tuple(sorted(zip(keys, c.tolist(), strict=True))))

    def __str__(self) -> str:
        terms = ",".join(f"{'-'.join(map(str, x))}:{c!r}" for x, c in self.coefficients)
        return f"{self.name}:coefficients=[{terms}]" if terms else self.name

    def _formula(self, data: Profiles) -> Formula:
        if not self.coefficients or len(self.coefficients[0][0]) != len(data.names):
            raise UnusableError(
                Status.NOT_APPLICABLE,
                f"extrapolation needs coefficients on patterns of {len(data.names)} entries.",
                "For two lists, an example is extrapolation:coefficients=[10:1,01:1,11:-1].",
            )
        terms = [(x, c) for x, c in self.coefficients if c]
        log_scale = -sum(c * _log_h(x, data.occasions) for x, c in terms)
        return Formula([Factor(c, [x]) for x, c in terms], log_scale=log_scale)


def _terms(given: Any) -> dict[Pattern, float]:
    try:
        items = given.items() if isinstance(given, Mapping) else given
        pairs = [item.split(":") if isinstance(item, str) else item for item in items]
        terms = {_pattern(x): float(Fraction(c)) for x, c in pairs}
    except (TypeError, ValueError, ArithmeticError):
        raise InputError(
            "extrapolation: coefficients must map patterns to numbers, as in "
            f"[10:1,01:1,11:-1], not {given!r}."
        ) from None
    if len(terms) < len(pairs):
        raise InputError("extrapolation: a pattern is given twice.")
    return terms


def _pattern(key: Any) -> Pattern:
    dashed = isinstance(key, str) and "-" in key
    return tuple(map(int, key.split("-"))) if dashed else as_pattern(key)


def _log_h(pattern: Pattern, occasions: Pattern | None) -> float:
    if occasions is None:
        return -sum(math.lgamma(x + 1) for x in pattern)
    # A pattern that cannot occur is an empty cell, and is reported as one.
    return math.log(math.prod(map(math.comb, occasions, pattern)) or 1)
