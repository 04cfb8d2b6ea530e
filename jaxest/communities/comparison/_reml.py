"""A linear model for estimates with known errors, by restricted maximum likelihood.

An estimate is x·β, plus its own error, plus real variation between samples, plus an intercept that
the samples of one group share (Willis, Bunge and Whitman 2017).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxest.data import Floats, Ints

# A variance is sought on a grid of its logarithm, in units of the estimates' own, then refined.
_LOG_GRID = np.arange(-18.0, 8.0, 2.0)


class Mixed(NamedTuple):
    coefficients: Floats
    covariance: Floats
    residual_sum: float  # Weighted, so that it is about the residual degrees of freedom.
    deviance: float
    between_samples: float
    between_groups: float
    weights: Floats  # One over each sample's variance within its group.


def fit_mixed(x: Floats, y: Floats, errors: Floats, groups: Ints | None) -> Mixed:
    residuals = y - x @ np.linalg.lstsq(x, y)[0]
    unit: Any = max(np.mean(residuals**2), np.mean(errors**2), 1e-24 * np.mean(y**2), 1e-200)
    # A sample with no error of its own must not get an infinite weight.
    variances = np.maximum(errors**2, 1e-12 * unit)

    def at(between_samples: float, between_groups: float) -> Mixed:
        weights = 1 / (variances + between_samples)
        both = np.column_stack([x, y])
        log_determinant = -np.log(weights).sum()
        if groups is not None:  # Taking off part of each group's mean makes its rows independent.
            totals = np.bincount(groups, weights)
            sums = np.array([np.bincount(groups, weights * each) for each in both.T]).T
            shares = 1 - 1 / np.sqrt(1 + between_groups * totals)
            both = both - (sums * (shares / totals)[:, None])[groups]
            log_determinant += np.log1p(between_groups * totals).sum()
        upper: Any = np.linalg.qr(np.sqrt(weights)[:, None] * both, "r")
        inverse, residual_sum = np.linalg.inv(upper[:-1, :-1]), upper[-1, -1] ** 2
        log_determinant += 2 * np.log(np.abs(np.diag(upper)[:-1])).sum()
        deviance = log_determinant + residual_sum
        return Mixed(
            inverse @ upper[:-1, -1],
            inverse @ inverse.T,
            residual_sum,
            deviance,
            between_samples,
            between_groups,
            weights,
        )

    def best_within(between_groups: float) -> Mixed:
        return _best(lambda variance: at(variance, between_groups), unit)

    return best_within(0.0) if groups is None else _best(best_within, unit)


def _best(fit: Callable[[float], Mixed], unit: float) -> Mixed:
    """The fit with the least deviance, over a variance from 0 up."""
    from scipy.optimize import minimize_scalar

    def deviance(log: float) -> float:
        return fit(unit * np.exp(log)).deviance

    near = min(_LOG_GRID, key=deviance)
    found = minimize_scalar(
        deviance, bounds=(near - 2, near + 2), method="bounded", options={"xatol": 1e-8}
    )
    return min(fit(0.0), fit(unit * np.exp(found.x)), key=lambda each: round(each.deviance, 7))
