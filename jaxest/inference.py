"""From data and a method to an estimate with its interval."""

from jaxest.common import keep_package as _keep_package
from jaxest.estimates import (
    Bootstrap,
    Estimate,
    PureKernel,
    Table,
    bootstrap,
    coverage,
    estimate,
    kernel,
    shared,
    table,
)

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

_keep_package(__name__, "jaxest.estimates", "jaxest.pure.driver", _pure="jaxest.estimates._kernel")
