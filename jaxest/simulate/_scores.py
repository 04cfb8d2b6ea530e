"""How well a method did on many data sets of a known truth."""

from typing import Any

import numpy as np

from jaxest.data import Arrays, Floats, Mask

# A limit that is the truth but for this share of it holds it.
_ROUNDING = 1e-12


def score(truths: Any, columns: Arrays) -> dict[str, float]:
    """The scores, each followed by its Monte Carlo standard error."""
    estimates = columns["estimate"]
    valued, errors = estimates[~np.isnan(estimates)], estimates - truths
    errors = errors[np.isfinite(errors)]
    ok = columns["status"] == "ok"
    # A failed fit's interval may run from the number seen to infinity; that earns no coverage.
    limited = ok & (columns["interval"] != "none")
    # A method that gives no interval has no coverage, which is not a coverage of zero.
    judged = np.full(len(ok), limited.any() or not ok.any())
    least, most = truths - _ROUNDING * abs(truths), truths + _ROUNDING * abs(truths)
    covered = limited & (columns["lower"] <= most) & (least <= columns["upper"])
    one_sided = judged & ~np.isnan(columns["lower_limit"]).all()
    centre = _median(valued)
    square, square_se = _mean(errors**2)
    with np.errstate(invalid="ignore"):
        scores = {
            "median": centre,
            "bias": _mean(errors),
            "rmse": (square**0.5, square_se / (2 * square**0.5) if square else square_se),
            "mad": (np.inf, np.inf) if np.isinf(centre[0]) else _median(abs(valued - centre[0])),
            "coverage": _mean(covered[judged]),
            "lower_coverage": _mean((limited & (columns["lower_limit"] <= most))[one_sided]),
            "width": _median((columns["upper"] - columns["lower"])[limited]),
        }
    return {
        **{name: value for name, (value, _) in scores.items()},
        "failed": int(np.count_nonzero(~ok)),
        "infinite": int(np.count_nonzero(np.isinf(estimates))),
        "datasets": len(estimates),
        **{f"{name}_se": se for name, (_, se) in scores.items()},
    }


def _mean(values: Floats | Mask) -> tuple[float, float]:
    count = len(values)
    mean = float(values.mean()) if count else np.nan
    return mean, float(values.std(ddof=1) / count**0.5) if count > 1 else np.nan


def _median(values: Floats) -> tuple[float, float]:
    """The median's rank varies by √n/2; the order statistics near it give the slope in rank."""
    if len(values) < 2:
        return (float(values[0]) if len(values) else np.nan), np.nan
    ordered = np.sort(values)
    reach = min(len(values) ** 0.5, len(values) / 4)
    low = round((len(values) - 1) / 2 - reach)
    span = ordered[-1 - low] - ordered[low] if np.isfinite(ordered[-1 - low]) else np.inf
    return float(np.median(ordered)), float(
        span / (len(values) - 1 - 2 * low) * len(values) ** 0.5 / 2
    )
