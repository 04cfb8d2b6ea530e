"""Simulated samples, and sweeps that score methods on them."""

from jaxest.simulate._dask import connect as connect
from jaxest.simulate._distributions import (
    Beta,
    Custom,
    Discrete,
    Distribution,
    Gamma,
    LogNormal,
    Mixed,
)
from jaxest.simulate._named import settings
from jaxest.simulate._results import SweepResults, load
from jaxest.simulate._results import summary_lines as summary_lines
from jaxest.simulate._setting import Setting
from jaxest.simulate._sweep import sweep
from jaxest.simulate._toml import read_toml

__all__ = [
    "Beta",
    "Custom",
    "Discrete",
    "Distribution",
    "Gamma",
    "LogNormal",
    "Mixed",
    "Setting",
    "SweepResults",
    "load",
    "read_toml",
    "settings",
    "sweep",
]
