"""A mixing distribution as weighted nodes, and a far tail that is drawn class by class."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from jaxest.common import InputError
from jaxest.data import Floats
from jaxest.populations._distributions import Discrete, Distribution

# The tail begins at a probability of 1e-10, or sooner at this mean count.
_LOWEST, _HIGHEST, LARGEST_MEAN = -37.0, 23.0, 5_000.0
_MOST_IN_TAIL = 20_000_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# Takes a polynomial's values at the nodes to its values at the two ends of the panel.
_TO_ENDS = np.linalg.solve(np.vander(_NODES).T, np.vander([-1.0, 1.0], len(_NODES)).T)
_TOLERANCE, _MOST_PANELS = 1e-10, 20_000


@dataclass(frozen=True, eq=False)
class Tail:
    """The part of a distribution above its nodes."""

    distribution: Distribution
    share: float  # Of that distribution.
    weight: float  # Of all classes.

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        if count > _MOST_IN_TAIL:
            raise InputError(
                f"{count:,} classes would have a mean count above {LARGEST_MEAN:,.0f}. Those are "
                f"drawn one by one, up to {_MOST_IN_TAIL:,}. Use a smaller size or a lighter tail."
            )
        above = self.share * (1 - rng.random(count))
        return self.distribution._quantile(np.log1p(-above) - np.log(above))


def discretise(distribution: Distribution, scale: float) -> tuple[list[Floats], Floats, list[Tail]]:
    """Each part's nodes, all weights, and the tails. A value times `scale` is a mean count."""
    nodes, weights, tails = [], [], []
    for weight, part in distribution._parts():
        if isinstance(part, Discrete):
            nodes.append(np.array(part.support))
            weights.append(weight * np.array(part.weights))
            continue
        edges = _edges(part, scale)
        half, logits = np.diff(edges)[:, None] / 2, _inside(edges).ravel()
        nodes.append(part._quantile(logits))
        weights.append(weight * (half * _WEIGHTS).ravel() * expit(logits) * expit(-logits))
        share = float(expit(-edges[-1]))
        tails.append(Tail(part, share, weight * share))
    return nodes, np.concatenate(weights), tails


def _inside(edges: Floats) -> Floats:
    return edges[:-1, None] + np.diff(edges)[:, None] / 2 * (1 + _NODES)


def _edges(distribution: Distribution, scale: float) -> Floats:
    """Panels in the logit of the probability, none wider than a Poisson's standard deviation.

    They also close in on the jumps and kinks that a user's quantile function may have.
    """

    def root(logits: Floats) -> Floats:
        means = scale * distribution._quantile(logits.ravel()).reshape(logits.shape)
        if not (means >= 0).all():
            raise InputError(f"{distribution} has a missing or negative quantile in (0, 1).")
        return np.sqrt(np.minimum(means, LARGEST_MEAN))

    edges = np.arange(_LOWEST, _HIGHEST + 0.1, 0.5)
    for _ in range(40):
        at = root(edges)
        split = np.diff(at) > 0.5
        if len(edges) < _MOST_PANELS:
            misfit = root(_inside(edges)) @ _TO_ENDS - np.column_stack([at[:-1], at[1:]])
            split |= np.abs(misfit).max(axis=1) * np.diff(expit(edges)) > _TOLERANCE
        if not split.any():
            break
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[split] / 2)
    return edges[: max(1, np.count_nonzero(scale * distribution._quantile(edges) <= LARGEST_MEAN))]
