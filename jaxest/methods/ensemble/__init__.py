"""The recommended estimate of the size: from one posterior, or for lists from one model."""

from jaxest.methods.ensemble._lists import MANY_LISTS, unseen_on_lists
from jaxest.methods.ensemble._method import Ensemble
from jaxest.methods.ensemble._program import goodness_of_fit

__all__ = ["MANY_LISTS", "Ensemble", "goodness_of_fit", "unseen_on_lists"]
