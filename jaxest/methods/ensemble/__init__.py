"""An average over families of mixing distributions, and its solver."""

from jaxest.methods.ensemble._method import Ensemble

__all__ = ["Ensemble"]
