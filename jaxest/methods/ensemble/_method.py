"""The size, as the end of the default curve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np

from jaxest.common import STATUSES, Note, Status
from jaxest.data import Alone, Batch, Data, Floats, Frequencies, Ints, Mask, Profiles, Stack
from jaxest.methods.contract import Problem, UnusableError, pooled, unpooled
from jaxest.methods.ensemble import _on_counts, intensities, on_lists
from jaxest.methods.ensemble._occasions import are_occasions, without_empty_lists
from jaxest.methods.ensemble._response import responses
from jaxest.methods.posterior import Answer, PosteriorMethod
from jaxest.numerics import may_hold
from jaxest.runtime import A_LOOP, Fit, select

_ONLY_SINGLETONS = Status.NO_DOUBLETONS.note(
    "No class was seen more than once, so the data put no limit on the unseen."
)
_TOO_FEW_COUNTS = Status.INSUFFICIENT.note(
    "Without the singletons, the fit needs some classes seen exactly twice or three times, and "
    "some that were seen more than twice.",
    "Leave out singletons=ignore, or sample more.",
)


@dataclass(frozen=True)
class Ensemble(PosteriorMethod):
    """An estimate of the size itself: where the default curve ends.

    Both are read from one posterior over families of populations, which are even, simple, mixed,
    uneven as real censuses are, or spoilt by a stream of errors. The size is its median, and the
    limits are its quantiles. Where populations without end have enough weight there is no upper
    limit, and with over half there is no size either. No two-sided interval holds without such
    assumptions (Mao 2007, section 2). No seed changes it.

    For overlapping lists it is one log-linear model, whose interactions are shrunk towards a
    common, slightly positive dependence, with an allowance for the one that no table can reveal.
    Histories that show a response to capture, and lists that avoid each other, get a status.

    For counts, `details` has:

    - `weights`, `sizes`: each family's weight and its own estimate, which is rough if it has no
      weight.
    - `fitted`: f1 to f15 of the averaged intensity.
    - `doubled`: the new classes at twice the effort, with their band. JSON leaves it out.
    - `goodness_of_fit`: the `deviance`, `freedom` and `p_value` of f1 to f8.

    For lists it has the common `dependence` and each pair's `interactions`, as log odds ratios, and
    `log_sd`, the posterior standard deviation of the log of the unseen count.

    Args:
        singletons: "ignore" fits without f_1, for data in which denoising removed singletons or
            errors added them.
    """

    name: ClassVar[str] = "ensemble"
    takes: ClassVar[str] = "Poisson, binomial, lists"
    _seconds_a_fit: ClassVar[float] = A_LOOP

    singletons: Literal["use", "ignore"] = "use"

    def __post_init__(self) -> None:
        self.check_choice("singletons", ("use", "ignore"))

    @property
    def needs_singletons(self) -> bool:
        return self.singletons == "use"

    def observed(self, data: Batch) -> Floats:
        if self.needs_singletons or not isinstance(data, Stack):
            return data.observed
        return data.total(data.frequencies * (data.counts > 1))

    @property
    def _has_kernel(self) -> bool:
        """Unless a subclass gives answers of its own."""
        own = type(self).answers, type(self).answer_profiles
        return own == (Ensemble.answers, Ensemble.answer_profiles)

    def convert(self, data: Batch) -> Batch:
        return next(reading for holds, reading in self._readings(data) if holds)

    def _readings(self, data: Batch) -> Iterator[tuple[Any, Batch]]:
        if not (isinstance(data, Alone) and data.profiles.are_lists):
            yield True, pooled(data)
            return
        data = replace(data, profiles=without_empty_lists(data.profiles))
        pools = not (self.needs_singletons and data.profiles.names[1:]) or are_occasions(data)
        if data.xp is not np and may_hold(pools) and data.profiles.names[1:]:
            pools &= (data.list_sizes > 0).all()  # A trace cannot drop an empty occasion.
        if may_hold(pools):
            yield pools, data.pool()
        if may_hold(stays := pools ^ True):
            yield stays, data

    def _objections(self, given: Batch) -> Iterator[tuple[Mask, Note]]:
        return iter(responses(given) if isinstance(given, Alone) else ())

    @property
    def _takes_finite(self) -> bool:  # type: ignore[override]
        return self.needs_singletons

    def refusals(self, stack: Stack) -> Iterator[tuple[Mask, Note]]:
        yield from super().refusals(stack)
        repeated = stack.total(stack.frequencies * (stack.counts > 1))
        yield (repeated == 0) & (stack.population_size is None), _ONLY_SINGLETONS
        if not self.needs_singletons:
            above_two, above_three = (
                stack.total(stack.frequencies * (stack.counts > j)) for j in (2, 3)
            )
            lacking = (above_two == 0) | (above_three == repeated) | (stack.tails <= 3)
            yield lacking, _TOO_FEW_COUNTS

    def model(self, occasions: Any, device: Any = False) -> intensities.Model:
        """All of its posterior that does not depend on the counts. It suits any `device`."""
        if self.needs_singletons:
            return intensities.model_of(occasions, intensities.LEARNED)
        return intensities.model_of(occasions, intensities.WITHOUT_SINGLETONS, 2)

    def prepare(self, data: Batch) -> Problem:
        if isinstance(data, Stack):
            problem = _on_counts.problem_of(data, self.observed(data))
            refusals = list(self.refusals(data))
            return replace(problem, refusals=refusals, needs_singletons=self.needs_singletons)
        if not data.profiles.are_lists:
            raise unpooled(self)
        if not self.needs_singletons and data.xp is not np:
            empty = on_lists.EMPTY_LIST
            raise UnusableError(Status(empty.code), empty.message, empty.remedy)
        return on_lists.problem_of(data)

    def fit(
        self, data: Batch, problem: Problem, usable: Mask, chunk_size: int | None
    ) -> tuple[Fit, Floats]:
        if isinstance(data, Stack):
            return _on_counts.fit(self.model(data.occasions), data, problem, usable, chunk_size)
        fit, se = super().fit(data, problem, usable, chunk_size)
        return on_lists.with_limits(data, fit, problem._level) if problem._level else (fit, se)

    def _assumptions(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        if isinstance(data, Stack):
            yield from _on_counts.assumptions(data, fit, self.needs_singletons)
        else:
            yield from on_lists.assumptions_on(fit.extra["lists"], fit.extra["is_untested"])
            yield ~on_lists.has_overlap(data)[None], on_lists.NO_OVERLAP

    def _failure(self, fit: Fit) -> Note | None:
        if fit.status == Status.NOT_CONVERGED.number:
            return Status.NOT_CONVERGED.note(remedy="Merge some lists.")
        return _on_counts.misfit(fit) if fit.status == Status.POOR_FIT.number else None

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        if isinstance(data, Frequencies):
            return _on_counts.details_of(data, fit, self.needs_singletons)
        return on_lists.details_of(data, fit)

    def answers(
        self, stack: Stack, rows: Ints, level: float, seeds: Sequence[int], chunk_size: int | None
    ) -> Iterator[Answer]:
        return self._answers(stack, rows, level, chunk_size)

    def answer_profiles(
        self, data: Profiles, level: float, seed: int, chunk_size: int | None
    ) -> Answer:
        return next(self._answers(Alone(data), np.zeros(1, np.int64), level, chunk_size))

    def _answers(
        self, data: Batch, rows: Ints, level: float, chunk_size: int | None
    ) -> Iterator[Answer]:
        """Its fits, in the form that a `PosteriorMethod` promises."""
        problem, usable = replace(self.prepare(data), _level=level), np.isin(range(len(data)), rows)
        fits, se = self.fit(data, problem, usable, chunk_size)
        assumptions = list(self._assumptions(data, fits))
        for row in rows.tolist():
            fit = select(fits, row)
            failure = (self._failure(fit) or STATUSES[fit.status].note()) if fit.status else None
            numbers = data.observed[row] + fit.unseen, se[row], fit.extra["limits"].tolist()
            notes = [note for holds, note in assumptions if holds[row]]
            yield Answer(*numbers, self.details(data[row], fit), failure, notes)
