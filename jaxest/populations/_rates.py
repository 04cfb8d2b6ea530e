"""The rates of a table's classes, drawn from their law given the counts."""

import numpy as np
from scipy import special

from jaxest.data import Floats, Frequencies
from jaxest.populations._drawn import Community
from jaxest.populations._quadrature import LARGEST_MEAN


def community_of(
    data: Frequencies,
    size: int,
    nodes: Floats,
    weights: Floats,
    has_tails: bool,
    rng: np.random.Generator,
) -> Community:
    """The table and the rates then have the joint law that they would if the rates came first."""
    counts, classes = np.append(0, data.counts), np.append(size - data.observed, data.frequencies)
    # The nodes are sparse in the far tail, where a count itself is a close guide to the rate.
    is_far, m = (counts > LARGEST_MEAN) & has_tails, data.occasions
    high, j = counts[is_far], counts[~is_far, None]
    misses = (m - j) * np.log(np.maximum(1 - nodes, 1e-300)) if m else -nodes
    logs = j * np.log(np.maximum(nodes, 1e-300)) + misses + np.log(np.maximum(weights, 1e-300))
    drawn = rng.multinomial(classes[~is_far], special.softmax(logs, axis=1))
    return Community(
        np.append(nodes, rng.beta(high, m - high + 1) if m else rng.gamma(high)),
        np.append(drawn.sum(axis=0), classes[is_far]),
        np.append(drawn[0], 0 * high),
    )
