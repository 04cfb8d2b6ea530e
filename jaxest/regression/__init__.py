"""Covariates of the units in one sample, and of the samples in a study."""

from jaxest.regression._compare import compare
from jaxest.regression._comparison import Comparison
from jaxest.regression._models import MODELS
from jaxest.regression._regress import regress
from jaxest.regression._results import Coefficient, Coefficients, Regression, Strata, Stratum

__all__ = [
    "MODELS",
    "Coefficient",
    "Coefficients",
    "Comparison",
    "Regression",
    "Strata",
    "Stratum",
    "compare",
    "regress",
]
