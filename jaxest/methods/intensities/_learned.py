"""The constants that were learned from real and simulated collections.

`python benchmarks/learn.py` learns them again, and prints the assignment at the end of this file.
"""

from typing import Any, NamedTuple

import numpy as np


class Learned(NamedTuple):
    # The likelihood: log T, log σ and κ.
    log_temperature: Any
    log_doubt: Any
    doubt_growth: Any
    # The log prior's slope in each feature of the candidates.
    prior: Any
    # The curve's band. Each has a value for errors downward, and one for errors upward.
    band_spread: Any
    band_floor: Any
    band_growth: Any
    # What a census adds to that log prior, by feature, and by the log unseen and its square.
    census_prior: Any
    # The log odds that a sample is of an uneven community, by the signs that `_uneven.py` lists.
    uneven_odds: Any
    # The uneven family's interval, like the band.
    size_spread: Any
    size_floor: Any


LEARNED = Learned(
    log_temperature=np.array(1.07),
    log_doubt=np.array(-4.11),
    doubt_growth=np.array(1.24),
    prior=np.array([0.82, 0.15, 0.13, 0.62, 0.04, -0.92, 0.13, -1.2, 1.03, 0.56, -1.2]),
    band_spread=np.array([1.0, 1.0]),
    band_floor=np.array([0.02, 0.02]),
    band_growth=np.array([0.03, 0.03]),
    census_prior=np.array([-0.3, -0.19, -0.13, -1.04, -1.3, -0.14, 0.95, -0.07, -1.78, 1.28, 0.1]),
    uneven_odds=np.array([2.7, 1.7, 3.0, -0.5]),
    size_spread=np.array([1.0, 1.0]),
    size_floor=np.array([0.2, 0.2]),
)
