"""The Bayesian moment model and its sampler. Importing this package does not load numpyro."""

from jaxest.methods.bayes._method import Bayes

__all__ = ["Bayes"]
