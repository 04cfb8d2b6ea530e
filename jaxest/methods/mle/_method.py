"""The unconditional maximum likelihood estimate over the moment space."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from jaxest.common import InputError, Status
from jaxest.data import Data, Floats, Stack, namespace
from jaxest.methods.contract import Method, Problem
from jaxest.methods.mle._coordinates import Coordinates
from jaxest.methods.mle._interior_point import MomentMle
from jaxest.methods.mle._objective import Constants
from jaxest.methods.optimisers import NAMED, Descent, Optimiser, optimiser_for
from jaxest.methods.power_series import require_doubletons, series_for, terms_for
from jaxest.numerics import profile_limits
from jaxest.resampling import tail_shares
from jaxest.runtime import A_LOOP, Fit, evaluate, select

# A profile is followed by steps of this in the log of the unseen count, and up to this count.
_STRIDE, _WIDEST = 0.5, 1e15


@dataclass(frozen=True)
class Mle(Method):
    """The size and the mixing distribution's first T moments that maximise the likelihood.

    The classes seen up to T times follow P_j ∝ s_j/j!, or C(M, j) s_j on binomial data, where
    s are the moments of some distribution; the others are added back (Catenacci's thesis,
    sections 3.3 and 4.5). It estimates the sharpest lower bound that T moments give.

    N is real, and is profiled out. On M occasions, `terms=M` is the exact model. `details` has the
    `log_likelihood` with its multinomial constant, the `terms`, the `pseudo`-canonical moments, the
    `fitted` frequencies and the `steps`. T runs from 2 to 20.

    Args:
        terms: T. By default the largest count, up to 10.
        parametrization: "z" for pseudo-canonical moments, "recurrence" for recurrence
            coefficients, or "compact" for canonical moments on [0, bound]. All reach the same
            maximum, the last as its bound grows.
        bound: the largest rate of the compact parametrization.
        optimizer: "newton", which is the fastest, "lbfgs", "adam", or any optax
            `GradientTransformation`. A fit that it does not bring to the maximum is not-converged.
    """

    name: ClassVar[str] = "mle"
    lower_bound: ClassVar[bool] = True
    _refines_chao: ClassVar[bool] = True
    default_replicates: ClassVar[int] = 1_000
    has_profile: ClassVar[bool] = True
    _seconds_a_fit: ClassVar[float] = A_LOOP

    terms: int | None = None
    parametrization: Literal["z", "recurrence", "compact"] = "z"
    bound: float = 1e9
    optimizer: Any = "newton"

    def __post_init__(self) -> None:
        if self.terms is not None:
            self.check_choice("terms", span=range(2, 21))
        self.check_choice("parametrization", ("z", "recurrence", "compact"))
        self.check_positive("bound")
        if self.bound != Mle.bound and (self.parametrization != "compact" or self.bound > 1e15):
            raise InputError("mle: bound goes with parametrization=compact, and is at most 1e15.")
        if isinstance(self.optimizer, str):
            self.check_choice("optimizer", NAMED)
        _ = self._optimiser  # One that cannot run is refused now.

    @cached_property
    def _optimiser(self) -> Optimiser:
        return optimiser_for(self.optimizer, self.name)

    def _spell(self, value: Any) -> str:
        if value is self.optimizer and isinstance(self._optimiser, Descent):
            return self._optimiser.name
        return super()._spell(value)

    def prepare_frequencies(self, stack: Stack) -> Problem:
        terms, width = terms_for(stack, self.terms), max(10, self.terms or 0)
        constants = Constants(series_for(stack, terms, width), np.full(len(stack), -1.0))  # type: ignore[arg-type]
        kernel = MomentMle(Coordinates(self.parametrization, self.bound), self._optimiser)
        problem = Problem(kernel, stack.cells(terms, width + 1), constants)
        require_doubletons(problem, stack, positive=False)
        problem.refuse(problem.cells[:, 2:].sum(axis=1) == 0, Status.NO_DOUBLETONS)
        return problem

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        terms = int(terms_for(Stack.of([data]), self.terms)[0])  # type: ignore[list-item]
        return {
            "log_likelihood": float(fit.extra["log_likelihood"]),
            "terms": terms,
            "pseudo": fit.extra["pseudo"][:terms],
            "fitted": dict(enumerate(fit.extra["fitted"][:terms].tolist(), start=1)),
            "steps": int(fit.extra["steps"]),
        }

    def profile_limits(self, problem: Problem, fit: Fit, row: int, level: float) -> Floats:
        """The unseen counts at which the likelihood, maximised over the moments, has fallen."""
        xp = namespace(problem.cells)
        cells, constants = select((problem.cells, problem.constants), np.full(3, row))

        def at(unseen: Floats) -> Floats:
            fixed = constants._replace(unseen=unseen)
            held, _ = evaluate(problem.kernel, cells, fixed, np.ones(3, bool), errors=False)
            return xp.where(held.status, np.nan, held.extra["log_likelihood"])

        peak = fit.unseen[row], fit.extra["log_likelihood"][row]
        return profile_limits(at, peak, tail_shares(level), _STRIDE, _WIDEST)
