"""Exact samplers, and the one bootstrap. Internal."""

from jaxest.resampling._accepted import NO_DERIVATIVE, map_replicates
from jaxest.resampling._binomial import binomial
from jaxest.resampling._bits import key_of, normal_replicates, streams
from jaxest.resampling._community import (
    DENSE,
    RARE,
    Community,
    Groups,
    as_histograms,
    chi_square,
    draw_sample,
    on_shared_counts,
)
from jaxest.resampling._influence import (
    Spread,
    spread_of_draws,
    spread_of_sightings,
    with_units_redrawn,
)
from jaxest.resampling._intervals import INTERVALS, limits_by, student_factor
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
    "DENSE",
    "INTERVALS",
    "NO_DERIVATIVE",
    "RARE",
    "Community",
    "Groups",
    "Populations",
    "Seed",
    "Spread",
    "Summary",
    "as_histograms",
    "as_seed",
    "binomial",
    "binomial_chain",
    "chi_square",
    "draw_sample",
    "is_key",
    "key_of",
    "limit_ranks",
    "limits_by",
    "map_replicates",
    "normal_replicates",
    "on_shared_counts",
    "replicate",
    "replicate_tables",
    "seed_of",
    "spread_of_draws",
    "spread_of_sightings",
    "streams",
    "student_factor",
    "summarise_on_host",
    "tail_shares",
    "with_units_redrawn",
]
