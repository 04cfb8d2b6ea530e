"""Lower bounds from the moments of the mixing distribution, whatever that distribution is."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, ClassVar, Literal

import numpy as np

from jaxest.common import Note, Status
from jaxest.data import LARGEST, Batch, Data, Floats, Profiles, Stack
from jaxest.methods import power_series
from jaxest.methods.bounds._generalised import (
    GeneralisedMoments,
    Weights,
    check_weights,
    pooled_if_equal,
)
from jaxest.methods.bounds._moment_details import ExactMoments, sequence_details
from jaxest.methods.bounds._moment_kernels import Admissible, FixedOrder, Selected
from jaxest.methods.contract import Mask, Method, Problem, for_each
from jaxest.methods.power_series import require_doubletons
from jaxest.runtime import Fit, Kernel

_ORDERS = range(1, 31)
_RULES = ("admissible", "increasing", "lower-limit", "monotone")


@dataclass(frozen=True)
class _MomentBound(Method):
    lower_bound: ClassVar[bool] = True
    _refines_chao: ClassVar[bool] = True
    takes: ClassVar[str] = "Poisson, binomial, surveys"

    max_order: int = field(default=10, kw_only=True)
    weights: Weights = field(default="equal", kw_only=True)

    @property
    def _orders(self) -> int:
        """The highest order that the kernel computes."""
        return self.max_order

    @property
    def _kernel(self) -> Kernel:
        raise NotImplementedError

    def __post_init__(self) -> None:
        self.check_choice("max_order", span=_ORDERS)
        check_weights(self, self.weights)

    def convert(self, data: Batch) -> Batch:
        return pooled_if_equal(data, self.weights)

    def for_one_population(self) -> Method:
        return replace(self, weights="equal")

    def prepare_profiles(self, data: Profiles) -> Problem:
        problem = GeneralisedMoments.of(data, self.weights, 2 * self._orders).problem(self._kernel)
        problem._check = lambda each: self._require(each, each.cells @ (each.constants[0] > 0).T)
        problem._check(problem)
        return problem

    def _require(self, problem: Problem, classes: Floats) -> None:
        """Refuse tables by the number of classes behind each moment."""
        problem.refuse((classes[:, 0] > 0) & (classes[:, 1] == 0), Status.NO_DOUBLETONS)

    def prepare_frequencies(self, stack: Stack) -> Problem:
        terms = 2 * self._orders
        constants = for_each(stack, power_series.weights(stack.occasions, terms))
        problem = Problem(self._kernel, stack.cells(terms), constants)
        require_doubletons(problem, stack, positive=False)
        self._require(problem, problem.cells[:, 1:])
        return problem

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        moments = ExactMoments.of(data, self.weights, 2 * self._orders)
        return sequence_details(data, moments, int(fit.extra["order"]), moments.reach(1))


@dataclass(frozen=True)
class Moment(_MomentBound):
    """The moment lower bound, which assumes nothing about how classes differ.

    With o_j = f_j j! (Poisson) or f_j/C(M, j) (binomial), the bound of order p on the unseen
    count is b'A⁻¹b, where b = (o_1 .. o_p) and A = (o_{i+j}) (Mao and Lindsay 2001a).

    A rule reads f_1, f_2, ... up to the first that is zero, pooled or below `min_count`, and stops
    at a singular A. Order 1 is always allowed. A fixed order p, from 1 to 30, needs f_2p > 0.
    "monotone" is the maximum of noisy bounds, and so is high and unstable: set `max_order` with it.

    `details` has the `order`, the `admissible_order`, the `sequence` of sizes, the `corrections`
    that each order adds, and `mixing`: the `support` and `weights` that the bound implies at the
    last admissible order up to the one used. Those are computed in fractions, and replicates in
    float64. With "monotone", `details["monotone"]` is the running maximum.

    Args:
        order: a number, or a rule. "admissible" takes the largest order at which the moments
            are those of some mixing distribution; "increasing" the last before the sequence
            falls; "lower-limit" the one with the largest log-normal 95% lower limit;
            "monotone" the largest bound up to `max_order` (Mao 2007, equation 18).
        min_count: orders above 1 may read only the f_j before the first that is below this.
        max_order: the highest order that a rule may choose.
        exact: compute the point estimate in fractions; `details["exact_size"]` holds it.
        weights: of the subsamples of `Profiles`: "equal", "effort" (one over the individuals
            or the occasions of each) or a vector. Any choice gives a lower bound.
    """

    name: ClassVar[str] = "moment"

    order: int | Literal["admissible", "increasing", "lower-limit", "monotone"] = "admissible"
    min_count: int = 1
    exact: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_choice("order", _RULES, _ORDERS)
        self.check_choice("min_count", span=range(1, LARGEST))
        self.check_flags("exact")

    @property
    def _orders(self) -> int:
        return self.order if isinstance(self.order, int) else self.max_order

    @property
    def _kernel(self) -> Kernel:
        if isinstance(self.order, int):
            return FixedOrder()
        if self.order == "admissible":
            return Admissible(self.min_count)
        return Selected(self.order, self.min_count)

    def _require(self, problem: Problem, classes: Floats) -> None:
        if not isinstance(self.order, int) or self.order == 1:
            super()._require(problem, classes)
            return
        last = 2 * self.order
        problem.refuse(
            (classes[:, 0] > 0) & (classes[:, -1] == 0),
            Status.INSUFFICIENT,
            f"Order {self.order} needs classes seen exactly {last} times, and none is recorded.",
        )
        problem.refuse(
            (self.min_count > 1) & (classes < self.min_count).any(axis=1),
            Status.INSUFFICIENT,
            f"Order {self.order} reads f1 to f{last}, and not all reach {self.min_count}.",
        )

    def fit(
        self, data: Batch, problem: Problem, usable: Mask, chunk_size: int | None
    ) -> tuple[Fit, Floats]:
        fit, se = super().fit(data, problem, usable, chunk_size)
        for row in np.flatnonzero(usable).tolist() if self.exact and data.xp is np else ():
            moments = ExactMoments.of(data[row], self.weights, 2 * self._orders)
            if isinstance(self.order, str) and self.order != "lower-limit":
                fit.extra["order"][row] = moments.choose(self.order, self.min_count)
            bound = moments.bounds(fit.extra["order"][row])[-1]
            failure = Status.SINGULAR if bound is None else Status.NEGATIVE if bound < 0 else None
            fit.unseen[row] = np.nan if bound is None else float(bound)
            fit.status[row] = (failure or Status.OK).number
        return fit, se

    def notes(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        if isinstance(self.order, int):
            yield (
                ~fit.extra["admissible"] & (fit.status == Status.OK.number),
                Note(
                    "inadmissible",
                    f"No mixing distribution has the moments that order {self.order} reads, so "
                    "this value is largely noise.",
                    "Leave the order out to use the largest admissible one.",
                ),
            )

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        order = int(fit.extra["order"])
        moments = ExactMoments.of(data, self.weights, 2 * max(self._orders, self.max_order))
        reach = max(moments.reach(self.min_count), order)
        details = sequence_details(data, moments, order, reach)
        if self.order == "monotone":
            details["monotone"] = np.fmax.accumulate(np.fmax(details["sequence"], data.observed))
        if self.exact and order and (bound := moments.bounds(order)[-1]) is not None:
            details["exact_size"] = data.observed + Fraction(bound)
        return details


@dataclass(frozen=True)
class Quadrature(_MomentBound):
    """The admissible moment bound, computed by Gauss quadrature.

    The unseen count is o_1 Σ w_i/x_i over the Gauss rule of the moments o_1, o_2, ...
    (Daley and Smith 2016; Catenacci's thesis, section 4.2). It equals `Moment()`.

    Args:
        algorithm: how the recurrence coefficients are found, "chebyshev" or "qd".
        max_order: the largest number of nodes.
        weights: as for `Moment`.
    """

    name: ClassVar[str] = "quadrature"
    default_replicates: ClassVar[int] = 2_000

    algorithm: Literal["chebyshev", "qd"] = "chebyshev"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_choice("algorithm", ("chebyshev", "qd"))

    @property
    def _kernel(self) -> Kernel:
        return Admissible(route=self.algorithm)


@dataclass(frozen=True)
class Sequential(_MomentBound):
    """The admissible moment bound, found by a search on the zero cell.

    The unseen count is the least o_0 for which o_0, o_1, ... is a moment sequence
    (Catenacci's thesis, section 4.3). It equals `Moment()`.
    """

    name: ClassVar[str] = "sequential"
    default_replicates: ClassVar[int] = 2_000

    @property
    def _kernel(self) -> Kernel:
        return Admissible(route="sequential")


@dataclass(frozen=True)
class BaggedMoment(_MomentBound):
    """The median of the admissible moment bound over resampled tables.

    Each replicate chooses its own order. The interval is the bag's percentiles.

    The Dirichlet's 1 goes to every count up to the largest, and above 30 only to those that occur.
    `details["mean"]` is the bag's mean.

    Args:
        resample: "multinomial" draws multinomial(n, f/n) (Daley and Smith 2016); "dirichlet"
            draws n · Dirichlet(f + 1) (Catenacci's thesis, section 4.2.4).
        max_order: the highest order that a replicate may choose.
        weights: as for `Moment`.
    """

    name: ClassVar[str] = "bagged-moment"

    resample: Literal["multinomial", "dirichlet"] = "multinomial"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_choice("resample", ("multinomial", "dirichlet"))

    @property
    def bag(self) -> str:
        return self.resample

    @property
    def _kernel(self) -> Kernel:
        return Admissible()
