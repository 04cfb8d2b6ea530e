"""A parametric law of the counts, fitted by maximum likelihood.

`_kernel.py` fits one table, and `_method.py` makes a method of that. `_own.py` is for a user's law,
and `_named.py` has jaxest's. numpyro is slow to import, so only a trace imports the laws.
"""

from jaxest.methods.laws._named import NegativeBinomial, PoissonLogNormal
from jaxest.methods.laws._own import fitted

__all__ = ["NegativeBinomial", "PoissonLogNormal", "fitted"]
