"""Plots, with the extra `plot`. Each draws on `ax` or on a new figure, and returns the Axes.

None changes the backend or `rcParams`. What a plot leaves out is counted under its x axis, and
input that it cannot use raises `InputError`. Names are drawn as plain text. For `Profiles`, give
`data.margin(k)` or `data.pool()` to `log_ratio`, `ratio`, `fitted` and `gradient`. Rows of
`jaxest.table` hold replicates and chains only with `keep_replicates=True`. `bounds` compiles for a
few seconds at each order.
"""

from jaxest.report import (
    autocorrelation,
    bounds,
    completeness,
    curve,
    distribution,
    effects,
    fitted,
    forest,
    gradient,
    groups,
    heatmap,
    log_ratio,
    models,
    profile,
    ratio,
    rootogram,
    sample_forest,
    shares,
    strata,
    sweep,
    sweep_map,
    trace,
    upset,
)

__all__ = [
    "autocorrelation",
    "bounds",
    "completeness",
    "curve",
    "distribution",
    "effects",
    "fitted",
    "forest",
    "gradient",
    "groups",
    "heatmap",
    "log_ratio",
    "models",
    "profile",
    "ratio",
    "rootogram",
    "sample_forest",
    "shares",
    "strata",
    "sweep",
    "sweep_map",
    "trace",
    "upset",
]
