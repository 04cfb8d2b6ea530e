"""The limits of similarity."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import _real
import numpy as np

import jaxest
from _claims import Claim

CLASSES, PLOTS = 150, 15
# Each gives the abundances of two communities, before some classes are taken from each.
COMMUNITIES: dict[str, Callable[[Any], Any]] = {
    "even": lambda rng: np.ones((2, CLASSES)),
    "log-normal, unrelated": lambda rng: rng.lognormal(0, 1.2, (2, CLASSES)),
    "log-normal, related": lambda rng: np.exp(
        rng.normal(0, 1.5, CLASSES) + rng.normal(0, 0.5, (2, CLASSES))
    ),
    "Zipf, unrelated": lambda rng: rng.permuted(
        np.tile(1 / np.arange(1, CLASSES + 1), (2, 1)), axis=1
    ),
    "exponential, the same": lambda rng: np.tile(rng.exponential(1, CLASSES), (2, 1)),
}


def truths(weights: Any) -> dict[str, float]:
    p = weights / weights.sum(axis=1, keepdims=True)
    u, v = np.minimum(p[:, (p > 0).all(axis=0)].sum(axis=1), 1)
    return {
        "chao-jaccard": u * v / (u + v - u * v),
        "chao-sorensen": 2 * u * v / (u + v),
        "morisita-horn": 2 * p[0] @ p[1] / np.sum(p**2),
    }


def individuals(effort: int, weights: Any, rng: Any) -> tuple[Any, Any, None]:
    return weights, rng.multinomial(effort, weights / weights.sum(axis=1, keepdims=True)), None


def plots(effort: int, weights: Any, rng: Any) -> tuple[Any, Any, int]:
    chances = -np.expm1(-effort / PLOTS * weights / weights.sum(axis=1, keepdims=True))
    return chances, rng.binomial(PLOTS, chances), PLOTS


def claims(rng: Any, cases: int) -> Iterator[Claim]:
    samplings = (individuals, 150), (individuals, 1500), (plots, 400)
    for name, share, (draw, effort) in product(COMMUNITIES, (0.2, 0.6, 1.0), samplings):
        found: dict[str, list[Any]] = {}
        for seed in range(cases):
            weights, own = COMMUNITIES[name](rng), rng.permutation(CLASSES)[int(share * CLASSES) :]
            weights[0, own[::2]] = weights[1, own[1::2]] = 0
            weights, counts, occasions = draw(effort, weights, rng)
            for index, truth in truths(weights).items():
                (row,) = jaxest.similarity(counts, index, occasions=occasions, seed=seed)
                held = row.lower - 1e-12 <= truth <= row.upper + 1e-12
                found.setdefault(index, []).append((held, row.status == "ok"))
        for index, outcomes in found.items():
            population, sampling = f"{name}, {share:.0%} shared", f"{effort:,} in {draw.__name__}"
            yield Claim(f"interval of {index}", population, sampling, *np.array(outcomes).T)


def thin_claims(rng: Any, cases: int) -> Iterator[Claim]:
    """Small samples of one large community, and of the halves of real collections of units."""
    pairs = {"even, 2,000 classes, all shared": (np.ones((2, 2_000)), (30, 100, 400))}
    for name in _real.unit_sources() if _real.FOLDER.exists() else ():
        units = _real.unit_collection(name)
        halves = units[: units.shape[0] // 2], units[units.shape[0] // 2 :]
        pairs[name] = 1.0 * np.array([half.sum(axis=0) for half in halves]), (100, 2_000)
    for name, (weights, efforts) in pairs.items():
        truth = truths(weights)["chao-jaccard"]
        for effort in efforts:
            rows = [
                jaxest.similarity(individuals(effort, weights, rng)[1], seed=seed)[0]
                for seed in range(cases)
            ]
            held = np.array([row.lower - 1e-12 <= truth <= row.upper + 1e-12 for row in rows])
            made = np.array([row.status == "ok" for row in rows])
            yield Claim("interval of chao-jaccard", name, f"{effort:,} individuals", held, made)
