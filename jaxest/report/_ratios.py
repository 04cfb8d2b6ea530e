"""Heterogeneity as the frequencies show it, before any model is fitted."""

import numpy as np

from jaxest.common import InputError, percent
from jaxest.data import Floats, Frequencies, Samples, integer
from jaxest.pure.driver import Settings
from jaxest.report._arguments import log_base, one_table
from jaxest.report._axes import BLUE, GUIDE, RED, Axes, axes, counted, label, legend, whole_ticks


def log_ratio(
    data: Frequencies | Samples,
    *,
    max_count: int = 12,
    level: float = 0.95,
    ax: "Axes | None" = None,
) -> Axes:
    """H(j) = log f_j - log h(j) - j log λ0 against j (Mao and Lindsay 2001a, section 3.1).

    h(j) is 1/j!, or C(M, j) for M occasions. H is straight if all classes are alike, and convex
    if they differ. λ0 only tilts it, and is chosen to level the first two neighbouring points:
    if they are f1 and f2, their height is the log of Chao's unseen count. The bars are the exact
    Poisson limits of each f_j. A frequency that is zero or pooled has no point.
    """
    from scipy.special import gammaincinv

    data, share = one_table(data, "log_ratio"), (1 - Settings(level=level).level) / 2
    j, f = _frequencies(data, max_count)
    if np.isnan(f).all():
        raise InputError(f"The log-ratio plot needs a class with an exact count up to {max_count}.")
    heights = np.log(f) - log_base(j, data.occasions)
    slopes = np.diff(heights)
    heights -= j * next(iter(slopes[np.isfinite(slopes)]), 0.0)
    limits = np.log([gammaincinv(f, share) / f, gammaincinv(f + 1, 1 - share) / f])
    ax = axes(ax)
    _points(ax, j, heights, heights[None, :] + limits, level)
    if np.isfinite(slopes[:1]).any():
        ax.axhline(heights[0], **GUIDE, label="all alike")
        ax.plot(0, heights[0], "D", color=RED, markersize=5, label="Chao's bound")
    label(ax, "Count j", "Log ratio H(j)", left_out(data, max_count))
    legend(ax)
    return ax


def ratio(
    data: Frequencies | Samples,
    *,
    max_count: int = 12,
    level: float = 0.95,
    ax: "Axes | None" = None,
) -> Axes:
    """(j + 1) f_{j+1}/f_j against j, divided by M - j for M occasions.

    It estimates the mean rate, or odds, of the classes seen j times: level if all classes are
    alike, and rising if they differ. The bars are exact binomial limits, given f_j + f_{j+1}.
    A ratio with a frequency that is zero or pooled has no point.
    """
    from scipy.special import betaincinv

    data, share = one_table(data, "ratio"), (1 - Settings(level=level).level) / 2
    counts, f = _frequencies(data, max_count)
    j, this, following = counts[:-1], f[:-1], f[1:]
    factor = (j + 1) / (data.occasions - j if data.occasions else 1)
    ratios = factor * following / this
    if np.isnan(ratios).all():
        raise InputError(
            f"The ratio plot needs two neighbouring counts up to {max_count} that both occur and "
            "are not pooled."
        )
    low, high = betaincinv(following, this + 1, share), betaincinv(this, following + 1, share)
    ax = axes(ax)
    _points(ax, j, ratios, np.array([factor * low / (1 - low), factor * (1 - high) / high]), level)
    ax.axhline(ratios[np.isfinite(ratios)][0], **GUIDE, label="all alike")
    ax.set_yscale("log")  # Or the bars of the smallest frequencies would flatten the rest.
    _log_ticks(ax)
    name = "(j + 1) f(j + 1) / " + ("((M − j) f(j))" if data.occasions else "f(j)")
    label(ax, "Count j", name, left_out(data, max_count))
    legend(ax)
    return ax


def left_out(data: Frequencies, last: int) -> str:
    """The remark on classes that are pooled, or seen more than `last` times."""
    last = min(last, data.tail - 1) if data.tail else last
    beyond = int(data.frequencies[data.counts > last].sum())
    pooled = " (pooled)" if data.tail == last + 1 else ""
    classes = counted(beyond, "class", "classes")
    return f"Not shown: {classes} above {last}{pooled}" if beyond else ""


def _frequencies(data: Frequencies, max_count: int) -> tuple[Floats, Floats]:
    """1, 2, ... and their frequencies. NaN for a zero breaks the line there."""
    shown = (data.counts <= integer(max_count, "max_count", 2, 10_000)) & (data.counts != data.tail)
    f = np.full(data.counts[shown].max(initial=0), np.nan)
    f[data.counts[shown] - 1] = data.frequencies[shown]
    return np.arange(1.0, len(f) + 1), f


def _points(ax: Axes, j: Floats, values: Floats, limits: Floats, level: float) -> None:
    seen = np.isfinite(values)
    ax.vlines(j[seen], *limits[:, seen], color=BLUE, linewidth=1, gid="limits")
    name = f"data, {percent(level)} limits"
    ax.plot(j, values, "o-", color=BLUE, markersize=4, linewidth=1, label=name, gid="values")
    whole_ticks(ax.xaxis)


def _log_ticks(ax: Axes) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    low, high = ax.get_ylim()
    steps = (1, 2, 5) if high < 300 * low else (1,)
    ax.yaxis.set_major_locator(LogLocator(subs=steps) if high > 6 * low else MaxNLocator(5))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter("{x:g}")
