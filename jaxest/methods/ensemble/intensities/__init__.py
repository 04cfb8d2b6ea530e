"""One posterior over populations, from which the size, the curve and the effort are read."""

from jaxest.methods.ensemble.intensities._candidates import KNOTS, RATES
from jaxest.methods.ensemble.intensities._families import FAMILIES, FAMILY_OF_BLOCK, Kind
from jaxest.methods.ensemble.intensities._intensity import DESCRIBED, FITTED
from jaxest.methods.ensemble.intensities._learned import LEARNED, WITHOUT_SINGLETONS, Learned
from jaxest.methods.ensemble.intensities._posterior import (
    BYTES_A_TABLE,
    Counts,
    Model,
    counts_of,
    model_of,
)
from jaxest.methods.ensemble.intensities._prediction import (
    STILL_CLIMBING,
    TESTED_TIMES,
    Allowance,
    Prediction,
    predict,
    with_chance,
)
from jaxest.methods.ensemble.intensities._units import DRIFTING, Allowances, allowances_for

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
