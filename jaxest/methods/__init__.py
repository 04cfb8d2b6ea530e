"""The estimators. Each is a frozen dataclass, and has a spelling such as "moment:order=2"."""

from jaxest.methods._base import Method
from jaxest.methods._chao import Chao1
from jaxest.methods._moment import BaggedMoment, Moment, Quadrature, Sequential
from jaxest.methods._registry import names, parse

__all__ = [
    "BaggedMoment",
    "Chao1",
    "Method",
    "Moment",
    "Quadrature",
    "Sequential",
    "names",
    "parse",
]
