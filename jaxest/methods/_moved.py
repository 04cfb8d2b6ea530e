"""Where releases kept their classes. A pickle names the module, so each must still load."""

import sys
from importlib import import_module
from types import ModuleType

from jaxest.common import keep_modules

_NEW_HOMES = {
    "_base": "contract",
    "_bayes": "bayes._method",
    "_chao": "bounds._chao",
    "_coverage": "classical._coverage",
    "_ensemble": "ensemble._method",
    "_extrapolation": "lists._extrapolation",
    "_homogeneous": "classical._homogeneous",
    "_jackknife": "classical._jackknife",
    "_log_linear": "lists._formula",
    "_mixing": "mixtures",
    "_mixing._family": "mixtures._family",
    "_mixture": "mixtures._methods",
    "_mle": "mle._method",
    "_moment": "bounds._moment",
    "_ratios": "classical._ratios",
    "_triple_system": "lists._triple_system",
    "mle._optimisers": "optimisers",
}


def keep_old_modules() -> None:
    keep_modules({f"jaxest.methods.{a}": f"jaxest.methods.{b}" for a, b in _NEW_HOMES.items()})
    renamed = sys.modules["jaxest.methods._mixing._newton"] = ModuleType("_newton")
    vars(renamed)["Mixture"] = import_module("jaxest.methods.mixtures._newton").Slots
