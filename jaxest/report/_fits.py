"""How well a fitted model matches the data."""

import numpy as np

from jaxest.common import InputError, percent
from jaxest.data import Floats, Frequencies, Ints, Samples, integer
from jaxest.estimates import Estimate
from jaxest.report._arguments import lacking, log_base, table_and_fit
from jaxest.report._axes import (
    BLUE,
    GUIDE,
    PALE,
    RED,
    Axes,
    axes,
    counted,
    label,
    legend,
    plain_ticks,
    whole_ticks,
)
from jaxest.report._ratios import left_out

# A good fit's gradient function is within a hair of 1 for long stretches, so that is magnified.
_FINE, _TICKS = 2e-4, (0, 0.9, 0.99, 0.999, 1, 1.001, 1.01, 1.1, 2, 10)


def fitted(
    data: Frequencies | Samples, fit: Estimate, *, max_count: int = 30, ax: "Axes | None" = None
) -> Axes:
    """The frequencies as bars, and what a model expects of them as points.

    For `bayes` the points are posterior predictive means, with their limits. The scale is
    logarithmic above 1.
    """
    data, fit = table_and_fit(data, fit, "fitted")
    max_count = integer(max_count, "max_count", 1, 10_000)
    predictive = fit.details.get("predictive")
    expected = dict(enumerate(predictive["mean"], 1)) if predictive else fit.details.get("fitted")
    if not expected:
        raise lacking(fit, "fitted", "fitted frequencies, as from poisson, npmle, mle or bayes")
    j = np.array([count for count in expected if count <= max_count], int)
    if not len(j):
        raise InputError(f"No count up to {max_count} was fitted. Raise max_count.")
    shown = data.counts <= j.max()
    ax = axes(ax)
    ax.bar(data.counts[shown], data.frequencies[shown], color=PALE, label="observed")
    name = f"predicted, {percent(fit.level)} limits" if predictive else "fitted"
    ax.plot(j, [expected[k] for k in j], "o", color=RED, markersize=4, label=name, gid="values")
    if predictive:
        ax.vlines(j, predictive["lower"][j - 1], predictive["upper"][j - 1], RED, gid="limits")
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    ax.set_ylim(0, 1.5 * max(ax.dataLim.y1, 1))
    whole_ticks(ax.xaxis)
    plain_ticks(ax.yaxis)
    label(ax, "Count j", "Classes", left_out(data, int(j.max())))
    legend(ax)
    return ax


def gradient(data: Frequencies | Samples, fit: Estimate, *, ax: "Axes | None" = None) -> Axes:
    """d(λ) = Σ f_j P(j | λ)/(n P(j)) (Kuhnert et al. 2008, equation 8).

    P is conditional on a count from 1 to the fit's cutoff, and n counts those classes. The fit is
    the NPMLE if and only if d is nowhere above 1; d is then 1 at each support point. The scale
    is stretched near 1.
    """
    from scipy.special import logsumexp

    data, fit = table_and_fit(data, fit, "gradient")
    if "support" not in fit.details or "penalty" in fit.details:
        raise lacking(fit, "gradient", "an unpenalised mixture, from npmle, mixture or poisson")
    support, weights, cutoff = (fit.details[key] for key in ("support", "weights", "cutoff"))
    read = data.counts <= (cutoff or data.counts[-1])
    j, f, m = data.counts[read], data.frequencies[read], data.occasions

    # Under a cutoff a support point can lie at infinity, far off any useful axis.
    reach = 1.5 * j[-1] + 1
    end = 1.0 if m else max(reach, 1.2 * support[support < 100 * reach].max(initial=0))
    near = support[support <= end]
    grid = end * np.linspace(0, 1, 400) ** 2 if m else np.expm1(np.linspace(0, np.log1p(end), 400))
    x = np.union1d(grid, near)
    mixture = logsumexp(_log_cells(support, j, m, cutoff), b=weights[:, None], axis=0)
    logs = logsumexp(_log_cells(x, j, m, cutoff) - mixture, b=f / f.sum(), axis=1)
    d = np.exp(np.minimum(logs, 700))

    ax = axes(ax)
    ax.axhline(1, **GUIDE)
    ax.plot(x, np.minimum(d, 1e6), color=BLUE, label="gradient function", gid="values")
    heights = d[np.searchsorted(x, near)]
    ax.plot(near, heights, "o", color=RED, label="support", clip_on=False, gid="support")
    if not m:
        ax.set_xscale("symlog", linthresh=1, linscale=0.5)
    ax.set_yscale("function", functions=(_stretch, lambda y: 1 + _FINE * np.sinh(y)))
    ax.set_yticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    ax.set(xlim=(0, end), ylim=(0, np.clip(2 * d.max() - 1, 1.002, _TICKS[-1])))
    plain_ticks(ax.xaxis)
    far = len(support) - len(near)
    label(
        ax,
        "Probability of detection" if m else "Rate",
        "Gradient function",
        "Highest value: " + ("over 1e300" if d.max() > 1e300 else f"{d.max():.5g}"),
        f"{counted(far, 'support point')} beyond the axis" if far else "",
    )
    legend(ax)
    return ax


def _stretch(d: Floats) -> Floats:
    return np.arcsinh((d - 1) / _FINE)


def _log_cells(points: Floats, counts: Ints, occasions: int | None, cutoff: int | None) -> Floats:
    """log P(j | λ, 1 ≤ j ≤ cutoff), with a row a point and a column a count."""
    from scipy.special import logsumexp

    # Just inside the ends, the formula gives the limits there.
    x = np.clip(points, 1e-30, 1 - 1e-15 if occasions else 1e30)[:, None]
    x = x / (1 - x) if occasions else x

    def terms(j: Ints) -> Floats:
        return log_base(j, occasions) + j * np.log(x)

    if cutoff:
        return terms(counts) - logsumexp(terms(np.arange(1, cutoff + 1)), axis=1, keepdims=True)
    rate = occasions * np.log1p(x) if occasions else x
    return terms(counts) - rate - np.log(-np.expm1(-rate))
