"""Log-likelihoods that work under `jit`, `vmap` and `grad`, in float64.

`frequencies` starts at the count 1; `probabilities` and `moments` start at 0, and are one longer.
Counts need not be whole. An impossible outcome gives -∞, and on a boundary a gradient is the limit
from inside.
"""

from jaxest.likelihoods._classes import huggins, zero_truncated
from jaxest.likelihoods._classes import log_unseen as log_unseen
from jaxest.likelihoods._log_normal import log_normal_chance as log_normal_chance
from jaxest.likelihoods._log_normal import log_normal_seen as log_normal_seen
from jaxest.likelihoods._log_normal import log_normal_tail as log_normal_tail
from jaxest.likelihoods._multinomial import binomial as binomial
from jaxest.likelihoods._multinomial import multinomial as multinomial
from jaxest.likelihoods._tables import conditional, residual, truncated_moment, unconditional
from jaxest.likelihoods._tables import series_coefficients as series_coefficients
from jaxest.likelihoods._tails import log_beta_ratio as log_beta_ratio
from jaxest.likelihoods._tails import log_gamma_ratio as log_gamma_ratio

__all__ = [
    "conditional",
    "huggins",
    "residual",
    "truncated_moment",
    "unconditional",
    "zero_truncated",
]
