"""A posterior over the rates of the classes, which the default curve and `ensemble` share."""

from jaxest.methods.intensities._candidates import (
    RATES,
    SICHEL_CANDIDATES,
    Candidates,
    grouped_counts,
    prepare_candidates,
)
from jaxest.methods.intensities._learned import LEARNED, WITHOUT_SINGLETONS, Learned
from jaxest.methods.intensities._posterior import BYTES_A_TABLE, Posterior, weigh
from jaxest.methods.intensities._prediction import TESTED_TIMES, Prediction, predict, with_chance

__all__ = [
    "BYTES_A_TABLE",
    "LEARNED",
    "RATES",
    "SICHEL_CANDIDATES",
    "TESTED_TIMES",
    "WITHOUT_SINGLETONS",
    "Candidates",
    "Learned",
    "Posterior",
    "Prediction",
    "grouped_counts",
    "predict",
    "prepare_candidates",
    "weigh",
    "with_chance",
]
