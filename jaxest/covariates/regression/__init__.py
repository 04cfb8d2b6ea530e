"""`regress`: covariates of the units in one sample. Internal."""

from jaxest.covariates.regression._history_checks import expected_times
from jaxest.covariates.regression._models import MODELS
from jaxest.covariates.regression._reading import column_names, histories_of
from jaxest.covariates.regression._regress import regress
from jaxest.covariates.regression._results import (
    Coefficient,
    Coefficients,
    Regression,
    Strata,
    Stratum,
    figures,
    on_one_list,
    p_text,
)

__all__ = [
    "MODELS",
    "Coefficient",
    "Coefficients",
    "Regression",
    "Strata",
    "Stratum",
    "column_names",
    "expected_times",
    "figures",
    "histories_of",
    "on_one_list",
    "p_text",
    "regress",
]
