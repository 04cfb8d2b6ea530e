"""The candidate populations. Each is an intensity: how many classes there are at each rate.

The rate of a class is its expected count. On M occasions its probability is 1 - exp(-rate/M), so
that t times the effort misses it with probability exp(-t rate) under either kind of sampling.

A candidate is up to three humps, with a normal prior on their parameters. It is narrow enough for
one Laplace approximation, and several side by side make up the prior of a family.
"""

from enum import IntEnum
from math import log
from typing import NamedTuple

import numpy as np


class Kind(IntEnum):
    EVEN = 0
    SIMPLE = 1
    MIXED = 2
    UNEVEN = 3
    POWER_LAW = 4
    ERRORS = 5
    BLENDED = 6


class Shape(IntEnum):
    """With t the log rate less the location, the log density of t is, up to a constant:

    - GAMMA: -(exp(kt) - 1 - kt)/(ks)² (Prentice 1974), with the parameters log s and k. It is a
      gamma for k = 1, a log-normal at 0 and an inverse gamma at -1. For a large k it has an edge,
      as a power distribution has above and, for -k, a Pareto below.
    - SICHEL: γt - exp(t) - a/rate (Sichel 1975), with the parameters γ and log a. It is a power
      law that is cut off at both ends.
    """

    POINT = 0
    GAMMA = 1
    SICHEL = 2


class Among(IntEnum):
    """A location is counted from the typical rate of these classes in the sample."""

    RARE = 0
    ALL = 1
    COMMON = 2


# The mean and the standard deviation of a prior. With a deviation of 0 the parameter is fixed.
Prior = tuple[float, float]
_NONE = (0.0, 0.0)


class Hump(NamedTuple):
    shape: Shape
    among: Among
    # Of the log of its share of the classes seen, of its location, and of the shape's two.
    priors: tuple[Prior, Prior, Prior, Prior]
    # In a finite population its classes have exactly equal numbers of members.
    is_regular: bool = False
    # What is added to its location in a very thin sample, which shows only its upper tail.
    when_thin: float = 0.0


class Candidate(NamedTuple):
    family: str
    kind: Kind
    humps: tuple[Hump, ...]
    is_endless: bool = False


_RARE, _ALL, _COMMON = Among
# Values of k. The formula has no value at 0 itself.
_LOG_NORMAL, _EDGE = 1e-3, 12.0
# A log rate that no effort ever reaches.
_NEVER = (-30.0, 0.0)


def _point(among: Among, at: Prior, share: float = 1, is_regular: bool = False) -> Hump:
    return Hump(Shape.POINT, among, ((log(share), 0.9), at, _NONE, _NONE), is_regular)


def _gamma(k: float | Prior, s: Prior, among: Among, at: Prior, share: float = 1) -> Hump:
    k = k if isinstance(k, tuple) else (k, 0.0)
    return Hump(Shape.GAMMA, among, ((log(share), 0.9), at, (log(s[0]), s[1]), k))


def _sichel(power: Prior, rare_end: Prior, share: float = 1, among: Among = _COMMON) -> Hump:
    return Hump(Shape.SICHEL, among, ((log(share), 0.9), (0.5, 2.0), power, rare_end))


def _log_normal(s: float) -> Hump:
    """In a thin sample the typical rate is E x²/E x, which lies 1.5 s² above the median."""
    hump = _gamma(_LOG_NORMAL, (s, 0.28), _ALL, (-0.6 * s * s, max(s, 1)))
    return hump._replace(when_thin=-0.9 * s * s)


def _simple() -> list[Candidate]:
    humps = [
        ("exponential", _gamma(1, (1, 0), _ALL, (0, 1))),
        ("uniform", _gamma(_EDGE, (_EDGE**-0.5, 0), _ALL, (0.5, 1))),
        *(("gamma", _gamma(1, (s, 0.35), _ALL, (-0.4 * s * s, 1))) for s in (0.22, 0.5, 1, 1.6)),
        *(("log-normal", _log_normal(s)) for s in (0.45, 0.85, 1.35, 2)),
        ("inverse-gaussian", _sichel((-0.5, 0), (-1, 0.8), among=_ALL)),
        ("inverse-gamma", _gamma(-1, (0.6, 0.45), _ALL, (-0.4, 1))),
        ("weibull", _gamma((1.5, 0.7), (0.65, 0.35), _ALL, (0, 1))),
        ("pareto", _gamma(-_EDGE, (0.2, 0.3), _RARE, (-0.4, 1))),
        ("power", _gamma(_EDGE, (0.25, 0.25), _ALL, (0.5, 1))),
        *(("log-uniform", _sichel(_NONE, (end, 0.8), among=_ALL)) for end in (-1, -2.8)),
    ]
    return [Candidate(family, Kind.SIMPLE, (hump,)) for family, hump in humps]


