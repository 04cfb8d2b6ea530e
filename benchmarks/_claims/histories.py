"""The recommended answer on capture histories, Huggins' intervals, and strata."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import jaxest
from _claims import Claim
from _claims.counts import of_sizes

REPLICATES = 500


def captures(log_odds: Any, shift: float, rng: Any) -> Any:
    """From the log odds of a first capture, with a row a unit and a column an occasion."""
    caught, columns = np.zeros(len(log_odds), bool), []
    for each in log_odds.T:
        columns.append(rng.random(len(each)) < expit(each + shift * caught))
        caught = caught | columns[-1]
    return np.column_stack(columns)


def trapped(size: int, chances: Any, rng: Any, shift: float = 0.0, spread: float = 0.0) -> Any:
    return captures(logit(chances) + rng.normal(0, spread, (size, 1)), shift, rng)


def dependent(size: int, chances: Any, odds_ratio: float, rng: Any) -> Any:
    """Every two lists have this odds ratio. The chances are of a unit on no other list."""
    patterns = np.indices((2,) * len(chances)).reshape(len(chances), -1).T
    k = patterns.sum(axis=1)
    weights = np.exp(patterns @ logit(chances)) * odds_ratio ** (k * (k - 1) / 2)
    return patterns[rng.choice(len(patterns), size, p=weights / weights.sum())] > 0


HISTORIES: dict[str, Callable[[Any], Any]] = {
    "400 trap-shy, 10 occasions": partial(trapped, 400, [0.2] * 10, shift=-0.8),
    "400 trap-shy and seldom caught, 10 occasions": partial(trapped, 400, [0.1] * 10, shift=-0.75),
    "2,000 trap-shy, 4 unequal occasions": partial(trapped, 2000, [0.2, 0.4, 0.25, 0.35], shift=-1),
    "400 trap-happy, 5 occasions": partial(trapped, 400, [0.2] * 5, shift=1.0),
    "400, two strong occasions of 18": partial(trapped, 400, [0.5] * 2 + [0.03] * 16),
    "1,000 on three lists that avoid each other": partial(dependent, 1000, [0.3] * 3, 0.5),
    "300 on three sparse lists that avoid each other": partial(dependent, 300, [0.2] * 3, 0.5),
    "400 alike, 5 occasions": partial(trapped, 400, [0.2] * 5),
    "400 alike, 10 occasions": partial(trapped, 400, [0.15] * 10),
    "400 unequal, 10 occasions": partial(trapped, 400, [0.15] * 10, spread=0.7),
    "400 alike, 18 unequal occasions": partial(trapped, 400, np.linspace(0.12, 0.04, 18)),
    "1,000 on three independent lists": partial(dependent, 1000, [0.3] * 3, 1.0),
}


def claims(rng: Any, cases: int) -> Iterator[Claim]:
    for population, draw in HISTORIES.items():
        drawn = [draw(rng) for _ in range(cases)]
        stem = "list" if "lists" in population else "occasion"
        names = [f"{stem}{k + 1}" for k in range(drawn[0].shape[1])]
        tables = [jaxest.Profiles.from_matrix(each, 1, names=names) for each in drawn]
        for claim, held, made in of_sizes(tables, len(drawn[0])):
            # Where the model is wrong, only the next row is a promise.
            yield Claim(
                claim, population, "histories", held, made, claim != "interval" or made.mean() > 0.9
            )
        yield Claim("interval, or a status", population, "histories", held | ~made, made | True)


def _register(log_odds: Any, shift: float, rng: Any, **covariates: Any) -> tuple[Any, list[str]]:
    on = captures(log_odds, shift, rng)
    lists = [f"y{k}" for k in range(on.shape[1])]
    return pd.DataFrame(on, columns=lists).assign(**covariates)[on.any(axis=1)], lists


def _holds(row: Any, truth: int) -> tuple[bool, bool]:
    return np.floor(row.lower) <= truth <= np.ceil(row.upper), row.status == "ok"


def huggins_claims(rng: Any, cases: int) -> Iterator[Claim]:
    for model in ("M0", "Mt", "Mb", "Mtb"):
        for size in (200, 1_500):
            by_list = np.linspace(-0.4, 0.4, 6)[[2, 5, 0, 3, 1, 4]] * ("t" in model)
            found: dict[str, list[Any]] = {}
            for seed in range(cases):
                sex, age = rng.integers(0, 2, size), rng.integers(-2, 3, size)
                log_odds = (-1.4 + 0.5 * sex + 0.2 * age)[:, None] + by_list
                frame, lists = _register(log_odds, 0.7 * ("b" in model), rng, sex=sex, age=age)
                for kind, replicates in {"analytic": 0, "bootstrap": REPLICATES}.items():
                    options = {"model": model, "replicates": replicates, "seed": seed}
                    fit = jaxest.regress(frame, "~ sex + age", lists=lists, **options)
                    found.setdefault(f"{kind} interval of {model}", []).append(_holds(fit, size))
                    if np.isfinite(fit.size):
                        part = _holds(fit.strata("sex")[1], sex.sum())
                        found.setdefault(f"{kind} interval of a stratum", []).append(part)
            for claim, outcomes in found.items():
                yield Claim(claim, f"{size:,} of {model}", "6 occasions", *np.array(outcomes).T)


STRATA = {"four large strata": [2000, 1000, 600, 400], "30 sparse strata": [60] * 30}
WAYS = {
    "ensemble": {},
    "separate ensembles": {"separate": True},
    "log-linear": {"method": "log-linear:heterogeneity=darroch"},
}


def strata_claims(rng: Any, cases: int) -> Iterator[Claim]:
    for population, sizes in STRATA.items():
        for odds_ratio in (1.0, 1.5):
            found: dict[str, list[Any]] = {}
            for _ in range(cases):
                chances = expit(logit([0.2, 0.25, 0.3]) + rng.normal(0, 0.4, (len(sizes), 3)))
                tables = [
                    jaxest.Profiles.from_matrix(dependent(size, own, odds_ratio, rng), 1)
                    for size, own in zip(sizes, chances, strict=True)
                ]
                for way, options in WAYS.items():
                    fit = jaxest.stratify(tables, **options)
                    found.setdefault(f"total by {way}", []).append(_holds(fit.total, sum(sizes)))
                    found.setdefault(f"stratum by {way}", []).append(_holds(fit[-1], sizes[-1]))
            for claim, outcomes in found.items():
                sampling = f"three lists, odds ratio {odds_ratio}"
                yield Claim(claim, population, sampling, *np.array(outcomes).T)
