"""The jackknife estimators of Burnham and Overton (1978, 1979)."""

from dataclasses import dataclass
from functools import lru_cache
from math import comb, factorial, perm
from statistics import NormalDist
from typing import Any, ClassVar, Literal

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import Status
from jaxest.data import Data, Floats, Stack
from jaxest.methods.contract import Method, Problem
from jaxest.methods.power_series import require_doubletons
from jaxest.runtime import Fit, Kernel, first_status

_ORDERS = 5
_CRITICAL = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Jackknife(Method):
    """The number seen, with its bias removed to a given order.

    For Poisson sampling the unseen count of order k is Σ_{j≤k} (-1)^(j+1) C(k, j) f_j. For M
    occasions the coefficients are those of leaving out up to k occasions (Burnham and Overton
    1978).

    Args:
        order: 1 to 5, or "test" for the first that the next does not differ from at the 5% level,
            up to one less than the largest count.
        small_sample: for Poisson sampling, leave out individuals as if they were occasions.
    """

    name: ClassVar[str] = "jackknife"

    order: int | Literal["test"] = "test"
    small_sample: bool = False

    def __post_init__(self) -> None:
        self.check_choice("order", ("test",), range(1, _ORDERS + 1))
        self.check_flags("small_sample")

    def prepare_frequencies(self, stack: Stack) -> Problem:
        units = np.full(len(stack), float(stack.occasions or 0))
        if self.small_sample and not stack.occasions:
            units = stack.individuals
        distinct, inverse = np.unique(units, return_inverse=True)
        coefficients = np.array([_coefficients(int(t)) for t in distinct])[inverse]
        highest = np.minimum(np.where(units > 0, units - 1, _ORDERS), stack.tails - 1)
        fixed = 0 if self.order == "test" else int(self.order)
        if not fixed:  # Order k is tried only if some class, pooled or not, was seen more often.
            largest = np.zeros(len(stack), np.int64)
            np.maximum.at(largest, stack.rows, stack.counts * (stack.frequencies > 0))
            highest = np.minimum(highest, np.maximum(largest - 1, 1))
        constants = coefficients, np.minimum(highest, _ORDERS), np.full(len(stack), fixed)
        problem = Problem(_Jackknife(), stack.cells(_ORDERS), constants, interval="normal")
        require_doubletons(problem, stack, positive=False)
        problem.refuse(
            highest < max(fixed, 1),
            Status.INSUFFICIENT,
            "A jackknife of order k needs more than k occasions, and f1 to fk unpooled.",
            "Use a lower order, or chao1:bias_corrected=true.",
        )
        return problem

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        sequence = fit.extra["sequence"][: int(fit.extra["highest"])]
        return {"order": int(fit.extra["order"]), "sequence": data.observed + sequence}


@lru_cache(maxsize=4096)
def _coefficients(units: int) -> Floats:
    """Of f_1 .. f_5 in the unseen count, a row an order. 0 units stands for infinitely many."""

    def entry(k: int, j: int) -> float:
        if not units:
            return (-1) ** (j + 1) * comb(k, j)
        total = sum((-1) ** i * comb(k, i) * (units - i) ** k * perm(i, j) for i in range(k + 1))
        return -total / (factorial(k) * perm(units, j)) if k < units and j <= k else 0.0

    return np.array(
        [[entry(k, j) for j in range(1, _ORDERS + 1)] for k in range(1, _ORDERS + 1)], float
    )


@dataclass(frozen=True)
class _Jackknife(Kernel):
    def __call__(self, cells: jax.Array, constants: tuple[jax.Array, ...]) -> Fit:
        coefficients, highest, fixed = constants
        f, observed, orders = cells[1:], cells.sum(), jnp.arange(1, _ORDERS)
        sequence, steps = coefficients @ f, jnp.diff(coefficients, axis=0)
        variance = (
            observed / jnp.maximum(observed - 1, 1) * (steps**2 @ f - (steps @ f) ** 2 / observed)
        )
        differs = ((steps @ f) ** 2 > _CRITICAL**2 * variance) & (orders < highest)
        order = jnp.where(fixed > 0, fixed, jnp.min(jnp.where(differs, _ORDERS, orders)))
        unseen = sequence[order - 1]
        extra = {"order": order, "sequence": sequence, "highest": highest}
        return Fit(unseen, first_status((unseen < 0, Status.NEGATIVE)), extra)
