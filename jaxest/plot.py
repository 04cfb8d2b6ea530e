"""Plots, with the extra `plot`. Each draws on `ax` or on a new figure, and returns the Axes."""

from jaxest.report import (
    autocorrelation,
    bounds,
    curve,
    distribution,
    fitted,
    forest,
    gradient,
    log_ratio,
    ratio,
    sweep,
    trace,
)

__all__ = [
    "autocorrelation",
    "bounds",
    "curve",
    "distribution",
    "fitted",
    "forest",
    "gradient",
    "log_ratio",
    "ratio",
    "sweep",
    "trace",
]
