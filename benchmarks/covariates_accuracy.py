"""The coverage of regress, and how often compare finds a difference."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from _timing import at_least, at_most, header
from scipy import stats

import jaxest
from jaxest.regression import MODELS

SIZE, POPULATIONS, REPLICATES, STUDIES = 5_000, 500, 200, 1_000
FACTS = pd.DataFrame({"sample": [*map(str, range(1, 11))], "group": ["a"] * 5 + ["b"] * 5})


def register(model: str, rng: Any) -> Any:
    sex, age = rng.integers(0, 2, SIZE), rng.integers(0, 3, SIZE)
    shape = 1 if "geometric" in model else 3 if "binomial" in model else 1e9
    counts = rng.poisson(np.exp(0.4 * sex + 0.2 * age) * rng.gamma(shape, 1 / shape, SIZE))
    inflated = rng.random(SIZE) < 0.2 * ("inflated" in model)
    frame = pd.DataFrame({"seen": np.where(inflated, 1, counts), "sex": sex, "age": age})
    return frame[counts > 0]


def study(depth: float, richer: float, rng: Any) -> Any:
    """The second group is sampled `depth` times as deeply, and has `richer` times the classes."""
    sizes = 300 * np.repeat([1, richer], 5) * rng.lognormal(0, 0.1, 10)
    shares = rng.lognormal(0, 1.2, (10, 600)) * (np.arange(600) < sizes[:, None])
    efforts = 1000 * np.repeat([1, depth], 5)
    return rng.poisson(efforts[:, None] * shares / shares.sum(axis=1, keepdims=True))


if __name__ == "__main__":
    header()
    rng = np.random.default_rng(20261223)
    for model in MODELS:
        frames = [register(model, rng) for _ in range(POPULATIONS)]
        for replicates in (0, REPLICATES):
            fits = (
                jaxest.regress(
                    frame, "seen ~ sex + age", model=model, replicates=replicates, seed=k
                )
                for k, frame in enumerate(frames)
            )
            covered = np.mean([fit.lower <= SIZE <= fit.upper for fit in fits])
            at_least(f"{model}, {replicates} replicates: coverage", covered, 0.93)
    for richer, depth in product((1, 1.25), (1, 5)):
        rejected = []
        for seed in range(STUDIES):
            counts = study(depth, richer, rng)
            found = jaxest.compare(jaxest.Samples.from_matrix(counts), FACTS, "~ group", seed=seed)
            seen = np.count_nonzero(counts, axis=1).reshape(2, 5)
            rejected.append([found.coefficients[1].p_value, stats.ttest_ind(*seen).pvalue])
        ours, plain = np.mean(np.array(rejected) < 0.05, axis=0)
        print(f"{richer} times as rich, {depth} as deep: compare rejects {ours}, a t-test {plain}")
        if richer == 1:
            at_most("  its distance from 5%", abs(ours - 0.05), 0.02)
