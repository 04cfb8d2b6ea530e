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
        [-0.592, -0.189, -0.249, -0.878, -1.076, 0.072, 0.888, -0.215, -1.82, 1.061, -0.015]
    ),
    uneven_odds=np.array([2.427, 3.091, 1.723, -1.299]),
    size_spread=np.array([0.735, 0.974]),
    size_floor=np.array([0.303, 0.25]),
)
WITHOUT_SINGLETONS = LEARNED._replace(
    census_prior=np.array(
        [-1.149, -0.539, 0.456, -0.716, -0.962, -1.259, 0.096, -0.717, -2.389, 0.927, -0.245]
    ),
    uneven_odds=np.array([-0.174, 5.504, 3.054, -2.644]),
    size_spread=np.array([0.619, 0.297]),
    size_floor=np.array([0.362, 0.535]),
)
