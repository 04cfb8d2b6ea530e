"""The summary and the curve, on simulated samples."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import jaxest
from _claims import Claim, outcomes
from jaxest.simulate import (
    Analysis,
    Captures,
    Clumps,
    Custom,
    Discrete,
    Finite,
    Gamma,
    LogNormal,
    Setting,
)

OCCASIONS, CLUMP, REPLICATES = 10, 3, 2_000
# The number of classes, and the law of their mean counts once those are multiplied by something.
POPULATIONS: dict[str, tuple[int, Any]] = {
    "even, about 5 doubletons": (4000, lambda by: Discrete([0.05 * by])),
    "even, 100 classes": (100, lambda by: Discrete([by])),
    "even, 3,000 classes": (3000, lambda by: Discrete([by])),
    "even, nearly all seen": (300, lambda by: Discrete([5 * by])),
    "two kinds": (1000, lambda by: Discrete([0.5 * by, 4 * by], [0.7, 0.3])),
    "gamma": (1000, lambda by: Gamma(1, 1.5 * by)),
    "log-normal": (1000, lambda by: LogNormal(np.log(by), 1.5**2)),
}


def on_occasions(name: str, rates: Any) -> Setting:
    if isinstance(rates, Discrete):
        chances: Any = Discrete(-np.expm1(-np.array(rates.support)), rates.weights)
    else:
        chances = Custom(lambda u: -np.expm1(-rates._quantile(np.log(u) - np.log1p(-u))))
    return Setting(name, chances, OCCASIONS)


SAMPLINGS: dict[str, Any] = {
    "individuals": lambda name, law: Setting(name, law(1)),
    f"{OCCASIONS} occasions": lambda name, law: on_occasions(name, law(1 / OCCASIONS)),
    "individuals in clumps": lambda name, law: Setting(name, Clumps(law(1), CLUMP)),
    "half, without replacement": lambda name, law: Setting(name, Finite(law(2), 0.5, told=False)),
}


def summary(replicates: int = REPLICATES, **options: Any) -> Analysis:
    def analyse(data: list[Any], seed: int) -> jaxest.Summary:
        return jaxest.summary(data, replicates=replicates, seed=seed, **options)

    return Analysis("summary", analyse)


def claims(rng: Any, cases: int) -> Iterator[Claim]:
    for sampling, setting_of in SAMPLINGS.items():
        for population, (size, law) in POPULATIONS.items():
            is_finite, setting = "half" in sampling, setting_of(population, law)
            if not (is_finite and "doubletons" in population):
                rows = [*of_sizes(outcomes(setting, size, summary(), cases, rng))]
                rows += of_bands(setting, size, (2,) if is_finite else (2, 10), cases, rng)
                yield from (Claim(claim, population, sampling, *rest) for claim, *rest in rows)


def list_claims(rng: Any, cases: int) -> Iterator[Claim]:
    for population, spread in {"alike": 0.0, "unequal, log-odds sd 0.7": 0.7}.items():
        setting = Setting(population, Captures([0.2, 0.3, 0.4], spread, column="list"))
        for claim, *rest in of_sizes(outcomes(setting, 1000, summary(), cases, rng)):
            yield Claim(claim, population, "three lists", *rest)


def of_sizes(rows: Any) -> Iterator[tuple[str, Any, Any]]:
    held = np.floor(rows["lower_limit"]) <= rows["truth"]
    yield "minimum", held, rows["status"] != "no-singletons"
    yield "interval", *within(rows)


def of_bands(
    setting: Setting, size: int, times: Any, cases: int, rng: Any
) -> Iterator[tuple[str, Any, Any]]:
    targets = {each: f"curve:times={each}" for each in times}
    rows = outcomes(setting, size, "sichel", cases, rng, targets=targets.values())
    for each, target in targets.items():
        yield f"band at {each} times", *within(rows[rows["target"] == target])


def within(rows: Any) -> tuple[Any, Any]:
    """Whether each holds, and was made. The limits are rounded outward, as in the sentences."""
    held = (np.floor(rows["lower"]) <= rows["truth"]) & (rows["truth"] <= np.ceil(rows["upper"]))
    return np.asarray(held), np.asarray(rows["status"] == "ok")
