"""Which sampler draws from a population."""

from typing import NamedTuple

import numpy as np

from jaxest.data import Floats, Ints
from jaxest.resampling._dirichlet import GammaByCell, GammaRejection
from jaxest.resampling._multinomial import ConditionalBinomials, PoissonRejection
from jaxest.resampling._sampler import Sampler

# Below this acceptance rate, drawing one cell after another is faster.
LEAST_ACCEPTANCE = 0.01


class Choice(NamedTuple):
    usual: Sampler
    fallback: Sampler  # It takes over where the usual one accepts too little.
    few_cells: int  # With no more than these, that never happens.


CHOICES = {
    "multinomial": Choice(PoissonRejection(), ConditionalBinomials(), 256),
    "dirichlet": Choice(GammaRejection(), GammaByCell(), 89),
}


def samplers_for(distribution: str, weights: Floats) -> list[tuple[Sampler, Ints]]:
    """Each sampler that is needed, with the rows that it draws."""
    usual, fallback, _ = CHOICES[distribution]
    suited = usual.acceptance(weights) >= LEAST_ACCEPTANCE
    shares = (usual, np.flatnonzero(suited)), (fallback, np.flatnonzero(~suited))
    return [(sampler, rows) for sampler, rows in shares if len(rows)]
