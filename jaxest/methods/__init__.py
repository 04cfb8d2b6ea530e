"""The estimators. Each is a frozen dataclass, and has a spelling such as "moment:order=2"."""

from jaxest.methods._base import Method
from jaxest.methods._chao import Chao1
from jaxest.methods._extrapolation import (
    Extrapolation,
    ExtrapolationE,
    ExtrapolationT,
    Fienberg,
    LincolnPetersen,
)
from jaxest.methods._moment import BaggedMoment, Moment, Quadrature, Sequential
from jaxest.methods._registry import names, parse
from jaxest.methods._triple_system import Bfh1, Bfh2, Bfh3, Zw1, Zw2, Zw4

__all__ = [
    "BaggedMoment",
    "Bfh1",
    "Bfh2",
    "Bfh3",
    "Chao1",
    "Extrapolation",
    "ExtrapolationE",
    "ExtrapolationT",
    "Fienberg",
    "LincolnPetersen",
    "Method",
    "Moment",
    "Quadrature",
    "Sequential",
    "Zw1",
    "Zw2",
    "Zw4",
    "names",
    "parse",
]
