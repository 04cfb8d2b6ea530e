"""The unconditional MLE over the moment space, and its solver."""

from jaxest.methods.mle._method import Mle

__all__ = ["Mle"]
