"""The numpyro model behind the method `bayes`, to extend, and its export to ArviZ."""

from jaxest.methods.bayes.export import to_arviz
from jaxest.methods.bayes.model import model
from jaxest.methods.bayes.sizes import draw_sizes

__all__ = ["draw_sizes", "model", "to_arviz"]
