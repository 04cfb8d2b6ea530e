"""The sequence of bounds of one table in exact fractions, and what it implies."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from jaxest.data import Data, Profiles
from jaxest.methods.bounds._generalised import GeneralisedMoments, Weights
from jaxest.methods.power_series import exact_weights
from jaxest.moments import exact_admissible_order, exact_bounds, implied_measure


@dataclass(frozen=True)
class ExactMoments:
    """o_1, o_2, ..., with the number of classes behind each."""

    values: Sequence[Fraction]
    classes: Sequence[int]

    @classmethod
    def of(cls, data: Data, subsample_weights: Weights, terms: int) -> "ExactMoments":
        if isinstance(data, Profiles):
            return cls(*GeneralisedMoments.of(data, subsample_weights, terms).exact())
        table = data.to_dict()
        classes = [0 if j == data.tail else table.get(j, 0) for j in range(1, terms + 1)]
        weights = exact_weights(data.occasions, terms)
        return cls([f * weight for f, weight in zip(classes, weights, strict=True)], classes)

    def reach(self, min_count: int) -> int:
        """The highest order whose moments all rest on `min_count` classes."""
        enough = (f >= (1 if j < 2 else min_count) for j, f in enumerate(self.classes))
        return len(list(takewhile(bool, enough))) // 2

    @cached_property
    def admissible(self) -> int:
        return exact_admissible_order(self.values)

    def bounds(self, orders: int) -> list[Fraction | None]:
        return exact_bounds(self.values[: 2 * orders])

    def choose(self, rule: str, min_count: int) -> int:
        """The order that a rule picks when nothing is rounded."""
        reach = self.reach(min_count)
        if rule == "admissible":
            return min(self.admissible, reach)
        bounds: list[Any] = list(takewhile(lambda bound: bound is not None, self.bounds(reach)))
        if rule == "monotone":
            return 1 + bounds.index(max(bounds))
        return 1 + len(list(takewhile(bool, (low <= high for low, high in pairwise(bounds)))))


def sequence_details(data: Data, moments: ExactMoments, order: int, orders: int) -> dict[str, Any]:
    """The sizes for orders 1 .. `orders`, their steps, and the mixing distribution."""
    bounds = [np.nan if bound is None else float(bound) for bound in moments.bounds(orders)]
    details = {
        "order": order,
        "admissible_order": moments.admissible,
        "sequence": data.observed + np.array(bounds),
        "corrections": np.diff(bounds, prepend=0.0),
    }
    if not isinstance(data, Profiles) and (usable := min(order, moments.admissible)):
        details["mixing"] = _mixing(data.occasions, *implied_measure(moments.values, usable))
    return details


def _mixing(occasions: int | None, nodes: Any, masses: Any) -> dict[str, Any]:
    """Undo the weighting by P(0 | x) that makes o_j a moment (Mao and Lindsay 2001a, remark 8)."""
    if occasions is None:
        support, log_weights = nodes, nodes
    else:
        support, log_weights = nodes / (occasions + nodes), occasions * np.log1p(nodes / occasions)
    with np.errstate(divide="ignore"):
        log_weights = log_weights + np.log(masses)
    weights = np.exp(log_weights - log_weights.max())
    return {"support": support, "weights": weights / weights.sum()}
