"""The ensemble on lists: real tables of known total, and simulated independent lists."""

from itertools import product
from typing import Any

import numpy as np
from _real import Case, cases, scores
from _timing import at_least, at_most, header

import jaxest
from jaxest.methods.ensemble import on_lists
from jaxest.simulate import Lists, Setting, sweep

SHIPPED = on_lists.PRIORS
GRID = [
    SHIPPED._replace(dependence=mean, allowance=allowance, allowance_sd=spread)
    for mean, allowance, spread in product((0, 0.15, 0.3, 0.45), (0, 0.2, 0.4), (0.1, 0.2, 0.4))
]
CHANCES = [(0.3, 0.4), (0.05, 0.1, 0.15), (0.2, 0.3, 0.4), (0.5, 0.6, 0.7), (0.1,) * 5, (0.3,) * 4]
DATASETS = 200


def limits(tables: Any, method: str = "ensemble") -> Any:
    rows = jaxest.table(tables, method, replicates=0)
    return np.array([(row.size, row.lower, row.upper) for row in rows])


def interval_score(found: Any, truths: Any) -> Any:
    """Gneiting and Raftery's (2007), in logs: the width, plus 40 times the distance of a miss."""
    _, lower, upper = np.minimum(np.log(found / truths[:, None]), 10).T
    return upper - lower + 40 * (np.maximum(lower, 0) - np.minimum(upper, 0))


def cross_validated(chosen: list[Case], truths: Any) -> Any:
    """Each source's tables, with the priors that score best on the other sources."""
    by_priors = []
    for on_lists.PRIORS in GRID:
        by_priors.append(limits([case.data for case in chosen]))
    on_lists.PRIORS = SHIPPED
    losses = np.array([interval_score(found, truths) for found in by_priors])
    sources = np.array([case.name.partition("_")[0] for case in chosen])
    best = [losses[:, sources != source].mean(axis=1).argmin() for source in sources]
    return np.array([by_priors[priors][row] for row, priors in enumerate(best)])


if __name__ == "__main__":
    header()
    real = cases("lists")
    known = np.array([case.truth for case in real])
    for title, found in (
        ("as shipped", limits([case.data for case in real])),
        ("cross-validated", cross_validated(real, known)),
    ):
        error, coverage, width = scores(found, known)
        at_most(f"{len(real)} real tables, {title}: error", error, 0.45)
        at_least("  coverage", coverage, 0.9)
        at_most("  width", width, 5.5)
    settings = [Setting(str(chances), Lists(chances)) for chances in CHANCES]
    rows = sweep(settings, (500, 20_000), "ensemble", datasets=DATASETS).to_pandas()
    for (chances, size), own in rows.groupby(["setting", "size"], sort=False):
        found = own[["estimate", "lower", "upper"]].to_numpy()
        _, coverage, width = scores(found, own["truth"].to_numpy())
        at_least(f"{size:,} on {chances}, width {width:.2f}: coverage", coverage, 0.93)
