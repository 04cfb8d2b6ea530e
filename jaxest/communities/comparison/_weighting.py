"""Weights for the samples of a comparison, which must not depend on their own luck.

A richness that came out high also gets a large estimated error. Weighting by those errors pulls
each group down, the more so the shallower it is, and that passes for a difference.
"""

import numpy as np

from jaxest.common import Note
from jaxest.communities.comparison._reml import Mixed, fit_mixed
from jaxest.data import Floats, Ints

# Errors follow the values if their correlation has a p-value below this. It matters if the weights
# move an effect by this share of its standard error.
_FOLLOWS, _MATTERS = 0.2, 0.25

_EQUAL_WEIGHTS = Note(
    "equal-weights",
    "The errors go with the estimates themselves, so weighting by them would bias the effects. "
    "All samples count alike instead.",
    "Give the counts themselves, if you have them, to have deeper samples count for more.",
)


def fit_fairly(
    x: Floats, y: Floats, errors: Floats, efforts: Floats | None, groups: Ints | None
) -> tuple[Mixed, list[Note]]:
    if efforts is not None:
        return fit_mixed(x, y, _expected_errors(errors, efforts), groups), []
    weighted = fit_mixed(x, y, errors, groups)
    if not _follow_the_values(x, y, errors):
        return weighted, []
    alike = fit_mixed(x, y, np.full(len(y), np.sqrt(np.mean(errors**2))), groups)
    shifts = np.abs(weighted.coefficients - alike.coefficients) / np.diag(alike.covariance) ** 0.5
    effects = np.ptp(x, axis=0) > 0
    return (alike, [_EQUAL_WEIGHTS]) if (shifts[effects] > _MATTERS).any() else (weighted, [])


def _expected_errors(errors: Floats, efforts: Floats) -> Floats:
    """From the effort alone: a power law, with the errors' own mean square."""
    logs = np.log(efforts) - np.mean(np.log(efforts))
    known = errors > 0
    if known.sum() < 3 or np.ptp(logs[known]) < 1e-9:
        return np.full(len(errors), np.sqrt(np.mean(errors**2)))
    # An error does not rise with effort, nor fall faster than its square root.
    power = np.clip(np.polyfit(logs[known], np.log(errors[known]), 1)[0], -0.5, 0)
    shape = np.exp(power * logs)
    return shape * np.sqrt(np.mean((errors / shape) ** 2))


def _follow_the_values(x: Floats, y: Floats, errors: Floats) -> bool:
    """By the partial correlation of the two, given the covariates."""
    from scipy.special import betainc

    freedom = len(y) - x.shape[1] - 1
    logs = np.log(np.maximum(errors, 1e-6 * errors.max() + 1e-300))
    # Each residual is taken in units of the error that is usual for its covariates.
    gaps = logs - x @ np.linalg.lstsq(x, logs)[0]
    residuals = (y - x @ np.linalg.lstsq(x, y)[0]) / np.exp(logs - gaps - logs.max())
    if freedom < 1 or gaps @ gaps < 1e-12 or not residuals.any():
        return False
    share = (gaps @ residuals) ** 2 / ((gaps @ gaps) * (residuals @ residuals))
    return bool(betainc(freedom / 2, 0.5, max(1 - share, 0)) < _FOLLOWS)
