"""The counts of groups of like classes, drawn without visiting every class or every count."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from jaxest.data import Floats, Ints


def far_above(mean: Floats) -> Floats:
    """A count that is exceeded with a probability below 1e-20."""
    return np.ceil(mean + 10 * np.sqrt(mean) + 30)


def draw_patterns(
    nodes: Floats, classes: Ints, occasions: int | Sequence[int] | None, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Patterns of counts and their frequencies, given the number of classes at each node."""
    node = np.flatnonzero(classes)
    classes, patterns = classes[node], np.zeros((len(node), 0), np.int64)
    for k, m in enumerate(np.broadcast_to(occasions or 0, nodes.shape[1]).tolist()):
        group, count, classes = _split(nodes[node, k], m, classes, rng)
        node, patterns = node[group], np.column_stack([patterns[group], count])
    return patterns, classes


def _split(
    values: Floats, occasions: int, classes: Ints, rng: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """Each group's classes by count: the group, count and number of the non-empty parts.

    A range of counts is halved by one binomial draw, so the cost follows the parts that occur.
    """
    group: np.ndarray = np.arange(len(values))
    low: np.ndarray = np.zeros(len(values))
    high = np.full(len(values), occasions) if occasions else far_above(values)
    # The distribution function just below each range, and at its top.
    below: np.ndarray = np.zeros(len(values))
    upto: np.ndarray = np.ones(len(values))
    while (low < high).any():
        middle, x = (low + high) // 2, values[group]
        if occasions:
            cut = special.bdtr(middle.astype(np.int64), occasions, x)
        else:
            cut = special.pdtr(middle, x)
        cut = np.where(low < high, np.clip(cut, below, upto), upto)
        left = rng.binomial(classes, (cut - below) / (upto - below))
        classes = np.append(left, classes - left)
        halves = (group, group), (low, middle + 1), (middle, high), (below, cut), (cut, upto)
        group, low, high, below, upto = (np.append(*pair)[classes > 0] for pair in halves)
        classes = classes[classes > 0]
    return group, low.astype(np.int64), classes
