"""Estimate how many classes a sample missed.

>>> import jaxest
>>> round(jaxest.estimate(jaxest.datasets.load("traffic"), replicates=0).size)
5480
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from jaxest import (
        bayes,
        datasets,
        distributions,
        likelihoods,
        methods,
        moments,
        plot,
        pure,
        report,
        simulate,
    )
    from jaxest.common import InputError, Note, Status
    from jaxest.communities.comparison import Comparison, compare
    from jaxest.communities.similarities import Similarities, Similarity, similarity
    from jaxest.covariates.regression import Regression, regress
    from jaxest.covariates.strata import Stratified, stratify
    from jaxest.curves import (
        Allocation,
        Curve,
        CurvePoint,
        Effort,
        Efforts,
        Share,
        allocate,
        curve,
        effort,
        profile,
    )
    from jaxest.data import Frequencies, Profiles, Samples
    from jaxest.estimates import (
        Bootstrap,
        Estimate,
        Table,
        bootstrap,
        coverage,
        estimate,
        kernel,
        shared,
        table,
    )
    from jaxest.estimates.summaries import SampleSummary, Summary, summary
    from jaxest.io import read
    from jaxest.runtime import enable_cache

__all__ = [
    "Allocation",
    "Bootstrap",
    "Comparison",
    "Curve",
    "CurvePoint",
    "Effort",
    "Efforts",
    "Estimate",
    "Frequencies",
    "InputError",
    "Note",
    "Profiles",
    "Regression",
    "SampleSummary",
    "Samples",
    "Share",
    "Similarities",
    "Similarity",
    "Status",
    "Stratified",
    "Summary",
    "Table",
    "allocate",
    "bayes",
    "bootstrap",
    "compare",
    "coverage",
    "curve",
    "datasets",
    "distributions",
    "effort",
    "enable_cache",
    "estimate",
    "kernel",
    "likelihoods",
    "methods",
    "moments",
    "plot",
    "profile",
    "pure",
    "read",
    "regress",
    "report",
    "shared",
    "similarity",
    "simulate",
    "stratify",
    "summary",
    "table",
]

# Names load on first use, so that help and bad input never wait for JAX.
_HOMES = {
    **dict.fromkeys(["InputError", "Note", "Status"], "common"),
    **dict.fromkeys(["Frequencies", "Profiles", "Samples"], "data"),
    **dict.fromkeys(
        ["Estimate", "Table", "coverage", "estimate", "kernel", "shared", "table"], "estimates"
    ),
    **dict.fromkeys(["Allocation", "Share", "allocate", "profile"], "curves"),
    **dict.fromkeys(["Curve", "CurvePoint", "Effort", "Efforts", "curve", "effort"], "curves"),
    **dict.fromkeys(["Comparison", "compare"], "communities.comparison"),
    **dict.fromkeys(["Regression", "regress"], "covariates.regression"),
    **dict.fromkeys(["SampleSummary", "Summary", "summary"], "estimates.summaries"),
    **dict.fromkeys(["Bootstrap", "bootstrap"], "estimates"),
    **dict.fromkeys(["Similarities", "Similarity", "similarity"], "communities.similarities"),
    **dict.fromkeys(["Stratified", "stratify"], "covariates.strata"),
    "enable_cache": "runtime",
    "read": "io",
}
# Using one of their names has always made these modules attributes of the package.
_ALSO_MODULES = "inference", "regression", "similarities", "strata", "summaries"


def __getattr__(name: str) -> Any:
    if name not in __all__ and name not in _ALSO_MODULES:
        raise AttributeError(f"module 'jaxest' has no attribute {name!r}")
    if name not in _HOMES:
        return import_module(f"jaxest.{name}")
    value = globals()[name] = getattr(import_module(f"jaxest.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
