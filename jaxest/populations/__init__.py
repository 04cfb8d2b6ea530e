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
from jaxest.populations._drawn import Case, Community, Drawn
from jaxest.populations._labels import check_label
from jaxest.populations._named import settings
from jaxest.populations._schemes import Captures, Clumps, Finite, Lists
from jaxest.populations._setting import Setting

__all__ = [
    "Beta",
    "Captures",
    "Case",
    "Clumps",
    "Community",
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
    "check_label",
    "settings",
]
