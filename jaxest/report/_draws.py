"""Bootstrap replicates and posterior draws."""

import numpy as np

from jaxest.common import percent
from jaxest.data import Floats, integer
from jaxest.estimates import Estimate
from jaxest.report._arguments import lacking, one_fit
from jaxest.report._axes import (
    COLOURS,
    GUIDE,
    PALE,
    RED,
    Axes,
    axes,
    label,
    legend,
    plain_ticks,
    size_scale,
    whole_ticks,
)

_MOST_STEPS, _QUANTILES = 1000, 20_000


def distribution(fit: Estimate, *, ax: "Axes | None" = None) -> Axes:
    """A histogram of the size over bootstrap replicates, a bag or the posterior.

    The axis covers the interval and the central 99% of the finite values. Those beyond it, the
    infinite ones and those with no value are counted under it. For `ensemble` on lists, it shows
    the posterior, in which the unseen count is log-normal.
    """
    values = one_fit(fit, "distribution").replicates
    if is_exact := "log_sd" in fit.details:
        values = fit.observed + fit.unseen * np.exp(fit.details["log_sd"] * _normal_quantiles())
    if not len(values):
        needs = "replicates (set replicates above 0, and keep_replicates in jaxest.table)"
        raise lacking(fit, "distribution", needs)
    finite = values[np.isfinite(values)]
    centre = np.quantile(finite, [0.005, 0.995]) if len(finite) else ()
    ax = axes(ax)
    low, high = size_scale(ax, "x", [*centre, fit.size, fit.lower, fit.upper])
    edges = np.geomspace(low, high, 51) if ax.get_xscale() == "log" else np.linspace(low, high, 51)
    heights = np.histogram(finite, edges)[0].astype(float)
    if is_exact:
        heights = 100 * heights / len(values)
    ax.stairs(heights, edges, fill=True, color=PALE, gid="values")
    if np.isfinite(fit.size):
        ax.axvline(fit.size, color=RED, label="estimate", gid="size")
    for position, limit in enumerate(filter(np.isfinite, (fit.lower, fit.upper))):
        name = None if position else f"{percent(fit.level)} limits"
        ax.axvline(limit, **GUIDE, label=name, gid="limits")
    missing = {
        "infinite": np.isinf(values).sum(),
        "with no value": np.isnan(values).sum(),
        "beyond the axis": len(finite) - int(heights.sum()),
    }
    remark = ", ".join(f"{count:,} {kind}" for kind, count in missing.items() if count)
    noun = "Posterior draws" if "draws" in fit.details else "Replicates"
    if is_exact:
        noun, remark = "Posterior chance (%)", ""
    label(ax, "Number of classes", noun, remark and f"Of {len(values):,}: {remark}")
    ax.set_ylim(0, 1.05 * max(float(heights.max()), 1.0))
    whole_ticks(ax.yaxis)
    plain_ticks(ax.yaxis)
    legend(ax)
    return ax


def _normal_quantiles() -> Floats:
    from scipy.special import ndtri

    return ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)


def trace(fit: Estimate, *, ax: "Axes | None" = None) -> Axes:
    """The size along each chain of `bayes`. Chains that mixed well look alike, and like noise."""
    chains, remark = _chains(fit, "trace")
    stride = -(-chains.shape[1] // _MOST_STEPS)
    steps = np.arange(0, chains.shape[1], stride)
    ax = axes(ax)
    for chain, colour in zip(chains, COLOURS, strict=False):
        ax.plot(steps + 1, chain[steps], color=colour, linewidth=0.5, alpha=0.7, gid="values")
    size_scale(ax, "y", chains[:, steps])
    plain_ticks(ax.xaxis)
    thinned = f"One draw in {stride:,} is shown" if stride > 1 else ""
    r_hat = f"R-hat {fit.details['r_hat']:.3f}; a colour a chain"
    label(ax, "Draw", "Number of classes", r_hat, thinned, remark)
    return ax


def autocorrelation(fit: Estimate, *, max_lag: int = 40, ax: "Axes | None" = None) -> Axes:
    """The autocorrelation in each chain of `bayes`, of log N since N may have no variance."""
    chains, remark = _chains(fit, "autocorrelation")
    length = chains.shape[1]
    lags = np.arange(min(integer(max_lag, "max_lag", 1), length - 1) + 1)
    logs = np.log(chains)
    spectrum = np.fft.rfft(logs - logs.mean(axis=1, keepdims=True), 2 * length)
    sums = np.fft.irfft(np.abs(spectrum) ** 2)[:, lags]
    moving = np.ptp(logs, axis=1) > 0
    ax = axes(ax)
    ax.axhline(0, **GUIDE)
    for row in np.flatnonzero(moving):
        ax.plot(lags, sums[row] / sums[row, 0], color=COLOURS[row], linewidth=1, gid="values")
    whole_ticks(ax.xaxis)
    effective = f"Effective size {fit.details['effective_size']:,.0f}; a colour a chain"
    stuck = "" if moving.all() else f"Chains that never moved: {np.sum(~moving)}"
    label(ax, "Lag", "Autocorrelation of log size", effective, stuck, remark)
    return ax


def _chains(fit: Estimate, plot: str) -> tuple[Floats, str]:
    """As many chains as there are colours, and a remark if that is not all."""
    if "draws" not in one_fit(fit, plot).details:
        needs = "the chains of bayes (with keep_replicates, in jaxest.table)"
        raise lacking(fit, plot, needs)
    chains, most = np.asarray(fit.details["draws"]["size"], float), len(COLOURS)
    return chains[:most], f"The first {most} of {len(chains):,} chains" * (len(chains) > most)
