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
    log_temperature=np.array([0.02, 0.34, 1.12, 1.12, 0.0]),
    doubt_growth=np.array([2.15, 1.1, 0.82, 0.82, 1.11]),
    occam=np.array(0.25),
    odds=np.array([2.2, 0.92, -1.18, -5.68, -4.77]),
    odds_by_size=np.array([1.0, -0.46, -0.33, -0.33, 0.5]),
    prior=np.array(
        [
            0.34,
            -0.62,
            -1.48,
            1.89,
            -0.16,
            -0.51,
            -2.32,
            -1.06,
            -0.4,
            2.22,
            -2.78,
            0.25,
            0.91,
            0.05,
            1.83,
            1.94,
        ]
    ),
    log_departure=np.array(-0.82),
    log_spread=np.array([0.66, 0.0, 0.0, 0.0, 0.78]),
    log_chance=np.array(0.56),
)
WITHOUT_SINGLETONS = Learned(
    log_temperature=np.array([0.51, 0.25, 0.83, 0.83, 0.0]),
    doubt_growth=np.array([2.15, 1.89, 1.26, 1.26, 1.2]),
    occam=np.array(0.23),
    odds=np.array([1.79, 1.71, -1.22, -5.72, -104.0]),
    odds_by_size=np.array([0.74, 0.46, 0.07, 0.07, 0.0]),
    prior=np.array(
        [
            0.17,
            -1.07,
            -1.76,
            1.49,
            0.62,
            -0.93,
            -0.76,
            -0.93,
            1.35,
            2.9,
            -1.88,
            -0.49,
            0.65,
            -1.71,
            1.32,
            0.0,
        ]
    ),
    log_departure=np.array(-0.7),
    log_spread=np.array([0.02, 0.0, 0.0, 0.0, 0.0]),
    log_chance=np.array(0.12),
)
RANDOM_UNITS = UnitConstants(
    slope=np.array([-0.2, 0.0, 0.0]),
    reach=np.array([0.64, 0.0, 0.0]),
    log_error=np.array([-3.21, -0.06, -1.5]),
    log_error_growth=np.array(-4.38),
)
FIRST_UNITS = UnitConstants(
    slope=np.array([-0.14, 0.48, -0.1]),
    reach=np.array([1.42, -0.03, -0.44]),
    log_error=np.array([-2.93, -2.24, -0.52]),
    log_error_growth=np.array(-1.0),
)
