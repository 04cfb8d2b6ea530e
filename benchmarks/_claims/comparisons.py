"""The p-value of compare: how often it finds no difference where there is none, and its power."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from _communities import abundances

import jaxest
from _claims import Claim


def groups(*counts: int) -> Any:
    labels = np.repeat(list("abcde")[: len(counts)], counts)
    return pd.DataFrame({"sample": [str(k + 1) for k in range(len(labels))], "group": labels})


def replicates(rng: Any, count: int, efforts: Any, least: int = 1, **options: Any) -> Any:
    """Of one community, less the classes that a sample saw under `least` times."""
    shares = rng.lognormal(0, 1.2, 300)
    counts = rng.multinomial(np.repeat(efforts, count), shares / shares.sum())
    samples = jaxest.Samples.from_matrix(counts * (counts >= least))
    return jaxest.compare(samples, groups(count, count), "~ group", replicates=200, **options)


def communities(rng: Any, depth: float, richer: float) -> Any:
    """The second five are sampled `depth` times as deeply, and have `richer` times the classes."""
    sizes = 300 * np.repeat([1, richer], 5) * rng.lognormal(0, 0.1, 10)
    shares = rng.lognormal(0, 1.2, (10, 600)) * (np.arange(600) < sizes[:, None])
    efforts = 1000 * np.repeat([1, depth], 5)
    counts = rng.poisson(efforts[:, None] * shares / shares.sum(axis=1, keepdims=True))
    return jaxest.compare(
        jaxest.Samples.from_matrix(counts), groups(5, 5), "~ group", replicates=200
    )


def twice(rng: Any, weights: Any, efforts: Any, least: int = 1) -> Any:
    counts = rng.multinomial(efforts, weights / weights.sum())
    samples = jaxest.Samples.from_matrix(counts * (counts >= least))
    seed = rng.integers(2**32)
    return jaxest.compare(samples, groups(1, 1), "~ group", replicates=1_000, seed=seed)


def repertoires(rng: Any, pool: int, by_coverage: bool = False) -> Any:
    """Rare clones, and a few expanded ones that take a larger share in the second ten."""
    tables = []
    for expanded in (*rng.beta(1.3, 14, 10), *rng.beta(3, 9, 10)):
        clones = rng.dirichlet(np.full(60, 0.15)), rng.dirichlet(np.full(pool, 2.0))
        shares = np.append(expanded * clones[0], (1 - expanded) * clones[1])
        counts = rng.multinomial(rng.integers(1_000, 3_000), shares)
        tables.append(jaxest.Frequencies.from_counts(counts))
    own = jaxest.curve(tables, times=1, method="chao", replicates=0).columns["coverage"]
    coverage = own.min() if by_coverage else None
    return jaxest.compare(tables, groups(10, 10), "~ group", coverage=coverage, replicates=200)


def estimates(rng: Any, counts: Any, spreads: Any, error: float = 5) -> Any:
    sizes = rng.normal(500, np.repeat(spreads, counts))
    return jaxest.compare(groups(*counts).assign(size=sizes, se=error), None, "~ group")


def repeated(rng: Any) -> Any:
    """Three samples of each plot."""
    plots = np.repeat(np.arange(20), 3)
    sizes = rng.normal(500, np.repeat([100, 20], [4, 16]))[plots] + rng.normal(0, 10, 60)
    frame = groups(12, 48).assign(size=sizes, se=5, plot=plots)
    return jaxest.compare(frame, None, "~ group + (1 | plot)")


Study = Callable[[Any], Any]
ONE = "one community"
SHALLOW = partial(replicates, count=15, efforts=[100, 1000])
SINGLE = {
    **abundances(),
    "nearly complete": np.repeat([0.3, 1, 4, 10, 60, 450], [8, 6, 7, 8, 8, 3]),
}
ALIKE: dict[tuple[str, str], Study] = {
    **{
        (name, f"one of {efforts[0]:,}, one of {efforts[1]:,}"): partial(
            twice, weights=weights, efforts=efforts
        )
        for name, weights in SINGLE.items()
        for efforts in ((200, 200), (200, 1_000), (2_000, 2_000))
    },
    **{
        (name, f"one of 2,000, one of {effort:,}, cut below {least}"): partial(
            twice, weights=SINGLE[name], efforts=(2_000, effort), least=least
        )
        for name in ("log-normal, 1", "Zipf of 5,000")
        for effort, least in ((2_000, 2), (6_000, 2), (2_000, 5))
    },
    (ONE, "15 of 100 individuals, 15 of 1,000"): SHALLOW,
    (ONE, "the same at equal effort"): partial(SHALLOW, effort="lowest"),
    (ONE, "5 of 1,000, 5 of 5,000, denoised"): partial(
        replicates, count=5, efforts=[1000, 5000], least=2
    ),
    ("like communities", "5 and 5"): partial(communities, depth=1, richer=1),
    ("like communities", "5, and 5 five times as deep"): partial(communities, depth=5, richer=1),
    ("spreads 100 and 20", "4 and 16"): partial(estimates, counts=[4, 16], spreads=[100, 20]),
    ("spreads 20 and 100", "4 and 16"): partial(estimates, counts=[4, 16], spreads=[20, 100]),
    ("spreads 100, 20 and 20", "4, 8 and 8"): partial(
        estimates, counts=[4, 8, 8], spreads=[100, 20, 20]
    ),
    ("one spread", "2 and 16"): partial(estimates, counts=[2, 16], spreads=[20, 20]),
    ("no spread but the errors", "5 and 5"): partial(estimates, counts=[5, 5], spreads=[5, 5]),
    ("plots with spreads 100 and 20", "4 and 16 plots, thrice each"): repeated,
}
UNLIKE: dict[tuple[str, str], Study] = {
    **{
        (f"expanded clones, {pool:,} rare ones", way): partial(
            repertoires, pool=pool, by_coverage=way != "by default"
        )
        for pool in (60_000, 15_000)
        for way in ("by default", "at equal coverage")
    },
    ("a quarter richer", "5 and 5"): partial(communities, depth=1, richer=1.25),
    ("a quarter richer", "5, and 5 five times as deep"): partial(communities, depth=5, richer=1.25),
}


def claims(rng: Any, cases: int) -> Iterator[Claim]:
    for (population, sampling), study in (ALIKE | UNLIKE).items():
        studies = [study(rng) for _ in range(cases)]
        found = np.array([each.tests["group"]["p_value"] < 0.05 for each in studies])
        made = np.array([each.status == "ok" for each in studies])
        if (population, sampling) in ALIKE:
            yield Claim("p-value", population, sampling, ~found, made)
        else:
            yield Claim("power", population, sampling, found, made, is_promised=False)
