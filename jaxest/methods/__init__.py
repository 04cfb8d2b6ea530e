"""The estimators. Each is a frozen dataclass, and has a spelling such as "moment:order=2"."""

from jaxest.data import Stack
from jaxest.methods._custom import custom
from jaxest.methods._moved import keep_old_modules as _keep_old_modules
from jaxest.methods._registry import names, parse
from jaxest.methods._shared import Shared as Shared
from jaxest.methods.bayes import Bayes
from jaxest.methods.bounds import BaggedMoment, Chao1, Moment, Quadrature, Sequential
from jaxest.methods.classical import (
    Ace,
    Ace1,
    ChaoBunge,
    ChaoOneInflated,
    Coverage,
    IChao1,
    Jackknife,
    Poisson,
    RatioRegression,
    Zelterman,
)
from jaxest.methods.contract import Method, Problem, UnusableError
from jaxest.methods.ensemble import Ensemble
from jaxest.methods.latent import LatentClass
from jaxest.methods.laws import NegativeBinomial, PoissonLogNormal, fitted
from jaxest.methods.lists import (
    Bfh1,
    Bfh2,
    Bfh3,
    Extrapolation,
    ExtrapolationE,
    ExtrapolationT,
    Fienberg,
    LincolnPetersen,
    Zw1,
    Zw2,
    Zw3,
    Zw4,
)
from jaxest.methods.loglinear import LogLinear
from jaxest.methods.mixtures import BaggedMixture, CompoundGamma, Mixture, Npmle, PenalizedNpmle
from jaxest.methods.mle import Mle
from jaxest.methods.posterior import Answer, PosteriorMethod
from jaxest.runtime import Fit, Kernel, first_status

__all__ = [
    "Ace",
    "Ace1",
    "Answer",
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
    "Fit",
    "IChao1",
    "Jackknife",
    "Kernel",
    "LatentClass",
    "LincolnPetersen",
    "LogLinear",
    "Method",
    "Mixture",
    "Mle",
    "Moment",
    "NegativeBinomial",
    "Npmle",
    "PenalizedNpmle",
    "Poisson",
    "PoissonLogNormal",
    "PosteriorMethod",
    "Problem",
    "Quadrature",
    "RatioRegression",
    "Sequential",
    "Stack",
    "UnusableError",
    "Zelterman",
    "Zw1",
    "Zw2",
    "Zw3",
    "Zw4",
    "custom",
    "first_status",
    "fitted",
    "names",
    "parse",
]

_keep_old_modules()
