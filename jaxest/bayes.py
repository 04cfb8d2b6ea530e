"""The numpyro model behind the method `bayes`, to extend, and its export to ArviZ."""

from jaxest.methods._posterior._arviz import to_arviz
from jaxest.methods._posterior._model import model
from jaxest.methods._posterior._sizes import draw_sizes

__all__ = ["draw_sizes", "model", "to_arviz"]