def _mixed() -> list[Candidate]:
    """The humps start alike in weight, or with a small one below or above the bulk."""

    def points(low: float, among: Among, high: float, share: float, regular: bool) -> Candidate:
        first = _point(_RARE, (low, 0.6), share, regular)
        second = _point(among, (high, 0.9), 1 - share, regular)
        return Candidate("two-points", Kind.MIXED, (first, second))

    def two(
        family: str, k: float, s: Prior, low: float, among: Among, high: float, share: float
    ) -> Candidate:
        first = _gamma(k, s, _RARE, (low, 0.7), share)
        return Candidate(family, Kind.MIXED, (first, _gamma(k, s, among, (high, 0.9), 1 - share)))

    def three_points(low: float, share: float, regular: bool) -> Candidate:
        humps = (
            _point(_RARE, (low, 0.6), share, regular),
            _point(_ALL, (0.1, 0.7), 0.78 - share, regular),
            _point(_COMMON, (0.6, 0.9), 0.22, regular),
        )
        return Candidate("three-points", Kind.MIXED, humps)

    def three_gammas(low: float, share: float) -> Candidate:
        humps = (
            _gamma(1, (0.45, 0), _RARE, (low, 0.6), share),
            _gamma(1, (0.45, 0), _ALL, (0.1, 0.7), 0.78 - share),
            _gamma(_LOG_NORMAL, (0.6, 0.5), _COMMON, (0.3, 0.9), 0.22),
        )
        return Candidate("three-gammas", Kind.MIXED, humps)

    return [
        points(-0.4, _COMMON, 0.2, 0.55, False),
        points(-1.2, _ALL, 0, 0.2, False),
        points(-0.1, _COMMON, 1, 0.9, False),
        points(-0.6, _COMMON, 0.2, 0.5, True),
        points(-2.2, _ALL, 0, 0.35, True),
        two("two-gammas", 1, (0.6, 0.4), -0.3, _COMMON, 0, 0.55),
        two("two-gammas", 1, (0.6, 0.4), -1.3, _ALL, 0, 0.2),
        two("two-gammas", 1, (0.6, 0.4), -0.1, _COMMON, 0.8, 0.9),
        two("two-log-normals", _LOG_NORMAL, (0.7, 0.4), -0.8, _COMMON, -0.6, 0.55),
        two("two-log-normals", _LOG_NORMAL, (0.5, 0.4), -1.5, _ALL, -0.3, 0.2),
        two("two-paretos", -3, (0.35, 0.3), -0.5, _COMMON, -0.7, 0.6),
        three_points(-0.6, 0.35, False),
        three_points(-1.4, 0.2, True),
        three_gammas(-0.5, 0.35),
        three_gammas(-1.4, 0.15),
    ]


def _below_the_rest(family: str, kind: Kind, rate: Prior) -> list[Candidate]:
    """Classes of one low rate, such as misreadings, beside the rest."""
    lowest = _point(_RARE, rate, 0.35)
    with_common = (
        _gamma(1, (0.4, 0.5), _ALL, (0.4, 1), 0.6),
        _gamma(_LOG_NORMAL, (1, 0), _COMMON, (0, 1.2), 0.05),
    )
    with_recurring = (
        _gamma(1, (0.4, 0.5), _COMMON, (0, 1), 0.55),
        _gamma(1, (1.25, 0), _RARE, (-1, 1), 0.1),
    )
    uneven = (_sichel((-0.2, 0.6), (-1, 0.8), 0.65),)
    return [
        Candidate(family, kind, (lowest, *rest), rate == _NEVER)
        for rest in (with_common, with_recurring, uneven)
    ]


def _blended() -> list[Candidate]:
    """Without these, any vast table that follows no formula exactly would be taken for errors."""
    rare = _gamma(1, (0.5, 0.5), _RARE, (-0.2, 0.7), 0.6)
    common = _gamma(_LOG_NORMAL, (0.8, 0.5), _COMMON, (-0.5, 1.2), 0.4)
    uneven = _sichel((-0.5, 0.7), (-1, 1), 0.4)
    pairs = [Candidate("blended", Kind.BLENDED, (rare, rest)) for rest in (common, uneven)]
    return pairs + _below_the_rest("blended", Kind.BLENDED, (-1, 0.8))[1:]


CANDIDATES = (
    *(Candidate("homogeneous", Kind.EVEN, (_point(_ALL, (0, 1), 1, r),)) for r in (False, True)),
    *_simple(),
    *_mixed(),
    *(
        Candidate("uneven", Kind.UNEVEN, (_sichel(power, rare_end),))
        for rare_end in ((-0.7, 0.6), (-1.7, 0.55), (-2.7, 0.55), (-3.8, 0.6), (-5.2, 0.8))
        for power in ((-1.0, 0.45), (-0.45, 0.3), (0.1, 0.3))
    ),
    *(
        Candidate("power-law", Kind.POWER_LAW, (_sichel((power, 0.15), _NEVER),), True)
        for power in (-0.3, -0.7)
    ),
    *_below_the_rest("errors", Kind.ERRORS, _NEVER),
    *_below_the_rest("errors", Kind.ERRORS, (-3.2, 0.8)),
    *_blended(),
)
FAMILIES = tuple(dict.fromkeys(each.family for each in CANDIDATES))
FAMILY_OF = np.array([FAMILIES.index(each.family) for each in CANDIDATES])
KIND_OF = np.array([each.kind for each in CANDIDATES])
IS_ENDLESS = np.array([each.is_endless for each in CANDIDATES])
