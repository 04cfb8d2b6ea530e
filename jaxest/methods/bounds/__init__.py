"""Lower bounds from the moments of the mixing distribution."""

from jaxest.methods.bounds._chao import Chao1
from jaxest.methods.bounds._doubletons import FEW_DOUBLETONS, capped
from jaxest.methods.bounds._moment import BaggedMoment, Moment, Quadrature, Sequential

__all__ = [
    "FEW_DOUBLETONS",
    "BaggedMoment",
    "Chao1",
    "Moment",
    "Quadrature",
    "Sequential",
    "capped",
]
