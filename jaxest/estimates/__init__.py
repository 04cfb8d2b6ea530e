"""From data and a method to an estimate with its interval."""

from jaxest.estimates._api import estimate, shared, table
from jaxest.estimates._bootstrap import Bootstrap, bootstrap
from jaxest.estimates._communities import Fitted as Fitted
from jaxest.estimates._communities import communities_of as communities_of
from jaxest.estimates._communities import held_by as held_by
from jaxest.estimates._communities import padded_length as padded_length
from jaxest.estimates._coverage import coverage
from jaxest.estimates._estimate import Estimate
from jaxest.estimates._estimate import interval_title as interval_title
from jaxest.estimates._estimate import method_title as method_title
from jaxest.estimates._kernel import PureKernel, kernel
from jaxest.estimates._run import run as run
from jaxest.estimates._samples import as_samples as as_samples
from jaxest.estimates._samples import one_sample as one_sample
from jaxest.estimates._table import Table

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
