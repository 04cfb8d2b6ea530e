"""Estimators for overlapping lists."""

from jaxest.methods.lists._extrapolation import (
    Extrapolation,
    ExtrapolationE,
    ExtrapolationT,
    Fienberg,
    LincolnPetersen,
    OnPatterns,
)
from jaxest.methods.lists._triple_system import Bfh1, Bfh2, Bfh3, Zw1, Zw2, Zw3, Zw4

__all__ = [
    "Bfh1",
    "Bfh2",
    "Bfh3",
    "Extrapolation",
    "ExtrapolationE",
    "ExtrapolationT",
    "Fienberg",
    "LincolnPetersen",
    "OnPatterns",
    "Zw1",
    "Zw2",
    "Zw3",
    "Zw4",
]
