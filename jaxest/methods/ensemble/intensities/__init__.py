"""One posterior over populations, from which the size, the curve and the effort are read."""

from jaxest.methods.ensemble.intensities._community import community_of
from jaxest.methods.ensemble.intensities._counts import Counts, counts_of
from jaxest.methods.ensemble.intensities._families import CANDIDATES, FAMILIES, FAMILY_OF, Kind
from jaxest.methods.ensemble.intensities._fits import DESCRIBED, JUDGED
from jaxest.methods.ensemble.intensities._law import TESTED_TIMES
from jaxest.methods.ensemble.intensities._learned import LEARNED, WITHOUT_SINGLETONS, Learned
from jaxest.methods.ensemble.intensities._prediction import (
    ALL_EFFORT,
    BYTES_A_TABLE,
    STILL_CLIMBING,
    Allowance,
    Model,
    Posterior,
    Prediction,
    model_of,
    posterior,
    predict,
    with_chance,
)
from jaxest.methods.ensemble.intensities._rates import NODES
from jaxest.methods.ensemble.intensities._units import DRIFTING, Allowances, allowances_for

__all__ = [
    "ALL_EFFORT",
    "BYTES_A_TABLE",
    "CANDIDATES",
    "DESCRIBED",
    "DRIFTING",
    "FAMILIES",
    "FAMILY_OF",
    "JUDGED",
    "LEARNED",
    "NODES",
    "STILL_CLIMBING",
    "TESTED_TIMES",
    "WITHOUT_SINGLETONS",
    "Allowance",
    "Allowances",
    "Counts",
    "Kind",
    "Learned",
    "Model",
    "Posterior",
    "Prediction",
    "allowances_for",
    "community_of",
    "counts_of",
    "model_of",
    "posterior",
    "predict",
    "with_chance",
]
