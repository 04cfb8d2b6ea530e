"""The summary and the curve, on simulated samples."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import jaxest
from _claims import Claim

OCCASIONS, CLUMP, REPLICATES = 10, 3, 2_000
# Each gives the mean count of every class.
POPULATIONS: dict[str, Callable[[Any], Any]] = {
    "even, about 5 doubletons": lambda rng: np.full(4000, 0.05),
    "even, 100 classes": lambda rng: np.full(100, 1.0),
    "even, 3,000 classes": lambda rng: np.full(3000, 1.0),
    "even, nearly all seen": lambda rng: np.full(300, 5.0),
    "two kinds": lambda rng: np.repeat([0.5, 4.0], [700, 300]),
    "gamma": lambda rng: rng.gamma(1, 1.5, 1000),
    "log-normal": lambda rng: rng.lognormal(0, 1.5, 1000),
}


def individuals(rates: Any, rng: Any) -> Any:
    return rng.poisson(rates, (10, len(rates)))


def occasions(rates: Any, rng: Any) -> Any:
    return rng.binomial(OCCASIONS, -np.expm1(-rates / OCCASIONS), (10, len(rates)))


def clumps(rates: Any, rng: Any) -> Any:
    """Groups whose size is geometric, with the mean CLUMP."""
    groups = individuals(rates, rng)
    return groups + rng.negative_binomial(np.maximum(groups, 1), 1 / CLUMP) * (groups > 0)


def without_replacement(rates: Any, rng: Any) -> Any:
    """Half of a population in which every class has a member. Further rows find the rest."""
    whole = 1 + rng.poisson(np.maximum(2 * rates - 1, 0))
    half = rng.binomial(whole, 0.5)
    return np.vstack([half, whole - half, np.zeros((8, len(rates)), int)])


# Each gives the counts of ten equal efforts, of which the first is the sample.
SAMPLINGS = {
    "individuals": individuals,
    f"{OCCASIONS} occasions": occasions,
    "individuals in clumps": clumps,
    "half, without replacement": without_replacement,
}


def claims(rng: Any, cases: int) -> Iterator[Claim]:
    for sampling, draw in SAMPLINGS.items():
        for population, rates_of in POPULATIONS.items():
            if draw is without_replacement and "doubletons" in population:
                continue
            tables, truths = [], []
            for _ in range(cases):
                counts = draw(rates_of(rng), rng)
                table = jaxest.Frequencies.from_counts(counts[0]).to_dict()
                tables.append(jaxest.Frequencies(table, OCCASIONS if draw is occasions else None))
                found = np.count_nonzero(np.cumsum(counts, axis=0), axis=1)
                truths.append([counts.shape[1], found[1], found[9]])
            size, twice, tenfold = np.array(truths).T
            rows = [*of_sizes(tables, size), of_curve(tables, 2, twice)]
            rows += [] if draw is without_replacement else [of_curve(tables, 10, tenfold)]
            yield from (Claim(claim, population, sampling, *rest) for claim, *rest in rows)


def list_claims(rng: Any, cases: int) -> Iterator[Claim]:
    chances = np.array([0.2, 0.3, 0.4])
    for population, spread in {"alike": 0.0, "unequal, log-odds sd 0.7": 0.7}.items():
        odds = chances / (1 - chances) * rng.lognormal(0, spread, (cases, 1000, 1))
        on = rng.random(odds.shape) < odds / (1 + odds)
        for claim, *rest in of_sizes([jaxest.Profiles.from_matrix(each, 1) for each in on], 1000):
            yield Claim(claim, population, "three lists", *rest)


def of_sizes(tables: Any, truths: Any) -> Iterator[tuple[str, Any, Any]]:
    rows = jaxest.summary(tables, replicates=REPLICATES).columns
    ok = rows["status"] == "ok"
    yield "minimum", np.floor(rows["at_least"]) <= truths, rows["status"] != "no-singletons"
    yield "interval", within(rows, truths), ok


def of_curve(tables: Any, times: float, truths: Any) -> tuple[str, Any, Any]:
    rows = jaxest.curve(tables, times=times).columns
    return f"band at {times} times", within(rows, truths), rows["status"] == "ok"


def within(rows: Any, truths: Any) -> Any:
    """The limits are rounded outward, as in the sentences."""
    return (np.floor(rows["lower"]) <= truths) & (truths <= np.ceil(rows["upper"]))
