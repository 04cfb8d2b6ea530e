"""How well a method did on many data sets of one known size."""

from typing import Any

import numpy as np

from jaxest.data._validate import Floats


def score(size: int, columns: dict[str, Any]) -> dict[str, Any]:
    """The scores, each followed by its Monte Carlo standard error."""
    estimates = columns["estimate"]
    valued, finite = estimates[~np.isnan(estimates)], estimates[np.isfinite(estimates)]
    # A failed fit's interval runs from the number seen to infinity; that earns no coverage.
    limited = columns["interval"] != "none"
    centre = _median(valued)
    square, square_se = _mean((finite - size) ** 2)
    with np.errstate(invalid="ignore"):
        scores = {
            "median": centre,
            "bias": _mean(finite - size),
            "rmse": (square**0.5, square_se / (2 * square**0.5) if square else square_se),
            "mad": _median(np.where(valued == centre[0], 0.0, np.abs(valued - centre[0]))),
            "coverage": _mean(limited & (columns["lower"] <= size) & (size <= columns["upper"])),
            "lower_coverage": _mean(limited & (columns["lower_limit"] <= size)),
            "width": _median((columns["upper"] - columns["lower"])[limited]),
        }
    return {
        **{name: value for name, (value, _) in scores.items()},
        "failed": int(np.count_nonzero(columns["status"] != "ok")),
        "infinite": int(np.count_nonzero(np.isinf(estimates))),
        "datasets": len(estimates),
        **{f"{name}_se": se for name, (_, se) in scores.items()},
    }


def _mean(values: Floats) -> tuple[float, float]:
    count = len(values)
    mean = float(values.mean()) if count else np.nan
    return mean, float(values.std(ddof=1) / count**0.5) if count > 1 else np.nan


def _median(values: Floats) -> tuple[float, float]:
    """The error is a quarter of the span of the order statistics two deviations either side."""
    if len(values) < 2:
        return (float(values[0]) if len(values) else np.nan), np.nan
    ordered = np.sort(values)
    low = max(round((len(values) - 1) / 2 - len(values) ** 0.5), 0)
    span = ordered[-1 - low] - ordered[low] if np.isfinite(ordered[-1 - low]) else np.inf
    return float(np.median(ordered)), float(span / 4)
