"""The bootstrap of a statistic: BCa beside the percentiles, and beside SciPy's."""

from functools import partial
from typing import Any

import numpy as np
from _timing import at_least, at_most, header, once, show, side_by_side
from scipy import stats

import jaxest
from jaxest import pure

CLASSES, REPLICATES = 10_000, 9_999


def shannon(h: pure.Histogram) -> Any:
    return pure.hill(h, 1)


def of_counts(counts: Any, axis: int) -> Any:
    total = counts.sum(axis=axis)
    return total * np.exp(-(counts * np.log(counts)).sum(axis=axis) / total)


if __name__ == "__main__":
    header()
    counts = np.ceil(np.random.default_rng(0).lognormal(0.5, 1, CLASSES))
    data, warm = jaxest.Frequencies.from_counts(counts), {}
    for resample in ("classes", "individuals"):
        run = partial(jaxest.bootstrap, data, shannon, replicates=REPLICATES, resample=resample)
        jobs = {name: partial(run, interval=name) for name in ("percentile", "bca", "t")}
        for name, job in jobs.items():
            show(f"{resample}, {name}, first call", once(job))
        warm[resample] = times = dict(
            zip(jobs, side_by_side(*jobs.values(), rounds=15), strict=True)
        )
        for name, seconds in times.items():
            show(f"  {name}, warm", seconds)
        at_most("  BCa over the percentiles", times["bca"] / times["percentile"], 1.5)
    scipy = partial(stats.bootstrap, [counts], of_counts, n_resamples=REPLICATES, batch=100, rng=0)
    (theirs,) = side_by_side(scipy, rounds=3)
    at_least(f"times as fast as SciPy's {theirs:.2f} s", theirs / warm["classes"]["bca"], 100)
