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
    log_temperature=np.array([0.0, 0.36, 1.25, 1.25, 0.0]),
    doubt_growth=np.array([2.19, 1.3, 0.78, 0.78, 1.17]),
    occam=np.array(0.06),
    odds=np.array([1.68, 1.11, -1.2, -5.7, -4.5]),
    odds_by_size=np.array([0.6, -0.64, -0.06, -0.06, 0.65]),
    prior=np.array(
        [
            0.24,
            -0.74,
            -1.05,
            1.26,
            -0.24,
            -0.47,
            -1.3,
            -1.01,
            -0.6,
            1.25,
            -1.73,
            0.32,
            0.76,
            0.31,
            1.78,
            1.24,
        ]
    ),
    log_departure=np.array(-0.88),
    log_spread=np.array([0.53, 0.0, 0.0, 0.0, 0.49]),
    log_chance=np.array(0.48),
)
WITHOUT_SINGLETONS = Learned(
    log_temperature=np.array([0.41, 0.32, 0.81, 0.81, 0.0]),
    doubt_growth=np.array([2.15, 1.88, 1.3, 1.3, 1.2]),
    occam=np.array(0.17),
    odds=np.array([1.66, 1.45, -0.91, -5.41, -104.0]),
    odds_by_size=np.array([0.76, 0.35, -0.14, -0.14, 0.0]),
    prior=np.array(
        [
            -0.04,
            -0.99,
            -1.69,
            1.12,
            0.33,
            -0.78,
            -0.6,
            -1.18,
            1.23,
            1.48,
            -1.56,
            -0.34,
            0.63,
            -1.07,
            1.21,
            0.0,
        ]
    ),
    log_departure=np.array(-0.7),
    log_spread=np.array([0.02, 0.0, 0.0, 0.0, 0.0]),
    log_chance=np.array(0.48),
)
RANDOM_UNITS = UnitConstants(
    slope=np.array([-0.19, 0.0, 0.0]),
    reach=np.array([0.61, 0.0, 0.0]),
    log_error=np.array([-3.38, -0.03, -1.5]),
    log_error_growth=np.array(-4.41),
)
FIRST_UNITS = UnitConstants(
    slope=np.array([-0.11, 0.42, -0.09]),
    reach=np.array([1.38, 0.02, -0.33]),
    log_error=np.array([-2.95, -2.44, -0.54]),
    log_error_growth=np.array(-0.97),
)
