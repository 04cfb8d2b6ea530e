"""`compare`: covariates of the samples in a study. Internal."""

from jaxest.communities.comparison._compare import compare
from jaxest.communities.comparison._comparison import Comparison
from jaxest.communities.comparison._contrasts import Contrast, Contrasts

__all__ = ["Comparison", "Contrast", "Contrasts", "compare"]
