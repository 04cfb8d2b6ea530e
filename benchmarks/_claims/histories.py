"""The recommended answer on capture histories, Huggins' intervals, and strata."""

from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import expit, logit

import jaxest
from _claims import Claim, outcomes
from _claims.counts import of_sizes, summary, within
from jaxest.simulate import Analysis, Captures, Drawn, Lists, Setting

REPLICATES, OCCASIONS = 500, 6
HISTORIES = {
    "trap-shy, 10 occasions": (400, Captures([0.2] * 10, response=-0.8)),
    "trap-shy and seldom caught, 10 occasions": (400, Captures([0.1] * 10, response=-0.75)),
    "trap-shy, 4 unequal occasions": (2000, Captures([0.2, 0.4, 0.25, 0.35], response=-1)),
    "trap-happy, 5 occasions": (400, Captures([0.2] * 5, response=1.0)),
    "with two strong occasions of 18": (400, Captures([0.5] * 2 + [0.03] * 16)),
    "on three lists that avoid each other": (1000, Lists([0.3] * 3, 0.5)),
    "on three sparse lists that avoid each other": (300, Lists([0.2] * 3, 0.5)),
    "alike, 5 occasions": (400, Captures([0.2] * 5)),
    "alike, 10 occasions": (400, Captures([0.15] * 10)),
    "unequal, 10 occasions": (400, Captures([0.15] * 10, spread=0.7)),
    "alike, 18 unequal occasions": (400, Captures(np.linspace(0.12, 0.04, 18))),
    "on three independent lists": (1000, Lists([0.3] * 3)),
}


def claims(rng: Any, cases: int) -> Iterator[Claim]:
    for name, (size, scheme) in HISTORIES.items():
        population, rows = (
            f"{size:,} {name}",
            outcomes(Setting(name, scheme), size, summary(), cases, rng),
        )
        for claim, held, made in of_sizes(rows):
            # Where the model is wrong, only the next row is a promise.
            yield Claim(
                claim, population, "histories", held, made, claim != "interval" or made.mean() > 0.9
            )
        yield Claim("interval, or a status", population, "histories", held | ~made, made | True)


def register(model: str, rng: Any, size: int) -> Drawn:
    sex, age, on = (
        rng.integers(0, 2, size),
        rng.integers(-2, 3, size),
        np.zeros((size, OCCASIONS), bool),
    )
    for k, term in enumerate(np.linspace(-0.4, 0.4, 6)[[2, 5, 0, 3, 1, 4]] * ("t" in model)):
        log_odds = -1.4 + 0.5 * sex + 0.2 * age + term + 0.7 * ("b" in model) * on.any(axis=1)
        on[:, k] = rng.random(size) < expit(log_odds)
    return Drawn(on, covariates={"sex": sex, "age": age}, truths={"a stratum": sex.sum()})


def huggins(model: str, replicates: int, registers: list[Any], seed: int) -> Iterator[Any]:
    for k, frame in enumerate(registers):
        options = {"model": model, "replicates": replicates, "seed": seed + k}
        fit = jaxest.regress(frame, "~ sex + age", lists=list(frame)[:OCCASIONS], **options)
        no_stratum = SimpleNamespace(size=np.nan, status=fit.status)
        yield from (fit, fit.strata("sex")[1] if np.isfinite(fit.size) else no_stratum)


def huggins_claims(rng: Any, cases: int) -> Iterator[Claim]:
    for model in ("M0", "Mt", "Mb", "Mtb"):
        setting = Setting(model, partial(register, model), traced=False)
        ways = [
            Analysis(kind, partial(huggins, model, replicates), ("size", "a stratum"))
            for kind, replicates in {"analytic": 0, "bootstrap": REPLICATES}.items()
        ]
        for size in (200, 1_500):
            rows = outcomes(setting, size, ways, cases, rng)
            for (kind, target), own in rows.groupby(["method", "target"], sort=False):
                claim = f"{kind} interval of {model if target == 'size' else target}"
                yield Claim(claim, f"{size:,} of {model}", "6 occasions", *within(own))


def _holds(row: Any, truth: int) -> tuple[bool, bool]:
    return np.floor(row.lower) <= truth <= np.ceil(row.upper), row.status == "ok"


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
                    Lists(own, odds_ratio)(rng, size)
                    for size, own in zip(sizes, chances, strict=True)
                ]
                for way, options in WAYS.items():
                    fit = jaxest.stratify(tables, **options)
                    found.setdefault(f"total by {way}", []).append(_holds(fit.total, sum(sizes)))
                    found.setdefault(f"stratum by {way}", []).append(_holds(fit[-1], sizes[-1]))
            for claim, each in found.items():
                sampling = f"three lists, odds ratio {odds_ratio}"
                yield Claim(claim, population, sampling, *np.array(each).T)
