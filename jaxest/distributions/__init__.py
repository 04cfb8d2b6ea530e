"""numpyro distributions of the count of a class that was seen, for NUTS, SVI and `Predictive`.

Like the rest of jaxest they need float64. Each has `log_prob`, `cdf` and `sample`, and also:

- `unseen_odds`: the classes missed for each one seen, so that n seen imply a size of n (1 + odds).
- `log_likelihood(histogram)`: Σ f_j log P(j), with a pooled tail taken for what it is.
- `sample_size(key, seen)`: a draw of the size.

>>> import jax
>>> with jax.enable_x64(True):
...     print(round(float(55 * (1 + ZeroTruncatedPoisson(0.972).unseen_odds)), 1))
88.5
"""

from jaxest.distributions._any import ZeroTruncated
from jaxest.distributions._compound import FiniteMixture, OneInflated
from jaxest.distributions._law import Law as Law
from jaxest.distributions._law import greatest as greatest
from jaxest.distributions._law import is_valid as is_valid
from jaxest.distributions._law import log_chances as log_chances
from jaxest.distributions._log_normal import ZeroTruncatedPoissonLogNormal
from jaxest.distributions._moments import MomentModel
from jaxest.distributions._truncated import (
    ZeroTruncatedBinomial,
    ZeroTruncatedNegativeBinomial,
    ZeroTruncatedPoisson,
)

__all__ = [
    "FiniteMixture",
    "MomentModel",
    "OneInflated",
    "ZeroTruncated",
    "ZeroTruncatedBinomial",
    "ZeroTruncatedNegativeBinomial",
    "ZeroTruncatedPoisson",
    "ZeroTruncatedPoissonLogNormal",
]
