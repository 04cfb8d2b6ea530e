"""From data and a method to an estimate with its interval."""

from jaxest.inference._api import estimate, shared, table
from jaxest.inference._data_notes import coverage
from jaxest.inference._estimate import Estimate
from jaxest.inference._pure import PureKernel, kernel
from jaxest.inference._table import Table

__all__ = ["Estimate", "PureKernel", "Table", "coverage", "estimate", "kernel", "shared", "table"]
