"""The latent class model for lists. Importing this package does not load numpyro."""

from jaxest.methods.latent._method import LatentClass

__all__ = ["LatentClass"]
