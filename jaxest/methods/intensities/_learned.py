"""The constants of the curve and the uneven family, from real and simulated collections.

`python benchmarks/learn.py` learns them again, and prints the assignments at the end of this file.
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
    log_temperature=np.array(1.55),
    log_doubt=np.array(-4.0),
    doubt_growth=np.array(1.183),
    prior=np.array([0.879, 0.013, 0.62, 0.89, -0.003, -0.831, 0.576, -1.251, 1.082, 0.856, 0.428]),
    band_spread=np.array([0.726, 0.743]),
    band_floor=np.array([0.015, 0.015]),
    band_growth=np.array([0.02, 0.02]),
    census_prior=np.array(
        [-0.623, -0.05, -0.486, -0.913, -1.087, 0.191, 0.69, -0.045, -1.592, 1.001, 0.066]
    ),
    uneven_odds=np.array([0.601, 4.106, 1.959, -1.215]),
    size_spread=np.array([0.704, 0.812]),
    size_floor=np.array([0.318, 0.36]),
)
WITHOUT_SINGLETONS = LEARNED._replace(
    census_prior=np.array(
        [-1.231, -0.501, 0.638, -0.592, -1.183, -1.346, 0.112, -0.939, -2.411, 1.059, -0.189]
    ),
    uneven_odds=np.array([-0.857, 4.72, 3.325, -2.036]),
    size_spread=np.array([0.626, 0.177]),
    size_floor=np.array([0.348, 0.576]),
)
