"""Frequency tables as the cells and `Family` of a mixture."""

import numpy as np

from jaxest.data import Floats, Ints
from jaxest.methods.contract import padded_to_power_of_two
from jaxest.methods.mixtures._family import EDGE, SERIES, Family


def log_h(counts: Ints, kappa: float) -> Floats:
    """log h(j), where h(0) = 1 and h(j + 1)/h(j) = (1 - κj)/(j + 1); -inf past M."""
    with np.errstate(divide="ignore"):
        j = np.arange(counts.max(initial=0))
        steps = np.log(np.where(kappa * j < 1 - 1e-15, 1 - kappa * j, 0.0) / (j + 1))
    return np.append(0.0, np.cumsum(steps))[counts]


def family_of(counts: Ints, limits: Ints, truncated: np.ndarray, kappa: float) -> Family:
    """`limits` is the largest count that each row's likelihood reads."""
    terms = np.arange(
        1, 1 + (padded_to_power_of_two(limits[truncated].max()) if truncated.any() else SERIES)
    )
    series = np.where(truncated[:, None] & (terms > limits[:, None]), -np.inf, log_h(terms, kappa))
    scale = np.clip(limits, 2, 30).astype(float)
    # No untruncated component gains from a mean above the largest count.
    room = np.where(truncated, 0.0, np.maximum(1 - max(kappa, 0) * limits, 0.0))
    top = np.minimum(1 / (1 + scale * room / np.maximum(limits, 1)), 1 - EDGE)
    kappas = np.full(len(counts), kappa)
    return Family(counts.astype(float), log_h(counts, kappa), series, truncated, kappas, scale, top)  # type: ignore[arg-type]


def shape_of(counts: Ints) -> tuple[int, int]:
    """Slots for the support points, and points in the gradient function's grid."""
    # Points closer than about one unit in sqrt(count) cannot be told apart.
    bands = np.floor(np.sqrt(counts))
    needed = 5 + (np.diff(bands, prepend=0) > 0).sum(axis=1).max()
    return (8, 256) if needed <= 10 else (-(-int(needed) // 8) * 8, 512)
