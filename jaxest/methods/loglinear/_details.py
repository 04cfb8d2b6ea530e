"""What a log-linear fit shows in `details`."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np

from jaxest.common import Status
from jaxest.data import Floats, namespace
from jaxest.methods.loglinear._designs import Design
from jaxest.methods.loglinear._newton import VANISHED
from jaxest.methods.loglinear._search import Score
from jaxest.methods.loglinear._terms import model_name
from jaxest.runtime import Fit


def standard_errors(score: Score) -> Floats:
    """Of the size: the unseen count's own chance, and the error of its mean."""
    with np.errstate(all="ignore"):
        xp = namespace(score.log_unseen)
        unseen = xp.exp(score.log_unseen)
        return xp.where(score.exists, xp.sqrt(unseen + unseen**2 * score.variance), np.nan)


def model_rows(design: Design | None, scores: Score, fit: Fit, cells: int) -> list[dict[str, Any]]:
    """A row for each model that was fitted. `design` is None for the behavioural model."""
    seen, parameters = float(fit.extra["seen"]), scores.included.sum(axis=1)
    log_likelihoods = scores.value + fit.extra["constant"]
    with np.errstate(all="ignore"):
        sizes = np.where(scores.exists, seen + np.exp(scores.log_unseen), np.nan)
    columns = {
        "model": [_name(design, tuple(included)) for included in scores.included.tolist()],
        "size": sizes.tolist(),
        "se": standard_errors(scores).tolist(),
        "deviance": np.maximum(2 * (fit.extra["saturated"] - log_likelihoods), 0).tolist(),
        "freedom": [cells - count for count in parameters.tolist()],
        "aic": (2 * parameters - 2 * log_likelihoods).tolist(),
        "bic": (np.log(seen) * parameters - 2 * log_likelihoods).tolist(),
        "status": [Status.OK if each else Status.NO_ESTIMATE for each in scores.exists.tolist()],
    }
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return list(compress(rows, parameters))


@lru_cache(maxsize=2**13)
def _name(design: Design | None, included: tuple[bool, ...]) -> str:
    if design is None:
        return "Mb"
    if design.equal:
        return "M0" if design.heterogeneity == "none" else f"Mh {design.heterogeneity}"
    name = model_name(compress(design.terms, included[design.term_columns]), design.lists)
    return name if design.heterogeneity == "none" else f"{name} {design.heterogeneity}"


def coefficients(design: Design, names: Sequence[str], fit: Fit) -> dict[str, dict[str, float]]:
    """That of two lists which never overlap is -∞."""
    labels = ["intercept", *(["lists"] if design.equal else names)]
    labels += [":".join(names[k] for k in term) for term in design.terms]
    count = design.by_captures.shape[1]
    chaos = design.heterogeneity == "chao"
    labels += [f"heterogeneity {k + 3}" if chaos else "heterogeneity" for k in range(count)]
    vanished = fit.extra["beta"] == VANISHED
    values = np.where(vanished, -np.inf, fit.extra["beta"]).tolist()
    errors = np.where(vanished, np.nan, np.sqrt(np.abs(fit.extra["variances"]))).tolist()
    rows = zip(labels, values, errors, fit.extra["chosen"].included, strict=True)
    return {label: {"value": value, "se": se} for label, value, se, included in rows if included}
