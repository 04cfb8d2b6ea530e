"""From data and a method to an estimate with its interval."""

from jaxest.inference._api import estimate, shared, table
from jaxest.inference._bootstrap import Bootstrap, bootstrap
from jaxest.inference._coverage import coverage
from jaxest.inference._estimate import Estimate
from jaxest.inference._estimate import interval_title as interval_title
from jaxest.inference._estimate import method_title as method_title
from jaxest.inference._kernel import PureKernel, kernel
from jaxest.inference._run import run as run
from jaxest.inference._samples import as_samples as as_samples
from jaxest.inference._samples import one_sample as one_sample
from jaxest.inference._table import Table

__all__ = [
    "Bootstrap",
    "Estimate",
    "PureKernel",
    "Table",
    "bootstrap",
    "coverage",
    "estimate",
    "kernel",
    "shared",
    "table",
]
