"""Simulated samples, and sweeps that score methods on them."""

from jaxest.common import keep_modules as _keep_modules
from jaxest.populations import (
    Beta,
    Captures,
    Clumps,
    Custom,
    Discrete,
    Distribution,
    Drawn,
    Finite,
    Gamma,
    Lists,
    LogNormal,
    Mixed,
    Setting,
    settings,
)
from jaxest.simulate._dask import connect as connect
from jaxest.simulate._estimators import Analysis
from jaxest.simulate._results import SweepResults, load, undo
from jaxest.simulate._sweep import sweep
from jaxest.simulate._toml import read_toml

__all__ = [
    "Analysis",
    "Beta",
    "Captures",
    "Clumps",
    "Custom",
    "Discrete",
    "Distribution",
    "Drawn",
    "Finite",
    "Gamma",
    "Lists",
    "LogNormal",
    "Mixed",
    "Setting",
    "SweepResults",
    "load",
    "read_toml",
    "settings",
    "sweep",
    "undo",
]

_keep_modules(
    {
        f"jaxest.simulate.{name}": f"jaxest.populations.{name}"
        for name in ("_distributions", "_quadrature", "_setting")
    }
)
