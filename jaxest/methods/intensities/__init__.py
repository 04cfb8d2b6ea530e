"""One posterior over populations, from which the size, the curve and the effort are read."""

from jaxest.methods.intensities._candidates import KNOTS, RATES
from jaxest.methods.intensities._families import FAMILIES, FAMILY_OF_BLOCK, Kind
from jaxest.methods.intensities._intensity import DESCRIBED, FITTED
from jaxest.methods.intensities._learned import LEARNED, WITHOUT_SINGLETONS, Learned
from jaxest.methods.intensities._posterior import BYTES_A_TABLE, Counts, Model, counts_of, model_of
from jaxest.methods.intensities._prediction import (
    STILL_CLIMBING,
    TESTED_TIMES,
    Allowance,
    Prediction,
    predict,
    with_chance,
)
from jaxest.methods.intensities._units import DRIFTING, Allowances, allowances_for

__all__ = [
    "BYTES_A_TABLE",
    "DESCRIBED",
    "DRIFTING",
    "FAMILIES",
    "FAMILY_OF_BLOCK",
    "FITTED",
    "KNOTS",
    "LEARNED",
    "RATES",
    "STILL_CLIMBING",
    "TESTED_TIMES",
    "WITHOUT_SINGLETONS",
    "Allowance",
    "Allowances",
    "Counts",
    "Kind",
    "Learned",
    "Model",
    "Prediction",
    "allowances_for",
    "counts_of",
    "model_of",
    "predict",
    "with_chance",
]
