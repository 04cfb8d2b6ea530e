"""The unconditional maximum likelihood estimate over the moment space."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, ClassVar, Literal

import numpy as np

from jaxest._errors import InputError
from jaxest._status import Status
from jaxest.batch._evaluate import evaluate
from jaxest.batch._kernel import Fit, select
from jaxest.data._samples import Data
from jaxest.data._stack import Stack
from jaxest.data._validate import Floats
from jaxest.methods._base import Method, Problem
from jaxest.methods._power_series import require_doubletons, series_for, terms_for

_WIDEST = 1e15


@dataclass(frozen=True)
class Mle(Method):
    """The size and the mixing distribution's first T moments that maximise the likelihood.

    The classes seen up to T times follow P_j ∝ s_j/j!, or C(M, j) s_j on binomial data, where
    s are the moments of some distribution; the others are added back (Catenacci's thesis,
    sections 3.3 and 4.5). It estimates the sharpest lower bound that T moments give.

    Args:
        terms: T. By default the largest count, up to 10.
        parametrization: "z" for pseudo-canonical moments, "recurrence" for recurrence
            coefficients, or "compact" for canonical moments on [0, bound]. All reach the same
            maximum, the last as its bound grows.
        bound: the largest rate of the compact parametrization.
    """

    name: ClassVar[str] = "mle"
    lower_bound: ClassVar[bool] = True
    _replicates: ClassVar[int] = 1_000

    terms: int | None = None
    parametrization: Literal["z", "recurrence", "compact"] = "z"
    bound: float = 1e9

    def __post_init__(self) -> None:
        if self.terms is not None:
            self._check("terms", span=range(2, 21))
        self._check("parametrization", ("z", "recurrence", "compact"))
        self._check_positive("bound")
        if self.bound != Mle.bound and (self.parametrization != "compact" or self.bound > 1e15):
            raise InputError("mle: bound goes with parametrization=compact, and is at most 1e15.")

    def _on_frequencies(self, stack: Stack) -> Problem:
        # optax is slow to import.
        from jaxest.methods._mixing._coordinates import Coordinates
        from jaxest.methods._mixing._interior import MomentMle, Setting

        terms, width = terms_for(stack, self.terms), max(10, self.terms or 0)
        setting = Setting(series_for(stack, terms, width), np.full(len(stack), -1.0))  # type: ignore[arg-type]
        kernel = MomentMle(Coordinates(self.parametrization, self.bound))
        problem = Problem(kernel, stack.cells(terms, width + 1), setting)
        require_doubletons(problem, stack, positive=False)
        problem.refuse(problem.cells[:, 2:].sum(axis=1) == 0, Status.NO_DOUBLETONS)
        return problem

    def _details(self, data: Data, fit: Fit) -> dict[str, Any]:
        terms = int(terms_for(Stack.of([data]), self.terms)[0])  # type: ignore[list-item]
        return {
            "log_likelihood": float(fit.extra["log_likelihood"]),
            "terms": terms,
            "pseudo": fit.extra["pseudo"][:terms],
            "fitted": dict(enumerate(fit.extra["fitted"][:terms].tolist(), start=1)),
            "steps": int(fit.extra["steps"]),
        }

    def _profile(self, problem: Problem, row: int, level: float) -> Floats:
        """The unseen counts at which the likelihood, maximised over the moments, has fallen."""
        from scipy.optimize import brentq

        cells, setting = problem.cells[[row]], select(problem.constants, [row])

        def at(unseen: float) -> tuple[float, float]:
            fixed = setting._replace(unseen=np.array([unseen]))
            fit, _ = evaluate(problem.kernel, cells, fixed, [True])
            if fit.status[0]:
                raise ArithmeticError
            return float(fit.unseen[0]), float(fit.extra["log_likelihood"][0])

        best, top = at(-1.0)

        def limit(share: float) -> float:
            z = NormalDist().inv_cdf(share)

            def above(t: float) -> float:
                return at(np.expm1(t))[1] - top + z * z / 2 if t != start else z * z / 2

            start = near = np.log1p(best)
            end = np.log(_WIDEST) if z > 0 else 0.0
            try:
                while near != end:  # Walk outward, since the likelihood can have a second mode.
                    far = min(near + 0.5, end) if z > 0 else max(near - 0.5, end)
                    if above(far) < 0:
                        return np.expm1(brentq(above, near, far, xtol=1e-9))
                    near = far
            except ArithmeticError:  # An unknown limit is given as the widest there can be.
                pass
            return np.inf if z > 0 else 0.0

        return np.array([limit(u) for u in ((1 - level) / 2, (1 + level) / 2, 1 - level)])
