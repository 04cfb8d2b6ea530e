"""Frequency tables as the cells and `Family` of a mixture. No count is above `largest`."""

import math
from typing import Any

import numpy as np

from jaxest.data import Floats, Ints, namespace
from jaxest.methods.mixtures._family import EDGE, Family


def log_h(counts: Ints, kappa: Any, largest: int) -> Floats:
    """log h(j), where h(0) = 1 and h(j + 1)/h(j) = (1 - κj)/(j + 1); -inf past M."""
    xp, j = namespace(counts), np.arange(largest)
    with np.errstate(divide="ignore"):
        steps = xp.log(xp.where(kappa * j < 1 - 1e-15, 1 - kappa * j, 0.0) / (j + 1))
    return xp.append(0.0, xp.cumsum(steps))[counts]


def family_of(
    counts: Ints, limits: Ints, truncated: Any, kappa: Any, terms: int, largest: int
) -> Family:
    """`limits` is the largest count that each row's likelihood reads, and `terms` its series."""
    xp = namespace(limits)
    counts, powers = xp.asarray(counts), xp.arange(1, terms + 1)
    beyond = truncated[:, None] & (powers > limits[:, None])
    series = xp.where(beyond, -np.inf, log_h(powers, kappa, terms))
    scale = xp.clip(limits, 2, 30).astype(float)
    # No untruncated component gains from a mean above the largest count.
    room = xp.where(truncated, 0.0, xp.maximum(1 - xp.maximum(kappa, 0) * limits, 0.0))
    top = xp.minimum(1 / (1 + scale * room / xp.maximum(limits, 1)), 1 - EDGE)
    logs, kappas = log_h(counts, kappa, largest), xp.full(len(counts), kappa, float)
    return Family(counts.astype(float), logs, series, truncated, kappas, scale, top)  # type: ignore[arg-type]


def shape_of(counts: Ints, largest: int) -> tuple[int, int]:
    """Slots for the support points, and points in the gradient function's grid."""
    # Points closer than about one unit in sqrt(count) cannot be told apart.
    if isinstance(counts, np.ndarray):
        bands = (np.diff(np.floor(np.sqrt(counts)), prepend=0) > 0).sum(axis=1).max()
    else:  # Traced, so only their number is known. Half as many points can match them all.
        bands = min(math.isqrt(largest), counts.shape[1] // 2)
    needed = 5 + int(bands)
    return (8, 256) if needed <= 10 else (-(-needed // 8) * 8, 512)
