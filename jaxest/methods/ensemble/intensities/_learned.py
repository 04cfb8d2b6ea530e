"""The constants of the posterior, from real and simulated collections.

benchmarks/learn.py learns them, and writes learned.json.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxest.data import AnyArray

if TYPE_CHECKING:
    from jaxtyping import Float

FILE = Path(__file__).with_name("learned.json")


class Learned(NamedTuple):
    # The log prior of each candidate, and what a finite population adds to it.
    odds: Float[AnyArray, " candidates"]
    finite_odds: Float[AnyArray, " candidates"]
    slopes: Float[AnyArray, "kinds features"]
    # How much a candidate's log evidence counts, and how much of its vagueness it pays for.
    sharpness: Float[AnyArray, ""]
    occam: Float[AnyArray, ""]
    # The rest are logs of the factors in the predictive law's variance.
    spread: Float[AnyArray, " kinds"]
    bend: Float[AnyArray, " kinds"]
    unseeable: Float[AnyArray, "2 kinds marks"]  # Downward and upward.
    misfit: Float[AnyArray, " kinds"]
    regularity: Float[AnyArray, ""]


class UnitConstants(NamedTuple):
    """Of an `Allowance`. The first two are linear in 1, the miss and the lateness."""

    slope: Float[AnyArray, "3"]
    reach: Float[AnyArray, "3"]
    # Its square is linear in 1, the variance and the squared miss.
    log_error: Float[AnyArray, "3"]
    log_error_growth: Float[AnyArray, ""]


_SAVED = {
    name: {field: np.array(values) for field, values in fields.items()}
    for name, fields in json.loads(FILE.read_text()).items()
}
LEARNED, WITHOUT_SINGLETONS = (Learned(**_SAVED[k]) for k in ("counts", "without_singletons"))
RANDOM_UNITS, FIRST_UNITS = (UnitConstants(**_SAVED[k]) for k in ("random_units", "first_units"))
