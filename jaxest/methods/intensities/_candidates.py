"""A fixed set of candidate intensities: how many classes there are at each rate x.

Most are Sichel's (1975) x^(γ-1) exp(-bx - a/x): a power law that is cut off at both ends. It is
Fisher's log-series at γ = 0 and a = 0. With γ < 0 and a tiny a, the classes are all but countless.
The others are two separate humps, which no such law can mimic.

The rate of a class is its expected count. On M occasions its probability is 1 - exp(-x/M), so that
t times the effort misses it with probability exp(-tx) under either kind of sampling.
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxest.data import Floats, Stack

SICHEL_CANDIDATES, HUMPED_CANDIDATES = 4096, 2048
_LOG_RATES = np.arange(-22, 10, 0.25)
# No class at a higher rate is ever missed or seen only a few times.
RATES = np.exp(_LOG_RATES[_LOG_RATES < 5.5])
# The first count of each group. The last group has no end.
GROUP_STARTS = np.array([*range(1, 17), 24, 40, 80, 200])
# The further effort, in units of the sample's, at which each candidate's forecast is tabulated.
KNOTS = 2.0 ** np.array([*range(-8, 11), 13, 16, 20, 25, 30, 40])
# Keeps logarithms finite, and products clear of the slow subnormal numbers.
_TINY = 1e-30
_LEAST_FORECAST = 0.01


class Candidates(NamedTuple):
    """Every array has a row a candidate. Each is scaled so that one class is seen."""

    intensity: Any  # At each of `RATES`.
    shares: Any  # Of each group of counts; then of each group and all above it.
    log_shares: Any
    features: Any  # What the learned log prior is linear in.
    log_unseen: Any
    # For each singleton, at each knot: the log of the new classes, and the log of their slope.
    log_gains: Any
    log_slopes: Any


def grouped_counts(stack: Stack) -> tuple[Floats, Floats]:
    """The classes of each table in the columns of `Candidates.shares`, and which are known.

    The group in which a pooled tail starts is merged with all above it.
    """
    groups = len(GROUP_STARTS)
    last = np.searchsorted(GROUP_STARTS, stack.tails, side="right") - 1
    column = np.searchsorted(GROUP_STARTS, stack.counts, side="right") - 1
    column = np.where(column < last[stack.rows], column, groups + last[stack.rows])
    cells = stack.rows * 2 * groups + column
    counts = np.bincount(cells, stack.frequencies, len(stack) * 2 * groups)
    index = np.arange(groups)
    known = np.hstack([index < last[:, None], index == last[:, None]])
    return counts.reshape(known.shape).astype(np.float64), known.astype(np.float64)


@lru_cache(maxsize=8)
def prepare_candidates(occasions: int | None, device: Any) -> Candidates:
    """All that does not depend on the counts."""
    whole, features = _intensities()
    shares = np.maximum(whole @ _group_probabilities(occasions), _TINY)
    intensity = np.ascontiguousarray(whole[:, : len(RATES)])
    missed, exponents = np.exp(-RATES)[:, None], -RATES[:, None] * KNOTS
    forecasts = np.hstack([-np.expm1(exponents), RATES[:, None] * np.exp(exponents)]) * missed
    forecasts = np.where(forecasts > _TINY, forecasts, 0.0)
    # A forecast too small to matter must not dominate the variance of the logarithms.
    least = _LEAST_FORECAST * np.append(KNOTS / (1 + KNOTS), (1 + KNOTS) ** -2)
    logs = np.log(intensity @ forecasts / shares[:, :1] + least)
    candidates = Candidates(
        intensity=intensity,
        shares=shares,
        log_shares=np.log(shares),
        features=features,
        log_unseen=np.log(intensity @ missed[:, 0] + _TINY),
        log_gains=logs[:, : len(KNOTS)],
        log_slopes=logs[:, len(KNOTS) :],
    )
    return jax.device_put(candidates, device)


@cache
def _intensities() -> tuple[Floats, Floats]:
    sichel, sichel_features = _sichel()
    humped, humped_features = _two_humps()
    intensities = np.vstack([sichel, humped])
    intensities /= (intensities @ -np.expm1(-np.exp(_LOG_RATES)))[:, None]
    features = np.block(
        [
            [sichel_features, np.zeros((len(sichel), humped_features.shape[1]))],
            [np.zeros((len(humped), sichel_features.shape[1])), humped_features],
        ]
    )
    return intensities, features


def _sichel() -> tuple[Floats, Floats]:
    """The candidates are densest where real collections lie, and reach far beyond."""
    u, v, w = _logit(_halton(SICHEL_CANDIDATES, 3))
    power = -0.4 + np.sinh(0.42 * u)
    log_b = np.clip(-1.5 + 2.2 * v, -9, 15)
    rare_end = np.clip(-3 + 2.2 * w, -13, 7)
    # In a very thin sample b is large, and the rare end lies below 1/b.
    log_a = rare_end - np.maximum(log_b, 0)
    terms = np.stack([_LOG_RATES, -np.exp(_LOG_RATES), -np.exp(-_LOG_RATES)])
    logs = np.column_stack([power, np.exp(log_b), np.exp(log_a)]) @ terms
    x, y, z = 0.42 * u, rare_end / 4, np.minimum(log_b, 3) / 4
    return _scaled_exp(logs), np.column_stack([x, y, z, x * x, y * y, z * z, x * y, x * z, y * z])


def _two_humps() -> tuple[Floats, Floats]:
    """Two gamma distributions of one shape, from 2 to 60, whose means differ 2.5 to 25 times."""
    place, distance, weight, narrowness = _halton(HUMPED_CANDIDATES, 4)
    low, shape = 0.6 * np.exp(0.53 * _logit(place)), 2 * 30**narrowness

    def hump(mean: Floats) -> Floats:
        terms = np.stack([_LOG_RATES, -np.exp(_LOG_RATES)])
        density = _scaled_exp(np.column_stack([shape, shape / mean]) @ terms)
        return density / density.sum(axis=1, keepdims=True)

    odds = 0.3 * np.exp(0.65 * _logit(weight))
    both = hump(low) + odds[:, None] * hump(low * 2.5 * 10**distance)
    return both, np.column_stack([np.full(len(shape), 2.0), np.log(shape) - 2])


def _scaled_exp(logs: Floats) -> Floats:
    logs -= logs.max(axis=1, keepdims=True)
    return np.exp(logs, out=np.zeros_like(logs), where=logs > 3 * np.log(_TINY))


def _logit(shares: Floats) -> Floats:
    return np.log(shares / (1 - shares))


def _halton(count: int, dimensions: int) -> Floats:
    """Points that fill the unit cube evenly (Halton 1960). SciPy's take long to import."""
    points = np.zeros((dimensions, count))
    for row, base in zip(points, (2, 3, 5, 7), strict=False):
        left, unit = np.arange(1, count + 1), 1.0
        while left.any():
            unit /= base
            left, digit = np.divmod(left, base)
            row += digit * unit
    return points


def _group_probabilities(occasions: int | None) -> Floats:
    """By rate: the probability of each group of counts, then of each group and all above it."""
    rates, j = np.exp(_LOG_RATES)[:, None], np.arange(2 * GROUP_STARTS[-1])
    if occasions is None:
        log_ratios = np.log(rates / (j + 1))
    else:
        log_odds = rates / occasions + np.log(-np.expm1(-rates / occasions))
        with np.errstate(divide="ignore"):
            log_ratios = log_odds + np.log(np.maximum(float(occasions) - j, 0) / (j + 1))
    logs = np.cumsum(log_ratios, axis=1) - rates
    each = np.exp(logs, out=np.zeros_like(logs), where=logs > 3 * np.log(_TINY))
    groups = np.add.reduceat(each, GROUP_STARTS - 1, axis=1)
    # High rates put classes beyond the counts that were summed.
    beyond = -np.expm1(-rates[:, 0]) - groups.sum(axis=1)
    groups[:, -1] += np.where(rates[:, 0] > GROUP_STARTS[-1], np.maximum(beyond, 0), 0)
    return np.hstack([groups, np.cumsum(groups[:, ::-1], axis=1)[:, ::-1]])
