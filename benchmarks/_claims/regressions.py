"""The interval of regress, under its own model and under others."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import jaxest
from _claims import Claim
from jaxest.regression import MODELS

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


def register(rng: Any, size: int, shape: float, ones: float, log_rate: float) -> Any:
    sex, age = rng.integers(0, 2, size), rng.integers(0, 3, size)
    rates = np.exp(log_rate + 0.4 * sex + 0.2 * age) * rng.gamma(shape, 1 / shape, size)
    counts = rng.poisson(rates)
    seen = np.where(rng.random(size) < ones, 1, counts)
    return pd.DataFrame({"seen": seen, "sex": sex, "age": age})[counts > 0]


def outcomes(frames: list[Any], size: int, model: str, replicates: int) -> Any:
    fits = (
        jaxest.regress(frame, "seen ~ sex + age", model=model, replicates=replicates, seed=seed)
        for seed, frame in enumerate(frames)
    )
    return np.array([(fit.lower <= size <= fit.upper, fit.status == "ok") for fit in fits]).T


def claims(rng: Any, cases: int) -> Iterator[Claim]:
    for model in MODELS:
        shape = 1 if "geometric" in model else 3 if "binomial" in model else 1e9
        ones = 0.2 if "inflated" in model else 0.0
        frames = [register(rng, SIZE, shape, ones, 0.0) for _ in range(cases)]
        for kind, replicates in {"analytic": 0, "bootstrap": REPLICATES}.items():
            found = outcomes(frames, SIZE, model, replicates)
            yield Claim(f"{kind} interval of {model}", "5,000 of that model", "register", *found)
    for population, (size, *rest) in OTHERS.items():
        frames = [register(rng, size, *rest) for _ in range(cases)]
        found = outcomes(frames, size, "poisson", 0)
        yield Claim("analytic interval of poisson", population, "register", *found)
