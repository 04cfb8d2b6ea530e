"""The constants of the posterior, from real and simulated collections.

benchmarks/learn.py and learn_units.py learn them again, and print the assignments below.
"""

from typing import Any, NamedTuple

import numpy as np


class Learned(NamedTuple):
    # The likelihood of each kind: log T and κ. Then how much of its vagueness a kind pays for.
    log_temperature: Any
    doubt_growth: Any
    occam: Any
    # The log prior of each kind, and its slope in the log of the number of classes seen.
    odds: Any
    odds_by_size: Any
    # The log prior's slope in each feature of the candidates.
    prior: Any
    # How far the log intensity may depart from the candidates' average.
    log_departure: Any
    # The limits: a factor on the spread of each kind's candidates, and on the anchor's variance.
    log_spread: Any
    log_chance: Any


class UnitConstants(NamedTuple):
    """Of an `Allowance`. The first two are linear in 1, the miss and the lateness."""

    slope: Any
    reach: Any
    log_error: Any  # Its square is linear in 1, the variance and the squared miss.
    log_error_growth: Any


LEARNED = Learned(
    log_temperature=np.array([0.0, 0.98, 1.12, 1.12, 0.0]),
    doubt_growth=np.array([2.07, 1.37, 1.16, 1.16, 1.2]),
    occam=np.array(0.25),
    odds=np.array([2.15, 0.56, -0.86, -5.36, -4.06]),
    odds_by_size=np.array([0.54, -0.43, -0.49, -0.49, 0.69]),
    prior=np.array(
        [
            0.14,
            -0.31,
            -1.61,
            2.11,
            -0.24,
            -0.67,
            -2.11,
            -0.77,
            -0.42,
            1.8,
            -2.14,
            0.03,
            0.62,
            0.08,
            1.26,
            1.53,
        ]
    ),
    log_departure=np.array(-0.71),
    log_spread=np.array([0.89, -0.78, -0.13, -0.13, 0.66]),
    log_chance=np.array(0.94),
)
WITHOUT_SINGLETONS = Learned(
    log_temperature=np.array([0.24, 1.05, 1.19, 1.19, 0.0]),
    doubt_growth=np.array([2.35, 1.85, 1.23, 1.23, 1.2]),
    occam=np.array(0.12),
    odds=np.array([1.8, 1.08, -0.8, -5.3, -104.0]),
    odds_by_size=np.array([0.41, 0.33, -0.06, -0.06, 0.0]),
    prior=np.array(
        [
            0.32,
            -0.79,
            -1.59,
            1.84,
            0.43,
            -0.87,
            -0.89,
            -0.78,
            1.25,
            2.11,
            -1.48,
            -0.58,
            0.46,
            -1.33,
            0.88,
            0.0,
        ]
    ),
    log_departure=np.array(-0.65),
    log_spread=np.array([-0.02, -0.55, -0.18, -0.18, 0.18]),
    log_chance=np.array(1.75),
)
RANDOM_UNITS = UnitConstants(
    slope=np.array([-0.22, 0.0, 0.0]),
    reach=np.array([0.71, 0.0, 0.0]),
    log_error=np.array([-3.18, -0.07, -1.5]),
    log_error_growth=np.array(-4.37),
)
FIRST_UNITS = UnitConstants(
    slope=np.array([-0.16, 0.49, -0.11]),
    reach=np.array([1.48, 0.07, -0.5]),
    log_error=np.array([-3.0, -2.48, -0.56]),
    log_error_growth=np.array(-1.02),
)
