"""The constants of the posterior, from real and simulated collections.

benchmarks/learn.py and learn_units.py learn them again, and print the assignments below.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxest.data import AnyArray

if TYPE_CHECKING:
    from jaxtyping import Float


class Learned(NamedTuple):
    # The likelihood of each kind: log T and κ. Then how much of its vagueness a kind pays for.
    log_temperature: Float[AnyArray, " kinds"]
    doubt_growth: Float[AnyArray, " kinds"]
    occam: Float[AnyArray, ""]
    # The log prior of each kind, and its slope in the log of the number of classes seen.
    odds: Float[AnyArray, " kinds"]
    odds_by_size: Float[AnyArray, " kinds"]
    # The log prior's slope in each feature of the candidates.
    prior: Float[AnyArray, " features"]
    # How far the log intensity may depart from the candidates' average.
    log_departure: Float[AnyArray, ""]
    # The limits: a factor on the spread of each kind's candidates, and on the anchor's variance.
    log_spread: Float[AnyArray, " kinds"]
    log_chance: Float[AnyArray, ""]


class UnitConstants(NamedTuple):
    """Of an `Allowance`. The first two are linear in 1, the miss and the lateness."""

    slope: Float[AnyArray, "3"]
    reach: Float[AnyArray, "3"]
    # Its square is linear in 1, the variance and the squared miss.
    log_error: Float[AnyArray, "3"]
    log_error_growth: Float[AnyArray, ""]


LEARNED = Learned(
    log_temperature=np.array([0.14, 0.3, 0.98, 0.98, 0.0]),
    doubt_growth=np.array([1.91, 1.09, 1.07, 1.07, 1.17]),
    occam=np.array(0.34),
    odds=np.array([2.73, 0.68, -1.13, -5.63, -4.73]),
    odds_by_size=np.array([0.59, -0.5, -0.42, -0.42, 0.69]),
    prior=np.array(
        [
            0.16,
            -0.58,
            -1.4,
            1.23,
            -0.24,
            -0.35,
            -1.17,
            -1.02,
            -0.3,
            1.08,
            -1.88,
            0.11,
            0.82,
            0.11,
            1.7,
            1.06,
        ]
    ),
    log_departure=np.array(-0.92),
    log_spread=np.array([0.35, 0.0, 0.0, 0.0, 0.46]),
    log_chance=np.array(0.58),
)
WITHOUT_SINGLETONS = Learned(
    log_temperature=np.array([0.49, 0.29, 1.06, 1.06, 0.0]),
    doubt_growth=np.array([2.26, 1.86, 1.3, 1.3, 1.2]),
    occam=np.array(0.23),
    odds=np.array([2.53, 1.21, -1.43, -5.93, -104.0]),
    odds_by_size=np.array([0.57, 0.32, -0.23, -0.23, 0.0]),
    prior=np.array(
        [
            -0.23,
            -1.2,
            -1.65,
            1.08,
            0.6,
            -0.67,
            -0.6,
            -0.71,
            1.23,
            1.72,
            -1.48,
            -0.59,
            0.66,
            -1.24,
            1.12,
            0.0,
        ]
    ),
    log_departure=np.array(-0.66),
    log_spread=np.array([0.0, 0.0, 0.0, 0.0, 0.0]),
    log_chance=np.array(-0.49),
)
RANDOM_UNITS = UnitConstants(
    slope=np.array([-0.19, 0.0, 0.0]),
    reach=np.array([0.61, 0.0, 0.0]),
    log_error=np.array([-3.46, -0.01, -1.5]),
    log_error_growth=np.array(-4.29),
)
FIRST_UNITS = UnitConstants(
    slope=np.array([-0.1, 0.42, -0.09]),
    reach=np.array([1.31, 0.06, -0.34]),
    log_error=np.array([-2.97, -2.43, -0.54]),
    log_error_growth=np.array(-0.94),
)
