"""The jobs by which the accelerator plan is judged. Each takes a scale, by which it grows."""

from collections.abc import Callable

import numpy as np

import jaxest

TRAFFIC, EST = map(jaxest.datasets.load, ("traffic", "est"))


def samples(count: int) -> jaxest.Samples:
    rng = np.random.default_rng(0)
    return jaxest.Samples.from_matrix(rng.poisson(rng.gamma(2, 0.7, (count, 600))))


def five_lists() -> jaxest.Profiles:
    rng = np.random.default_rng(0)
    odds = rng.lognormal(-2, 0.7, (5000, 1)) * np.linspace(0.5, 2, 5)
    on = rng.random(odds.shape) < odds / (1 + odds)
    return jaxest.Profiles.from_matrix(on[on.any(axis=1)].astype(int), 1)


def regression(replicates: int) -> object:
    import pandas

    rng = np.random.default_rng(0)
    x = rng.normal(size=(5, 4000))
    counts = rng.poisson(np.exp(0.3 * x[0] - 0.3))
    frame = {name: each[counts > 0] for name, each in zip("yabcde", (counts, *x), strict=True)}
    return jaxest.regress(pandas.DataFrame(frame), "y ~ a + b + c + d + e", replicates=replicates)


JOBS: dict[str, Callable[[int], object]] = {
    "bootstrap": lambda k: jaxest.estimate(EST, "bagged-moment", replicates=20_000 * k),
    "chao1": lambda k: jaxest.table(samples(1000 * k), "chao1", replicates=1000),
    "mle": lambda k: jaxest.estimate(TRAFFIC, "mle", replicates=2048 * k),
    "bayes": lambda k: jaxest.table([TRAFFIC] * k, "bayes"),
    "npmle": lambda k: jaxest.table(samples(256 * k), "npmle", replicates=0),
    "ensemble": lambda k: jaxest.table(samples(1000 * k), "ensemble"),
    "sweep": lambda k: jaxest.simulate.sweep(
        "wang-1", 2000, "moment", datasets=100 * k, replicates=1000
    ),
    "stepwise": lambda k: jaxest.estimate(
        five_lists(), "log-linear:select=stepwise", replicates=1000 * k
    ),
    "exhaustive": lambda k: jaxest.estimate(
        five_lists(), "log-linear:select=bic", replicates=100 * k
    ),
    "latent-class": lambda k: jaxest.estimate(
        jaxest.datasets.load("hepatitis"), f"latent-class:chains={4 * k}"
    ),
    "regress": lambda k: regression(1000 * k),
}
