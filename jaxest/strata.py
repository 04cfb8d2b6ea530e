"""Where the releases kept `stratify`. Their pickles name this module."""

from jaxest.common import keep_package as _keep_package
from jaxest.covariates.strata import Stratified, stratify

__all__ = ["Stratified", "stratify"]

_keep_package(__name__, "jaxest.covariates.strata")
