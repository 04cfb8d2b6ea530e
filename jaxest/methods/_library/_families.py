"""The families of the library, with their prior weights and the priors of their parameters."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jaxest.methods._library._tables import KINDS

# Normal priors: mean and standard deviation.
_LOCATIONS = {
    1: [(0.0, 1.5)],
    2: [(-0.4, 0.8), (0.8, 1.0)],
    3: [(-0.6, 0.7), (0.5, 0.8), (1.6, 1.0)],
}
_LOG_SPREAD = {1: (-0.1, 0.6), 2: (-0.35, 0.35), 3: (-0.5, 0.35)}
_LOG_WEIGHT = (-0.6, 1.0)  # Of each later component against the first.


@dataclass(frozen=True)
class Family:
    name: str
    weight: float
    kind: str
    components: int = 1
    own_spreads: bool = False
    # Where the kind's location is an end of its support, the prior moves by this.
    offset: float = 0.0

    @property
    def parameters(self) -> int:
        spreads = 0 if self.kind == "point" else self.components if self.own_spreads else 1
        return 2 * self.components - 1 + spreads


FAMILIES = (
    Family("homogeneous", 1, "point"),
    Family("gamma", 5, "gamma"),
    Family("log-normal", 5, "log-normal"),
    Family("inverse-gaussian", 0.35, "inverse-gaussian"),
    Family("inverse-gamma", 0.35, "inverse-gamma"),
    Family("weibull", 0.35, "weibull"),
    Family("log-logistic", 0.35, "log-logistic"),
    Family("pareto", 0.35, "pareto", offset=-0.7),
    Family("power", 0.35, "power", offset=0.7),
    Family("log-uniform", 0.35, "log-uniform"),
    Family("two-points", 5, "point", 2),
    Family("two-gammas", 3, "gamma", 2),
    Family("two-log-normals", 3, "log-normal", 2),
    Family("two-unlike-gammas", 0.35, "gamma", 2, own_spreads=True),
    Family("two-unlike-log-normals", 0.35, "log-normal", 2, own_spreads=True),
    Family("three-points", 1, "point", 3),
    Family("three-gammas", 0.35, "gamma", 3),
)


class Prior(NamedTuple):
    """Each component's location, log spread and log weight are centre + loading @ u, for a
    standard normal u."""

    kind: Any
    centre: Any
    loading: Any


def priors(components: int) -> Prior:
    """Those of the families with so many components, stacked."""
    chosen = [family for family in FAMILIES if family.components == components]
    centre = np.zeros((len(chosen), components, 3))
    loading = np.zeros((*centre.shape, max(family.parameters for family in chosen)))
    for i, family in enumerate(chosen):
        for k, (mean, deviation) in enumerate(_LOCATIONS[components]):
            centre[i, k, 0], loading[i, k, 0, k] = mean + family.offset, deviation
            if k:
                centre[i, k, 2], loading[i, k, 2, components + k - 1] = _LOG_WEIGHT
            if family.kind != "point":
                column = 2 * components - 1 + k * family.own_spreads
                centre[i, k, 1], loading[i, k, 1, column] = _LOG_SPREAD[components]
    return Prior(np.array([list(KINDS).index(family.kind) for family in chosen]), centre, loading)
