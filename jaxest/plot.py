"""Plots, with the extra `plot`. Each draws on `ax` or on a new figure, and returns the Axes."""

from jaxest.report._draws import autocorrelation, distribution, trace
from jaxest.report._fits import fitted, gradient
from jaxest.report._intervals import bounds, forest
from jaxest.report._ratios import log_ratio, ratio
from jaxest.report._sweep import sweep

__all__ = [
    "autocorrelation",
    "bounds",
    "distribution",
    "fitted",
    "forest",
    "gradient",
    "log_ratio",
    "ratio",
    "sweep",
    "trace",
]
