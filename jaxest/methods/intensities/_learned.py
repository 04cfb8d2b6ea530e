"""The constants of the posterior, from real and simulated collections.

`python benchmarks/learn.py` learns them again, and prints the assignments at the end of this file.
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
    log_temperature=np.array([0.0, 0.3, 0.7, 0.7, 0.0]),
    doubt_growth=np.array([1.0, 1.5, 1.2, 1.2, 1.2]),
    occam=np.array(0.5),
    odds=np.array([2.5, 0.0, -0.5, -4, -4.0]),
    odds_by_size=np.zeros(5),
    prior=np.zeros(16),
    log_departure=np.array(-1.5),
    log_spread=np.zeros(5),
    log_chance=np.array(0.5),
)
WITHOUT_SINGLETONS = LEARNED
RANDOM_UNITS = FIRST_UNITS = UnitConstants(
    np.zeros(3), np.zeros(3), np.full(3, -2.0), np.array(-2.0)
)
