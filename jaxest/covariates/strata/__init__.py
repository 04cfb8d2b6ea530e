"""The size of each stratum of some lists, and of all together."""

from jaxest.covariates.strata._result import Stratified
from jaxest.covariates.strata._stratify import stratify

__all__ = ["Stratified", "stratify"]
