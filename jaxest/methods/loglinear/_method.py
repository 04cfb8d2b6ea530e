"""Log-linear models of the patterns of several lists."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import jax
import numpy as np

from jaxest.common import InputError, Note, Status
from jaxest.data import Alone, Batch, Data, Floats, Profiles, Stack, namespace
from jaxest.methods.contract import Mask, Method, Problem, UnusableError, for_each, padded
from jaxest.methods.loglinear._designs import Design
from jaxest.methods.loglinear._details import coefficients, model_rows, standard_errors
from jaxest.methods.loglinear._kernels import (
    BehaviourKernel,
    Constants,
    Held,
    LogLinearKernel,
    ProfileKernel,
)
from jaxest.methods.loglinear._terms import (
    checked_terms,
    hierarchical_models,
    read_terms,
    terms_up_to,
)
from jaxest.numerics import highest, profile_limits, special
from jaxest.resampling import tail_shares
from jaxest.runtime import A_LOOP, Fit, evaluate, select

MOST_LISTS_WITH_TERMS, _MOST_LISTS = 20, 500
# The hierarchical models of five lists are 6,893, and the pair models of six are 32,768.
_MOST_MODELS, _MOST_COLUMNS = 7_000, 400
# Up to so many lists, the default search has every order of interaction.
_FEW_LISTS = 4
# A search is repeated in so many replicates by default, while they cost no more than this in all.
_REPLICATES, _FEWEST_REPLICATES, _MOST_WORK = 1_000, 200, 2e9
MISFIT_P_VALUE = 0.001
# Beyond this many units, rounding hides the fall of the likelihood.
_MOST_PROFILED = 1e13
_OPTIONAL = {
    "heterogeneity": ("chao", "darroch", "poisson", "gamma"),
    "select": ("aic", "bic", "stepwise"),
}

ASSUMES = Note(
    "model-based",
    "The interval covers sampling error only. It assumes that the lists depend on each other in no "
    "way but the model's, and on real registers such intervals miss about half the time.",
    "Report ensemble beside it if its status is ok, since that allows for hidden dependence.",
)
MISFIT = Note(
    "misfit",
    "The model does not fit the overlaps that were seen.",
    "Add terms or heterogeneity, or use log-linear:select=bic.",
)
_REJECTED_P_VALUE = 1e-6
_NOT_MB = Status.POOR_FIT.note(
    "These histories are far from any that the model Mb gives, so its size and limits do not hold. "
    "It needs occasions of equal effort, in the order of time.",
    'Use ensemble for registers. For unequal occasions, use regress with the formula "~ 1", '
    "--lists and --model Mtb.",
)
_SELECTED = Note(
    "selected",
    "The standard error and a profile interval take the chosen model as given. Only a bootstrap "
    "interval allows for the choice.",
    "Compare the sizes of the next best models, which the report and the details show.",
)


def needs_lists(name: str) -> Note:
    return Status.NOT_APPLICABLE.note(
        f"{name} needs to know which lists saw each class; this is one frequency table.",
        "Use ensemble.",
    )


def as_lists(data: Profiles, name: str) -> Profiles:
    """The data, if they are two lists or more."""
    if len(data.names) < 2 or not data.are_lists:
        raise UnusableError(
            Status.NOT_APPLICABLE,
            f"{name} takes two lists or more, each of which holds a class or does not.",
            "Use moment for counts. In Python, data.presence() turns counts into lists.",
        )
    return data


@dataclass(frozen=True)
class LogLinear(Method):
    """A log-linear model of the lists' overlaps, carried over to the units on none.

    log μ(x) is an intercept, a main effect for each list in the pattern x, and the terms
    (Fienberg 1972; Cormack 1989). The unseen count is exp(intercept). By default the lists are
    independent, which is the model Mt. The interval is a profile likelihood's, or after a
    selection a bootstrap that repeats it.

    A search covers every model for up to four lists. For five it covers those with pair terms, or
    all 6,893 with `max_order=4`. For 6 to 20 lists it adds and removes one pair at a time, and may
    miss the best. Where that is slow, the default has fewer than 1,000 replicates, or none.
    `details["models"]` has each model's size, error, deviance, AIC and BIC.

    Args:
        terms: interactions, by the lists' numbers from 1 as in [12,234], or by their names as in
            [police:clinic]. A term implies those under it. With `select`, they are always kept.
        heterogeneity: "chao", "darroch", "poisson" or "gamma", for units that differ in how easily
            they are listed (Rivest and Baillargeon 2007). Chao's gives a lower bound.
        equal: all lists are equally likely to hold a unit, as in the models M0 and Mh.
        behaviour: a first capture changes the chance of the later ones, as in the model Mb.
        select: "aic" or "bic" for the best model by that criterion, or "stepwise" to add pair
            terms by their tests (Chan, Silverman and Vincent 2021).
        max_order: the most lists in a term that "aic" or "bic" may choose. By default any number
            for up to four lists, and otherwise 2.
        threshold: the p-value below which "stepwise" adds a term.
    """

    name: ClassVar[str] = "log-linear"
    takes: ClassVar[str] = "2 or more lists"
    has_profile: ClassVar[bool] = True
    _seconds_a_fit: ClassVar[float] = A_LOOP

    terms: tuple[int | str, ...] = ()
    heterogeneity: Literal["chao", "darroch", "poisson", "gamma"] | None = None
    equal: bool = False
    behaviour: bool = False
    select: Literal["aic", "bic", "stepwise"] | None = None
    max_order: int | None = None
    threshold: float = 0.02

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", checked_terms(self.terms))
        for option, words in _OPTIONAL.items():
            if getattr(self, option) is not None:
                self.check_choice(option, words)
        self.check_flags("equal", "behaviour")
        self.check_positive("threshold")
        if self.max_order is not None:
            self.check_choice("max_order", span=range(2, MOST_LISTS_WITH_TERMS))
        conflicts = {
            "equal lists have no terms, and so none to select": (
                self.equal and (self.terms or self.select)
            ),
            "behaviour takes no terms, heterogeneity or select": (
                self.behaviour and (self.terms or self.select or self.heterogeneity)
            ),
            "max_order goes with select=aic or select=bic": (
                self.max_order and self.select not in ("aic", "bic")
            ),
            "threshold goes with select=stepwise, and is below 1": (
                self.threshold != LogLinear.threshold
                and (self.select != "stepwise" or self.threshold >= 1)
            ),
        }
        for rule, broken in conflicts.items():
            if broken:
                raise InputError(f"log-linear: {rule}.")

    @property
    def default_replicates(self) -> int:  # type: ignore[override]
        return _REPLICATES if self.select else 0

    @property
    def lower_bound(self) -> bool:  # type: ignore[override]
        return self.heterogeneity == "chao"

    def convert(self, data: Batch) -> Batch:
        return data

    def prepare_frequencies(self, stack: Stack) -> Problem:
        """Equal lists need only the number of captures of each unit."""
        lists = stack.occasions or 0
        if not (self.equal and not self.behaviour and 2 <= lists <= _MOST_LISTS):
            remedy = "Use log-linear:equal=true if it has 2 to 500 occasions, or else ensemble."
            raise UnusableError(Status.NOT_APPLICABLE, needs_lists(self.name).message, remedy)
        design = self._design(lists, ())
        columns = np.pad(design.columns(np.tri(lists, dtype=np.int64)), ((1, 0), (0, 0)))
        offsets = np.append(0.0, design.log_multiplicities())
        models = np.ones((len(stack), 1, design.width), bool)
        constants = Constants(for_each(stack, columns), for_each(stack, offsets), models)
        problem = Problem(
            LogLinearKernel(design), stack.cells(lists), constants, interval="profile"
        )
        problem.refuse(stack.tails <= lists, Status.INSUFFICIENT, "The highest counts are pooled.")
        return problem

    def prepare_profiles(self, data: Profiles) -> Problem:
        patterns, lists = as_lists(data, self.name).patterns, len(data.names)
        kernel: Any
        if self.behaviour:
            kernel, models = BehaviourKernel(lists), np.ones((1, 3), bool)
            columns = np.column_stack(
                [np.ones(len(patterns)), patterns.argmax(axis=1), patterns.sum(axis=1) - 1]
            )
        else:
            kernel, models = self._kernel(data)
            columns = kernel.design.columns(patterns)
        # Cell 0 is for the classes that a kernel does not tell apart, and here there are none.
        padding = (1, padded(len(patterns) + 1) - len(patterns) - 1)
        cells = np.pad(1.0 * data.frequencies, padding)[None]
        constants = Constants(np.pad(columns, (padding, (0, 0)))[None], 0 * cells, models[None])
        return Problem(
            kernel,
            cells,
            constants,
            labels=tuple(map(tuple, patterns.tolist())),
            interval="profile",
            members=np.arange(1, len(patterns) + 1),
            needs_singletons=False,
            most_replicates=self._affordable(kernel) if self.select else None,
            _packed=True,
        )

    def _design(self, lists: int, terms: Any) -> Design:
        design = Design(lists, tuple(terms), self.heterogeneity or "none", self.equal)
        if lists > (MOST_LISTS_WITH_TERMS if terms else _MOST_LISTS) or (
            terms and design.width > _MOST_COLUMNS
        ):
            raise UnusableError(
                Status.NOT_APPLICABLE,
                f"log-linear takes up to {MOST_LISTS_WITH_TERMS} lists and {_MOST_COLUMNS} "
                f"parameters with terms, and {_MOST_LISTS} lists without. This model has {lists} "
                f"lists and {design.width:,} parameters.",
                "Leave out the terms, merge some lists, or use ensemble.",
            )
        return design

    def _shared_design(self, names: Sequence[str]) -> Design:
        """The one model whose dependence all strata share."""
        if self.select or self.behaviour or self.heterogeneity == "chao":
            raise InputError(
                "Strata share named terms, and the heterogeneity darroch, poisson or gamma. For "
                "select, behaviour or chao, use --separate."
            )
        try:
            return self._design(len(names), read_terms(self.terms, names))
        except UnusableError as unusable:
            raise InputError(unusable.note.message) from None

    def _kernel(self, data: Profiles) -> tuple[LogLinearKernel, Any]:
        """The kernel, and the included columns of each model that it starts from."""
        lists, required = len(data.names), read_terms(self.terms, data.names)
        if not self.select:
            design = self._design(lists, required)
            return LogLinearKernel(design), np.ones((1, design.width), bool)
        self._design(lists, [(0, 1)])  # Refuses too many lists before their terms are listed.
        terms, choices = required, None
        for order in (self._order(lists), min(2, lists - 1)):
            terms = sorted({*terms_up_to(lists, order), *required}, key=lambda t: (len(t), t))
            if self.select != "stepwise":
                choices = hierarchical_models(tuple(terms), frozenset(required), _MOST_MODELS)
            if choices:
                break
        design = self._design(lists, terms)
        search = "exhaustive" if choices else "stepwise" if self.select == "stepwise" else "greedy"
        choices = choices or [tuple(term in required for term in terms)]
        models = np.ones((len(choices), design.width), bool)
        models[:, design.term_columns] = choices
        return LogLinearKernel(design, search, self.select, self.threshold, len(models)), models

    def _order(self, lists: int) -> int:
        if self.select == "stepwise" or lists > _FEW_LISTS + 1:
            return min(2, lists - 1)
        return min(self.max_order or (lists if lists <= _FEW_LISTS else 2), lists - 1)

    def _affordable(self, kernel: LogLinearKernel) -> int:
        """The default replicates of a search, which are none if even a few would take minutes."""
        fits = kernel.models if kernel.search == "exhaustive" else kernel.design.lists
        count = int(_MOST_WORK / (fits * (kernel.design.width**3 + kernel.design.working_floats)))
        return count // 100 * 100 if count >= _FEWEST_REPLICATES else 0

    def fit(
        self, data: Batch, problem: Problem, usable: Mask, chunk_size: int | None
    ) -> tuple[Fit, Floats]:
        fit, _ = super().fit(data, problem, usable, chunk_size)
        unseen = data.xp.where(fit.status == Status.OK.number, fit.unseen, np.nan)
        return fit._replace(unseen=unseen), standard_errors(fit.extra["chosen"])

    def profile_limits(self, problem: Problem, fit: Fit, row: int, level: float) -> Floats:
        rows, chosen = np.full(3, row), select(fit.extra["chosen"], row)
        cells, columns = problem.cells[rows], problem.constants.columns[rows]
        xp, unseen = namespace(cells), fit.unseen[row]

        def removal(unseen: Floats) -> Floats:
            (seen, waits, _), gammaln = cells[0] @ columns[0], special(xp).gammaln
            misses = waits + problem.kernel.occasions * unseen  # type: ignore[attr-defined]
            chances = seen * xp.log(seen / (seen + misses)) - misses * xp.log1p(seen / misses)
            return gammaln(seen + unseen + 1) - gammaln(unseen + 1) + chances

        def refitted(unseen: Floats) -> Floats:
            held = Held(
                columns, unseen, fit.extra["chosen"].included[rows], fit.extra["beta"][rows]
            )
            kernel = ProfileKernel(problem.kernel.design)  # type: ignore[attr-defined]
            return evaluate(kernel, cells, held, np.ones(3, bool))[0].extra

        function = removal if self.behaviour else refitted
        # About the standard error of the log of the unseen count.
        stride = xp.sqrt(xp.minimum(xp.maximum(chosen.variance, 1 / (unseen + 1)), 1.0))
        peak = highest(function, unseen, stride)
        return profile_limits(function, peak, tail_shares(level), 2 * stride, _MOST_PROFILED)

    def notes(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        every = np.ones(len(data), bool)
        yield every & (not self.lower_bound), ASSUMES
        yield _p_values(data, fit) < MISFIT_P_VALUE, MISFIT
        if self.select and isinstance(data, Alone):
            yield every, _SELECTED
            yield from ((every, note) for note in self._search_notes(data.profiles))

    def _misfits(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        """Mb takes any fall in first captures for the end of the population, however it came."""
        if self.behaviour:
            yield _p_values(data, fit) < _REJECTED_P_VALUE, _NOT_MB

    def _search_notes(self, data: Profiles) -> Iterator[Note]:
        kernel, lists = self._kernel(data)[0], len(data.names)
        if kernel.search == "greedy":
            yield Note(
                "partial-search",
                f"The models of {lists} lists are too many for an exhaustive search. Pair terms "
                "were added and removed one at a time, which may miss the best model.",
                "Merge or drop lists until there are five, for a search of every pair model.",
            )
        elif kernel.search == "exhaustive" and lists > _FEW_LISTS and not self.max_order:
            yield Note(
                "partial-search",
                "Every model with pair terms was fitted, but none with higher ones.",
                "With five lists, add max_order=4 for an exhaustive search of all 6,893 models.",
            )
        if not self._affordable(kernel):
            yield Note(
                "slow-search",
                "This search is too slow to be repeated in a bootstrap unless you ask for one.",
                "Give a number of replicates, for an interval that allows for the choice of model.",
            )

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        if self.behaviour:
            design = None
        elif isinstance(data, Profiles):
            design = self._kernel(data)[0].design
        else:
            design = self._design(data.occasions or 0, ())
        cells = _cell_count(data)
        models = model_rows(design, fit.extra["scores"], fit, cells)
        if len(models) > 1 and self.select != "stepwise":
            models.sort(key=lambda row: (row["status"] != Status.OK, row[self.select or "aic"]))
        (chosen,) = model_rows(
            design, jax.tree.map(lambda a: a[None], fit.extra["chosen"]), fit, cells
        )
        details = {key: chosen[key] for key in ("model", "deviance", "freedom", "aic", "bic")}
        if fit.status == Status.OK.number and design is None:
            details["chances"] = dict(
                zip(("first", "again"), fit.extra["chances"].tolist(), strict=True)
            )
        elif fit.status == Status.OK.number and design is not None:
            details["coefficients"] = coefficients(design, getattr(data, "names", ()), fit)
        return details | {"models": models}


def _p_values(data: Batch, fit: Fit) -> Any:
    """Of the deviance; 1 for a saturated model."""
    xp, chosen = data.xp, fit.extra["chosen"]
    deviance = 2 * (fit.extra["saturated"] - fit.extra["constant"] - chosen.value)
    cells = _cell_count(data.profiles if isinstance(data, Alone) else data)
    freedom = float(cells) - chosen.included.sum(axis=1)
    p_values = special(xp).gammaincc(xp.maximum(freedom, 1) / 2, xp.maximum(deviance, 0) / 2)
    return xp.where(freedom > 0, p_values, 1.0)


def _cell_count(data: Data | Stack) -> int:
    return 2 ** len(data.names) - 1 if isinstance(data, Profiles) else data.occasions or 0
