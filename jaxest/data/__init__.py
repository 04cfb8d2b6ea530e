"""What a sample saw. Nothing here needs JAX."""

from jaxest.data._frequencies import Frequencies
from jaxest.data._profiles import Profiles
from jaxest.data._samples import Samples

__all__ = ["Frequencies", "Profiles", "Samples"]
