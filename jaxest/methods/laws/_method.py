"""What the methods that fit a law share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from jaxest.common import STATUSES, Note, Status
from jaxest.data import NO_TAIL, Batch, Data, Floats, Mask, Stack, namespace
from jaxest.methods.contract import (
    Method,
    Problem,
    for_each,
    labels_of,
    occasions_of,
    padded_to_power_of_two,
)
from jaxest.methods.laws._kernel import Constants, Family, LawKernel
from jaxest.methods.optimisers import Newton, Optimiser
from jaxest.methods.power_series import misfits, require_doubletons
from jaxest.numerics import highest, profile_limits
from jaxest.resampling import tail_shares
from jaxest.runtime import A_LOOP, Fit, evaluate, select

# A profile is followed up to this unseen count.
_WIDEST = 1e15
_MISFIT = Note(
    "misfit",
    "This law does not explain the lowest frequencies, so the size and its limits cannot be "
    "trusted.",
    "Use ensemble, or moment for a minimum.",
)
_OTHER_OCCASIONS = Note(
    "other-occasions",
    "The counts are of occasions, and the highest count that this law allows is not their number.",
    "Fit a law with that bound, such as ZeroTruncatedBinomial(occasions, probs).",
)
_FAILURES = {
    Status.BOUNDARY: Status.BOUNDARY.note(
        "The likelihood of this law keeps rising as the size grows, so the data put no end to it.",
        "Use moment for a minimum, or ensemble, which weighs several laws.",
    ),
    Status.SINGULAR: Status.SINGULAR.note(
        "Laws with different sizes fit these data equally well.",
        "Fit a law with fewer parameters, or give the pooled counts one by one.",
    ),
    Status.NOT_CONVERGED: Status.NOT_CONVERGED.note(
        remedy="Use ensemble. For a law of your own, start nearer, keep the default optimizer, and "
        "let every real value of a parameter give a valid law, as exp and sigmoid do."
    ),
    Status.NOT_APPLICABLE: Status.NOT_APPLICABLE.note(
        "At its start, the law gives no chance to a count that was seen, or cannot sum the tail.",
        "Use a law that allows the highest count, a start nearer to the data, or a lower tail.",
    ),
}


@dataclass(frozen=True)
class FittedLaw(Method):
    """A subclass gives the family of laws."""

    default_replicates: ClassVar[int] = 1_000
    has_profile: ClassVar[bool] = True
    _seconds_a_fit: ClassVar[float] = A_LOOP

    @property
    def _family(self) -> Family:
        raise NotImplementedError

    @property
    def _optimiser(self) -> Optimiser:
        return Newton()

    def prepare_frequencies(self, stack: Stack) -> Problem:
        cells, counts = stack.distinct(stack.tails, padded_to_power_of_two)
        xp, start = stack.xp, for_each(stack, self._family.start)
        every = xp.column_stack([xp.where(stack.tails != NO_TAIL, stack.tails, 0), counts])
        constants = Constants(every.astype(float), start, np.full(len(stack), -1.0))
        kernel = LawKernel(self._family, self._optimiser, stack.has_tails)
        problem = Problem(kernel, cells, constants, labels_of(counts), "log-unseen")
        require_doubletons(problem, stack, positive=False)
        return problem

    def notes(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        assert isinstance(data, Stack)
        yield misfits(data, fit.extra["first"], data.observed), _MISFIT
        if data.binomial:
            yield fit.extra["greatest"] != occasions_of(data), _OTHER_OCCASIONS

    def _failure(self, fit: Fit) -> Note | None:
        return _FAILURES.get(STATUSES[int(fit.status)])

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        table: Any = data
        counts = table.counts[table.counts != table.tail].tolist()
        return {
            "parameters": self._family.parameters(fit.extra["point"]),
            "log_likelihood": float(fit.extra["log_likelihood"]),
            "fitted": dict(zip(counts, fit.extra["fitted"].tolist(), strict=False)),
            "steps": int(fit.extra["steps"]),
        }

    def profile_limits(self, problem: Problem, fit: Fit, row: int, level: float) -> Floats:
        """The unseen counts at which the likelihood, maximised over the parameters, has fallen."""
        xp, unseen, n = namespace(problem.cells), fit.unseen[row], problem.cells[row].sum()
        cells, constants = select((problem.cells, problem.constants), np.full(6, row))
        # The first start may lead to a lower peak, and the fit may lie on a plateau at infinity.
        starts = xp.concatenate([constants.start[:3], fit.extra["point"][np.full(3, row)]])

        def at(unseen: Floats) -> Floats:
            fixed = constants._replace(start=starts, unseen=xp.tile(unseen, 2))
            held, _ = evaluate(problem.kernel, cells, fixed, np.ones(6, bool), errors=False)
            values = held.extra["log_likelihood"].reshape(2, 3)
            return xp.where(held.status.reshape(2, 3).all(axis=0), np.nan, xp.fmax(*values))

        # About the standard error of the log of the unseen count.
        ratio = (n + unseen) / (1 + unseen)
        stride = xp.sqrt(xp.minimum(ratio**2 * fit.extra["variance"][row] + ratio / n, 1.0))
        peak = highest(at, unseen, stride)
        return profile_limits(at, peak, tail_shares(level), 2 * stride, _WIDEST)
