"""Communities whose every diversity is known, and samples from them by individuals or by plots."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import _real
import numpy as np
from scipy import stats

import jaxest
from jaxest.simulate import Drawn, Setting

CLASSES = 300
EFFORTS, REAL_EFFORTS = (30, 60, 150, 400, 1_000, 3_000, 20_000), (200, 3_000)
PLOTS, SIGHTINGS_A_PLOT = (10, 40), (15, 100)
# The most classes of a real collection, so that a sample is quick to draw.
_MOST_CLASSES = 60_000
# A simulated survey draws from so many plots.
_ALL_PLOTS = 4_000


class Cell(NamedTuple):
    sampling: str
    community: str
    effort: int  # In individuals or plots.
    shares: Any  # Of each class; or on plots, its chance of being in one.
    draw: Callable[[Any], Any]  # One sample, from a generator.

    def setting(self, truths: dict[str, float] | None = None) -> Setting:
        rates = self.shares * (1 if "plots" in self.sampling else self.effort)
        name = f"{self.community}, {self.effort:,}"
        return Setting(
            name, lambda rng, _: Drawn(self.draw(rng), rates, truths=truths), traced=False
        )

    def coverage(self, effort: float) -> float:
        return float(1 - self.shares @ (1 - self.shares) ** effort / self.shares.sum())


def abundances() -> dict[str, Any]:
    ranks = np.arange(1, CLASSES + 1)
    quantiles = (ranks - 0.5) / CLASSES
    return {
        "even": np.ones(CLASSES),
        "gamma, shape 4": stats.gamma.ppf(quantiles, 4),
        "exponential": stats.expon.ppf(quantiles),
        "log-normal, 1": np.exp(stats.norm.ppf(quantiles)),
        "log-normal, 2": np.exp(2 * stats.norm.ppf(quantiles)),
        "Zipf": 1 / ranks,
        "Zipf of 5,000": 1 / np.arange(1, 5_001),
    }


def _individuals(shares: Any, effort: int, rng: Any) -> Any:
    return rng.multinomial(effort, shares)


def _plots(matrix: Any, plots: int, rng: Any) -> jaxest.Frequencies:
    chosen = rng.integers(0, matrix.shape[0], plots)
    return jaxest.Samples.from_matrix(matrix[chosen]).as_occasions()


def _of_individuals(sampling: str, name: str, weights: Any, effort: int) -> Cell:
    shares = weights / weights.sum()
    return Cell(sampling, name, effort, shares, partial(_individuals, shares, effort))


def _of_plots(sampling: str, name: str, matrix: Any, plots: int) -> Cell:
    shares = np.asarray((matrix > 0).sum(axis=0)).ravel() / matrix.shape[0]
    return Cell(sampling, name, plots, shares, partial(_plots, matrix, plots))


def _survey(weights: Any, sightings: int, kind: str) -> Any:
    """Plots that are alike, unequal in size, or of five habitats with classes of their own."""
    rng, rates = np.random.default_rng(0), sightings * weights / weights.sum()
    factors = np.ones((_ALL_PLOTS, len(weights)))
    if kind == "unequal":
        factors *= rng.gamma(4, 1 / 4, (_ALL_PLOTS, 1))
    if kind == "patchy":
        factors = rng.gamma(0.5, 2, (5, len(weights)))[np.arange(_ALL_PLOTS) % 5]
    return (rng.poisson(rates * factors) > 0).astype(np.int8)


def cells(sampling: str) -> Iterator[Cell]:
    if sampling == "individuals":
        for name, weights in abundances().items():
            yield from (_of_individuals(sampling, name, weights, effort) for effort in EFFORTS)
    elif sampling == "plots":
        for name in ("even", "log-normal, 1", "Zipf"):
            for kind in ("alike", "unequal", "patchy"):
                for plots, sightings in zip(PLOTS, SIGHTINGS_A_PLOT[::-1], strict=True):
                    matrix = _survey(abundances()[name], sightings, kind)
                    yield _of_plots(sampling, f"{name}, {kind}", matrix, plots)
    elif sampling == "real individuals":
        for name, whole in _real.collections().items():
            if whole.observed <= _MOST_CLASSES:
                weights = np.repeat(1.0 * whole.counts, whole.frequencies)
                yield from (_of_individuals(sampling, name, weights, n) for n in REAL_EFFORTS)
    else:
        for name in _real.unit_sources():
            yield _of_plots(sampling, name, _real.unit_collection(name), PLOTS[-1])
