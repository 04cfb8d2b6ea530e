"""Limits for the unseen count at which a profile log-likelihood has fallen by z²/2."""

import math
from collections.abc import Callable
from functools import cache
from statistics import NormalDist

import numpy as np

from jaxest.data import Floats
from jaxest.resampling import tail_shares

# Beyond this many units, rounding hides the fall of the likelihood.
_FARTHEST = math.log(1e13)


def profile_limits(
    log_likelihood: Callable[[float], float], unseen: float, log_error: float, level: float
) -> Floats:
    """`unseen` is near the maximum, and `log_error` is about the standard error of its log."""
    from scipy.optimize import brentq, minimize_scalar

    at = cache(lambda t: log_likelihood(math.expm1(t)))
    centre, stride = math.log1p(unseen), min(max(log_error, 1 / math.sqrt(unseen + 1)), 1.0)
    bounds = max(centre - 4 * stride, 0.0), centre + stride
    options = {"xatol": 1e-4 * stride}
    peak = minimize_scalar(lambda t: -at(t), bounds=bounds, method="bounded", options=options).x
    peak = max(peak, 0.0, key=at) if bounds[0] == 0 else peak

    def limit(share: float) -> float:
        z = NormalDist().inv_cdf(share)
        near, end, floor = peak, _FARTHEST if z > 0 else 0.0, at(peak) - z * z / 2
        while near != end:
            far = min(near + 2 * stride, end) if z > 0 else max(near - 2 * stride, end)
            if at(far) < floor:
                return math.expm1(brentq(lambda t: at(t) - floor, near, far, xtol=1e-7 * stride))
            near = far
        return math.inf if z > 0 else 0.0

    return np.array([limit(share) for share in tail_shares(level)])
