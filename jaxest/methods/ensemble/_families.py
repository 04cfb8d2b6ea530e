"""The families of the library, with their prior weights and the priors of their parameters."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jaxest.methods.ensemble._splines import KINDS

# Normal priors: mean and standard deviation, by the number of components.
_LOCATIONS = {
    1: [(0.0, 1.5)],
    2: [(-0.4, 0.8), (0.8, 1.0)],
    3: [(-0.6, 0.7), (0.5, 0.8), (1.6, 1.0)],
    4: [(-0.9, 0.6), (0.1, 0.6), (1.1, 0.6), (2.1, 0.8)],
}
_LOG_SPREAD = {1: (-0.1, 0.6), 2: (-0.35, 0.35), 3: (-0.5, 0.35)}
_LOG_WEIGHT = (-0.6, 1.0)  # Of each later component against the first.
# The log spreads at which a gamma distribution is exponential, and a power one uniform.
_FLAT = {"gamma": np.log(2) / 2, "power": 0.0}


@dataclass(frozen=True)
class MixingFamily:
    name: str
    weight: float
    kind: str
    # A letter a component. Those with the same letter share a spread; "-" has none to fit.
    spreads: str = "a"
    # Where the kind's location is an end of its support, the prior moves by this.
    offset: float = 0.0

    @property
    def slots(self) -> int:
        """Families with 3 and 4 components share one program."""
        return len(self.spreads) + (len(self.spreads) == 3)


FAMILIES = (
    MixingFamily("homogeneous", 1, "point", "-"),
    MixingFamily("exponential", 2, "gamma", "-"),
    MixingFamily("uniform", 1, "power", "-", offset=0.7),
    MixingFamily("gamma", 3, "gamma"),
    MixingFamily("log-normal", 3, "log-normal"),
    MixingFamily("inverse-gaussian", 0.5, "inverse-gaussian"),
    MixingFamily("inverse-gamma", 0.5, "inverse-gamma"),
    MixingFamily("weibull", 0.5, "weibull"),
    MixingFamily("log-logistic", 0.5, "log-logistic"),
    MixingFamily("pareto", 0.5, "pareto", offset=-0.7),
    MixingFamily("power", 0.5, "power", offset=0.7),
    MixingFamily("log-uniform", 0.5, "log-uniform"),
    MixingFamily("two-points", 3, "point", "--"),
    MixingFamily("two-exponentials", 1, "gamma", "--"),
    MixingFamily("two-uniforms", 1, "power", "--", offset=0.7),
    MixingFamily("exponential-and-gamma", 1, "gamma", "-a"),
    MixingFamily("two-gammas", 2, "gamma", "aa"),
    MixingFamily("two-log-normals", 2, "log-normal", "aa"),
    MixingFamily("two-unlike-gammas", 0.5, "gamma", "ab"),
    MixingFamily("two-unlike-log-normals", 0.5, "log-normal", "ab"),
    MixingFamily("three-points", 0.5, "point", "---"),
    MixingFamily("three-gammas", 0.5, "gamma", "aaa"),
    MixingFamily("four-points", 0.5, "point", "----"),
)


class Prior(NamedTuple):
    """Each component's location, log spread and log weight are centre + loading @ u, for a
    standard normal u."""

    kind: Any
    centre: Any
    loading: Any


def priors(slots: int) -> Prior:
    """Those of the families with so many slots for components, stacked."""
    chosen = [family for family in FAMILIES if family.slots == slots]
    centre = np.zeros((len(chosen), slots, 3))
    loading = np.zeros((*centre.shape, 3 * slots))
    for i, family in enumerate(chosen):
        count, letters = len(family.spreads), sorted(set(family.spreads) - {"-"})
        centre[i, count:, 2] = -100.0
        for k, letter in enumerate(family.spreads):
            centre[i, k, 0], loading[i, k, 0, k] = np.add(_LOCATIONS[count][k], (family.offset, 0))
            if k:
                centre[i, k, 2], loading[i, k, 2, count + k - 1] = _LOG_WEIGHT
            if letter == "-":
                centre[i, k, 1] = _FLAT.get(family.kind, 0.0)
            else:
                column = 2 * count - 1 + letters.index(letter)
                centre[i, k, 1], loading[i, k, 1, column] = _LOG_SPREAD[count]
    kinds = np.array([list(KINDS).index(family.kind) for family in chosen])
    return Prior(kinds, centre, loading[..., loading.any(axis=(0, 1, 2))])
