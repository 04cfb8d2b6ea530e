"""Familiar closed forms: coverage, the jackknife, ratios and a single rate."""

from jaxest.methods.classical._coverage import Ace, Ace1, ChaoBunge, Coverage
from jaxest.methods.classical._homogeneous import Poisson, Zelterman
from jaxest.methods.classical._jackknife import Jackknife
from jaxest.methods.classical._ratios import ChaoOneInflated, IChao1, RatioRegression

__all__ = [
    "Ace",
    "Ace1",
    "ChaoBunge",
    "ChaoOneInflated",
    "Coverage",
    "IChao1",
    "Jackknife",
    "Poisson",
    "RatioRegression",
    "Zelterman",
]
