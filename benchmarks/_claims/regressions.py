"""The interval of regress, under its own model and under others."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import jaxest
from _claims import Claim, outcomes
from _claims.counts import within
from jaxest.regression import MODELS
from jaxest.simulate import Analysis, Drawn, Setting

SIZE, REPLICATES = 5_000, 200
# The gamma shape of the differences that the covariates miss, the share of ones, and the log rate.
OTHERS = {
    "1,000 overdispersed": (1_000, 1, 0.0, 0.0),
    "1,000 slightly overdispersed": (1_000, 4, 0.0, 0.0),
    "1,000 overdispersed, a quarter seen": (1_000, 1, 0.0, -1.5),
    "1,000 Poisson, a quarter seen": (1_000, 1e9, 0.0, -1.5),
    "1,000 with surplus ones": (1_000, 1e9, 0.2, 0.0),
    "300, nearly all seen": (300, 1e9, 0.0, 1.3),
}


def register(shape: float, ones: float, log_rate: float, rng: Any, size: int) -> Drawn:
    sex, age = rng.integers(0, 2, size), rng.integers(0, 3, size)
    rates = np.exp(log_rate + 0.4 * sex + 0.2 * age) * rng.gamma(shape, 1 / shape, size)
    counts = rng.poisson(rates)
    seen = np.where(rng.random(size) < ones, counts > 0, counts)
    return Drawn(seen, covariates={"sex": sex, "age": age})


def fits(model: str, replicates: int, registers: list[Any], seed: int) -> Iterator[Any]:
    for k, frame in enumerate(registers):
        yield jaxest.regress(
            frame, "count ~ sex + age", model=model, replicates=replicates, seed=seed + k
        )


def claims(rng: Any, cases: int) -> Iterator[Claim]:
    def claim(kind: str, model: str, population: str, size: int, *law: float) -> Claim:
        setting = Setting(population, partial(register, *law), traced=False)
        way = Analysis(kind, partial(fits, model, REPLICATES * (kind == "bootstrap")))
        found = within(outcomes(setting, size, way, cases, rng))
        return Claim(f"{kind} interval of {model}", population, "register", *found)

    for model, kind in product(MODELS, ("analytic", "bootstrap")):
        shape = 1 if "geometric" in model else 3 if "binomial" in model else 1e9
        yield claim(kind, model, "5,000 of that model", SIZE, shape, 0.2 * ("inflated" in model), 0)
    for population, rest in OTHERS.items():
        yield claim("analytic", "poisson", population, *rest)
