"""Covariates of the units in one sample, and of the samples in a study."""

from jaxest.common import keep_package as _keep_package
from jaxest.communities.comparison import Comparison, Contrast, Contrasts, compare
from jaxest.covariates.regression import (
    MODELS,
    Coefficient,
    Coefficients,
    Regression,
    Strata,
    Stratum,
    regress,
)

__all__ = [
    "MODELS",
    "Coefficient",
    "Coefficients",
    "Comparison",
    "Contrast",
    "Contrasts",
    "Regression",
    "Strata",
    "Stratum",
    "compare",
    "regress",
]

_keep_package(
    __name__,
    "jaxest.covariates.formulas",
    "jaxest.communities.comparison",
    "jaxest.covariates.regression",
)
