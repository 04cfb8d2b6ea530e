"""Exact samplers, and the one bootstrap. Internal."""

from jaxest.resampling._replicates import replicate
from jaxest.resampling._sampler import Populations
from jaxest.resampling._summary import Summary, limit_ranks, summarise_on_host, tail_shares

__all__ = ["Populations", "Summary", "limit_ranks", "replicate", "summarise_on_host", "tail_shares"]
