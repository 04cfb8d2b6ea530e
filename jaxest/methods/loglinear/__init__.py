"""Log-linear models for overlapping lists, and their solver."""

from jaxest.methods.loglinear._designs import Design
from jaxest.methods.loglinear._method import (
    ASSUMES,
    MISFIT,
    MISFIT_P_VALUE,
    LogLinear,
    as_lists,
    needs_lists,
)
from jaxest.methods.loglinear._newton import (
    Objective,
    fit_poisson,
    implicit_beta,
    independence_start,
    minimised,
)
from jaxest.methods.loglinear._strata import Prior, Sharing, StrataFit, fit_strata
from jaxest.methods.loglinear._terms import terms_up_to

__all__ = [
    "ASSUMES",
    "MISFIT",
    "MISFIT_P_VALUE",
    "Design",
    "LogLinear",
    "Objective",
    "Prior",
    "Sharing",
    "StrataFit",
    "as_lists",
    "fit_poisson",
    "fit_strata",
    "implicit_beta",
    "independence_start",
    "minimised",
    "needs_lists",
    "terms_up_to",
]
