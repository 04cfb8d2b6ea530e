"""From replicates to limits (Davison and Hinkley 1997), on the host or in a trace."""

from statistics import NormalDist
from typing import Any

import numpy as np

from jaxest.data import namespace
from jaxest.numerics import bisect, special
from jaxest.resampling._summary import (
    limit_ranks,
    ranks_of,
    summarise_on_device,
    summarise_on_host,
    tail_shares,
)

INTERVALS = ("percentile", "basic", "bca", "t")
# With so many degrees of freedom, Student's law is the normal one.
_AS_NORMAL = 1e5
_HIGHEST_LOG, _HALVINGS = 32.0, 38


def limits_by(
    interval: str,
    level: float,
    values: Any,
    replicates: Any,
    *,
    acceleration: Any = None,
    error_ratios: Any = None,
) -> Any:
    """The lower, upper and one-sided lower limit, in a row for each of `values`.

    Args:
        replicates: a row for each value, in a world where that value is the truth.
        acceleration: for "bca", one for each value.
        error_ratios: for "t", the standard error of the value over that of each replicate.
    """
    xp, count, centres = namespace(replicates), replicates.shape[1], values[:, None]
    ranks = limit_ranks(count, level)
    with np.errstate(all="ignore"):
        if interval == "bca":
            ranks = ranks_of(_accelerated(level, centres, replicates, acceleration), count)
        elif interval != "percentile":
            errors = replicates - centres
            scaled = errors if interval == "basic" else errors * error_ratios
            replicates = centres - xp.where((errors == 0) | xp.isinf(errors), errors, scaled)
    none = np.zeros(replicates.shape, np.int8)
    if xp is np:
        return summarise_on_host(replicates, none, ranks).limits
    return summarise_on_device.function(None, replicates, none, count, ranks).limits


def student_factor(freedom: Any, level: float) -> Any:
    """Student's two-sided quantile over the normal one, by halving the range of its log."""
    xp, z = namespace(freedom), NormalDist().inv_cdf((1 + level) / 2)
    few = xp.minimum(freedom, _AS_NORMAL)

    def is_past(log_factor: Any) -> Any:
        square = (z * xp.exp(log_factor)) ** 2
        return ~(special(xp).betainc(few / 2, 0.5, few / (few + square)) > 1 - level)

    found = bisect(is_past, 0 * few, 0 * few + _HIGHEST_LOG, _HALVINGS)[0]
    return xp.where(freedom < _AS_NORMAL, xp.exp(found), 1.0)


def _accelerated(level: float, centres: Any, replicates: Any, acceleration: Any) -> Any:
    """Φ(z0 + (z0 + z)/(1 - a (z0 + z))) (Efron 1987), by limit and value. Ties count half."""
    xp, count = namespace(replicates), replicates.shape[1]
    functions = special(xp)
    below = ((replicates < centres).sum(axis=1) + (replicates == centres).sum(axis=1) / 2) / count
    bias = functions.ndtri(xp.clip(below, 0.5 / count, 1 - 0.5 / count))[None]
    z = bias + functions.ndtri(np.array(tail_shares(level)))[:, None]
    # Past its pole the formula would turn to the other tail.
    return functions.ndtr(bias + z / xp.maximum(1 - xp.nan_to_num(acceleration)[None] * z, 1e-9))
