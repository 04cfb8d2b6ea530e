"""The jobs by which the accelerator plan is judged, those that matter most first."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from _agreement import CHAINS, FITS, FORMULAS, Standard

import jaxest
from jaxest import pure

Work = Callable[[], Any]


class Job(NamedTuple):
    prepare: Callable[[int], Work]  # Makes the data for a size, which is not timed.
    label: str  # With a place for the size.
    small: int  # The size of a rehearsal, and of a count of kernels.
    large: int  # The size for a card: some seconds on 16 cores.
    standard: Standard


def resampled(name: str, method: str, replicates: int) -> Work:
    return partial(jaxest.estimate, jaxest.datasets.load(name), method, replicates=replicates)


def of_samples(method: str, replicates: int | None, count: int) -> Work:
    rng = np.random.default_rng(0)
    samples = jaxest.Samples.from_matrix(rng.poisson(rng.gamma(2, 0.7, (count, 600))))
    return partial(jaxest.table, samples, method, replicates=replicates)


def sweep(datasets: int) -> Work:
    run = jaxest.simulate.sweep
    return partial(run, "wang-1", 2000, "moment", datasets=datasets, replicates=1000)


def bayes(posteriors: int) -> Work:
    """Each copy has more singletons than the last, so that no two answers are alike."""
    table = jaxest.datasets.load("traffic").to_dict()
    samples = [jaxest.Frequencies({**table, 1: table[1] + 5 * k}) for k in range(posteriors)]
    return partial(jaxest.table, samples, "bayes", keep_replicates=True)


def latent_class(chains: int) -> Work:
    method = f"latent-class:chains={chains}"
    return partial(jaxest.estimate, jaxest.datasets.load("hepatitis"), method)


def regression(replicates: int) -> Work:
    """On simulated units, since no bundled set has covariates."""
    import pandas

    rng = np.random.default_rng(0)
    x = rng.normal(size=(5, 4000))
    counts = rng.poisson(np.exp(0.3 * x[0] - 0.3))
    frame = {name: each[counts > 0] for name, each in zip("yabcde", (counts, *x), strict=True)}
    formula = "y ~ a + b + c + d + e"
    return partial(jaxest.regress, pandas.DataFrame(frame), formula, replicates=replicates)


def hill_numbers(seen: pure.Histogram) -> Any:
    return pure.hill(seen, (0, 1, 2))


def diversities(replicates: int) -> Work:
    options: dict[str, Any] = {"resample": "individuals", "interval": "bca"}
    data = jaxest.datasets.load("est")
    return partial(jaxest.bootstrap, data, hill_numbers, replicates=replicates, **options)


JOBS = {
    "bootstrap": Job(
        partial(resampled, "est", "bagged-moment"),
        "`bagged-moment` on `est`, {:,} replicates",
        20_000,
        100_000_000,
        FORMULAS,
    ),
    "individuals": Job(
        diversities,
        "BCa limits of three Hill numbers of `est`, {:,} replicates of the individuals",
        2000,
        1_000_000,
        FITS,
    ),
    "mle": Job(
        partial(resampled, "traffic", "mle"),
        "`mle` on `traffic`, {:,} replicates",
        2048,
        100_000,
        FITS,
    ),
    "sweep": Job(
        sweep, "A sweep of `moment`, {:,} data sets of 1,000 replicates", 100, 20_000, FORMULAS
    ),
    "bayes": Job(bayes, "`bayes` on {:,} table(s) like `traffic`", 1, 128, CHAINS),
    "ensemble": Job(
        partial(of_samples, "ensemble", None), "`ensemble` on {:,} samples", 1000, 50_000, FITS
    ),
    "npmle": Job(partial(of_samples, "npmle", 0), "`npmle` on {:,} samples", 256, 60_000, FITS),
    "chao1": Job(
        partial(of_samples, "chao1", 10_000),
        "`chao1` on {:,} samples of 10,000 replicates",
        100,
        50_000,
        FORMULAS,
    ),
    "regress": Job(regression, "`regress` on five covariates, {:,} replicates", 1000, 50_000, FITS),
    "latent-class": Job(latent_class, "`latent-class` on `hepatitis`, {:,} chains", 4, 64, CHAINS),
    "stepwise": Job(
        partial(resampled, "hepatitis", "log-linear:select=stepwise"),
        "Stepwise `log-linear` on `hepatitis`, {:,} replicates",
        1000,
        1_000_000,
        FITS,
    ),
    "exhaustive": Job(
        partial(resampled, "hepatitis", "log-linear:select=bic"),
        "`log-linear` by BIC on `hepatitis`, {:,} replicates",
        1000,
        500_000,
        FITS,
    ),
}
