"""The arguments of plots, checked."""

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError
from jaxest.data import Data, Floats, Frequencies, Profiles, Samples
from jaxest.estimates import Estimate, one_sample


def one_table(data: Data | Samples, plot: str) -> Frequencies:
    table = one_sample(data)[1][0]
    if isinstance(table, Profiles):
        raise InputError(
            f"{plot} needs Frequencies, not Profiles. Use data.margin(k) for one subsample, or "
            "data.pool() for Poisson subsamples together."
        )
    return table


def one_fit(fit: object, plot: str) -> Estimate:
    if not isinstance(fit, Estimate):
        raise InputError(
            f"{plot} needs one Estimate, from jaxest.estimate, not {type(fit).__name__}."
        )
    return fit


def table_and_fit(data: Data | Samples, fit: object, plot: str) -> tuple[Frequencies, Estimate]:
    table, fit = one_table(data, plot), one_fit(fit, plot)
    if table.observed != fit.observed:
        raise InputError(
            f"{plot} needs the data that were fitted: these have {table.observed:,} classes, and "
            f"the fit has {fit.observed:,}."
        )
    return table, fit


def lacking(fit: Estimate, plot: str, needs: str) -> InputError:
    status = "" if fit.status == "ok" else f", with the status {fit.status},"
    return InputError(f"{plot} needs {needs}. This fit of {fit.method}{status} has none.")


def log_base(counts: ArrayLike, occasions: int | None) -> Floats:
    """log h(j), where h(j) is 1/j! or C(M, j)."""
    from scipy.special import betaln, gammaln

    j = np.asarray(counts, float)
    if occasions is None:
        return -gammaln(j + 1)
    return -np.log1p(occasions) - betaln(occasions - j + 1, j + 1)
