"""Exact samplers, and the one bootstrap. Internal."""

from jaxest.resampling._accepted import map_replicates
from jaxest.resampling._binomial import binomial
from jaxest.resampling._bits import key_of, normal_replicates, streams
from jaxest.resampling._multinomial import binomial_chain
from jaxest.resampling._replicates import replicate, replicate_tables
from jaxest.resampling._sampler import Populations
from jaxest.resampling._seeds import Seed, as_seed, is_key, seed_of
from jaxest.resampling._summary import (
    Summary,
    limit_ranks,
    summarise_on_host,
    tail_shares,
)

__all__ = [
    "Populations",
    "Seed",
    "Summary",
    "as_seed",
    "binomial",
    "binomial_chain",
    "is_key",
    "key_of",
    "limit_ranks",
    "map_replicates",
    "normal_replicates",
    "replicate",
    "replicate_tables",
    "seed_of",
    "streams",
    "summarise_on_host",
    "tail_shares",
]
