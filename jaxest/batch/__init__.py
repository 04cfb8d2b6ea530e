"""Resampling on the device, and running kernels over many tables at once. Internal."""

from jaxest.batch._cache import UnsafeFolderError, enable_cache
from jaxest.batch._compile import Program, as_one_routine
from jaxest.batch._derivatives import first_derivative_only, implicit_root
from jaxest.batch._evaluate import evaluate
from jaxest.batch._identity import fingerprint
from jaxest.batch._iterate import choose, iterate
from jaxest.batch._kernel import Fit, Kernel, classes_seen, first_status, select
from jaxest.batch._linear import Factors, factorise, solve_upper
from jaxest.batch._plan import blocks_of, current_plan
from jaxest.batch._replicates import replicate
from jaxest.batch._sampler import Populations
from jaxest.batch._summary import Summary, limit_ranks, summarise_on_host, tail_shares
from jaxest.batch._threads import current_device

__all__ = [
    "Factors",
    "Fit",
    "Kernel",
    "Populations",
    "Program",
    "Summary",
    "UnsafeFolderError",
    "as_one_routine",
    "blocks_of",
    "choose",
    "classes_seen",
    "current_device",
    "current_plan",
    "enable_cache",
    "evaluate",
    "factorise",
    "fingerprint",
    "first_derivative_only",
    "first_status",
    "implicit_root",
    "iterate",
    "limit_ranks",
    "replicate",
    "select",
    "solve_upper",
    "summarise_on_host",
    "tail_shares",
]
