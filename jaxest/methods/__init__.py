"""The estimators. Each is a frozen dataclass, and has a spelling such as "moment:order=2"."""

from jaxest.methods._base import Method
from jaxest.methods._bayes import Bayes
from jaxest.methods._chao import Chao1
from jaxest.methods._coverage import Ace, Ace1, ChaoBunge, Coverage
from jaxest.methods._ensemble import Ensemble
from jaxest.methods._extrapolation import (
    Extrapolation,
    ExtrapolationE,
    ExtrapolationT,
    Fienberg,
    LincolnPetersen,
)
from jaxest.methods._homogeneous import Poisson, Zelterman
from jaxest.methods._jackknife import Jackknife
from jaxest.methods._mixture import BaggedMixture, CompoundGamma, Mixture, Npmle, PenalizedNpmle
from jaxest.methods._mle import Mle
from jaxest.methods._moment import BaggedMoment, Moment, Quadrature, Sequential
from jaxest.methods._ratios import ChaoOneInflated, IChao1, RatioRegression
from jaxest.methods._registry import names, parse
from jaxest.methods._triple_system import Bfh1, Bfh2, Bfh3, Zw1, Zw2, Zw4

__all__ = [
    "Ace",
    "Ace1",
    "BaggedMixture",
    "BaggedMoment",
    "Bayes",
    "Bfh1",
    "Bfh2",
    "Bfh3",
    "Chao1",
    "ChaoBunge",
    "ChaoOneInflated",
    "CompoundGamma",
    "Coverage",
    "Ensemble",
    "Extrapolation",
    "ExtrapolationE",
    "ExtrapolationT",
    "Fienberg",
    "IChao1",
    "Jackknife",
    "LincolnPetersen",
    "Method",
    "Mixture",
    "Mle",
    "Moment",
    "Npmle",
    "PenalizedNpmle",
    "Poisson",
    "Quadrature",
    "RatioRegression",
    "Sequential",
    "Zelterman",
    "Zw1",
    "Zw2",
    "Zw4",
    "names",
    "parse",
]
