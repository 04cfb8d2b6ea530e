"""Populations of known size, and the papers' settings. Users get them from `jaxest.simulate`."""

from jaxest.populations._distributions import (
    Beta,
    Custom,
    Discrete,
    Distribution,
    Gamma,
    LogNormal,
    Mixed,
)
from jaxest.populations._named import settings
from jaxest.populations._setting import Setting

__all__ = [
    "Beta",
    "Custom",
    "Discrete",
    "Distribution",
    "Gamma",
    "LogNormal",
    "Mixed",
    "Setting",
    "settings",
]
