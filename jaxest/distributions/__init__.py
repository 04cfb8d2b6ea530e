"""numpyro distributions of the count of a class that was seen, for NUTS, SVI and `Predictive`.

Like the rest of jaxest they need float64. Each has `unseen_odds`: the classes missed for each one
seen, so that n classes seen imply a size of n (1 + `unseen_odds`).

>>> import jax
>>> with jax.enable_x64(True):
...     print(round(float(55 * (1 + ZeroTruncatedPoisson(0.972).unseen_odds)), 1))
88.5
"""

from jaxest.distributions._compound import FiniteMixture, MomentModel, OneInflated
from jaxest.distributions._truncated import (
    ZeroTruncatedBinomial,
    ZeroTruncatedNegativeBinomial,
    ZeroTruncatedPoisson,
)

__all__ = [
    "FiniteMixture",
    "MomentModel",
    "OneInflated",
    "ZeroTruncatedBinomial",
    "ZeroTruncatedNegativeBinomial",
    "ZeroTruncatedPoisson",
]
