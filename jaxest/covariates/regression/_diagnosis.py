"""What went wrong with a fit, or makes it fragile."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from jaxest.common import Note, Status
from jaxest.covariates.regression._coding import Coding
from jaxest.covariates.regression._fitted import Fitted
from jaxest.covariates.regression._goodness import (
    REJECTED,
    GoodnessOfFit,
    goodness_of_fit,
    p_clause,
)
from jaxest.covariates.regression._models import HIGHEST_SHAPE, LOWEST_SHAPE, MODELS, Model
from jaxest.covariates.regression._solver import solved
from jaxest.data import AnyArray
from jaxest.runtime import current_plan

# A size is fragile if a hundredth of the units seen stand for over this share of the unseen.
_FEW_UNITS, _LARGE_SHARE = 0.01, 0.25
# With fewer units seen thrice, geometric counts often pass for Poisson ones, and the reverse.
_ENOUGH_TO_CHECK = 100
# Another model is recommended only above this p-value.
_ACCEPTED = 0.05
_RIVALS = {"poisson": "geometric", "geometric": "poisson"}


def _runaway_columns(change: AnyArray, coding: Coding) -> str:
    """The columns through which the linear predictors move most, along this change."""
    moves = np.abs(coding.to_original @ change) * coding.scales
    pairs = zip(coding.names, moves, strict=True)
    return ", ".join(name for name, move in pairs if move > moves.max() / 4)


def _separation_of_lists(fitted: Fitted, columns: str) -> Note:
    if "b" in fitted.model.name and fitted.endless(fitted.solution) and "Intercept" in columns:
        return Status.BOUNDARY.note(
            "First captures do not become rarer from one occasion to the next, in the whole or in "
            f"a group (see {columns}). With a response to capture only their decline tells the "
            "size, so it has no finite estimate.",
            "Trap on more occasions. The model Mt gives a minimum if units are trap-happy.",
        )
    return Status.SEPARATION.note(
        f"The effect of {columns} has no finite estimate. That happens when every unit of a group "
        "is on just one list, or when a list holds all of a group or none of it.",
        "Merge that level with another, or leave the column out of the formula or of --by-list. "
        "If one list holds every unit, the others lie within it, and tell nothing of the unseen.",
    )


def failure_of(fitted: Fitted, coding: Coding) -> Note | None:
    solution, shapes, width = fitted.solution, fitted.model.shapes, len(coding.names)
    counts = fitted.times_seen[fitted.weights > 0]
    if fitted.lists and (counts == 1).all() and not fitted.has_size:
        return Status.NO_ESTIMATE.note(
            "No unit is on two lists, so nothing bounds the unseen.",
            "Check that the records were matched between the lists.",
        )
    if not fitted.lists and ((counts == 1).all() or (fitted.model.is_logistic and 2 not in counts)):
        return Status.NO_DOUBLETONS.note(remedy="Sample more, since nothing bounds the unseen.")
    if "dispersion" in shapes and solution.parameters[width] > HIGHEST_SHAPE:
        return Status.BOUNDARY.note(
            "The dispersion grows without limit, and the size with it. These data cannot say how "
            "many units are almost never seen.",
            "Use the model geometric, or chao for a lower bound.",
        )
    if solution.separated:
        direction = np.linalg.eigh(solution.covariance[:width, :width])[1][:, -1]
        columns = _runaway_columns(direction, coding)
        if fitted.lists:
            return _separation_of_lists(fitted, columns)
        return Status.SEPARATION.note(
            f"The effect of {columns} has no finite estimate. That happens when every unit of a "
            "group was seen just once, or in the models chao and zelterman also when none was."
        )
    if not solution.converged:
        return Status.NOT_CONVERGED.note(remedy="Use a simpler model, or fewer covariates.")
    if "dispersion" in shapes and solution.parameters[width] < LOWEST_SHAPE:
        return Status.BOUNDARY.note(
            "The dispersion is on its boundary of 0: the counts vary no more than Poisson counts "
            "do. The numbers are those of the Poisson model.",
            f"Use the model {fitted.model.name.replace('negative-binomial', 'poisson')}.",
        )
    return None


def misfit_of(fitted: Fitted, goodness: GoodnessOfFit) -> Note | None:
    """If the model is rejected, the note that says so, with the models that are not."""
    if goodness.p_value >= REJECTED:
        return None
    others = [Model(name) for name in MODELS if name != fitted.model.name]
    trials = current_plan().map_jobs(
        partial(_trial, fitted), [model for model in others if not model.is_logistic]
    )
    fitting = [f"{name} (size {size:,.0f})" for _, name, size in sorted(filter(None, trials))]
    if fitting:
        remedy = f"These models fit, the best by AIC first: {', '.join(fitting)}."
        if any(name.startswith("one-inflated") for name in fitting):
            remedy += " A one-inflated model is too low unless being seen deters a unit."
        if fitting[1:]:
            remedy += " Where their sizes differ, the counts cannot say which is right."
    else:
        remedy = (
            "No other model fits with a finite size either. Add covariates, or report only a "
            "minimum, by the model chao."
        )
    return Status.POOR_FIT.note(
        f"The model {fitted.model.name} does not explain how many units were seen once, twice, and "
        f"so on ({p_clause(goodness.p_value)}). Its size and limits cannot be trusted.",
        remedy,
    )


def _trial(fitted: Fitted, model: Model) -> tuple[float, str, float] | None:
    """Another model's AIC, name and size, if it fits the same units."""
    other = _refitted(fitted, model)
    solution = other.solution
    # With a shape on its boundary, it is only a simpler model again.
    if not other.has_size or 0 in shapes_of(other).values():
        return None
    if goodness_of_fit(other).p_value < _ACCEPTED:
        return None
    aic = 2 * (len(solution.parameters) - float(solution.log_likelihood))
    return aic, model.name, float(fitted.weights.sum() + solution.unseen)


def rival_of(fitted: Fitted, limits: AnyArray) -> Note | None:
    """The note that says so, if the counts cannot rule out a model whose size is beyond these.

    Passing the check of fit proves little where few units were seen often. So the Poisson and the
    geometric model, which have as many parameters, are each tried against the other.
    """
    inflation, _, law = fitted.model.name.rpartition("-")
    if law not in _RIVALS:
        return None
    other = _refitted(fitted, Model(f"{inflation}-{_RIVALS[law]}".lstrip("-")))
    gap = float(fitted.solution.log_likelihood - other.solution.log_likelihood)
    if not other.has_size or gap > -math.log(1 - fitted.settings.level):
        return None
    size, _, theirs = other.analytic(other.weights)
    if limits[0] <= size <= limits[1]:
        return None
    return Status.UNVERIFIED.note(
        f"The counts cannot rule out the model {other.model.name}, whose size is {size:,.0f}. The "
        f"limits hold only if {fitted.model.name} is right.",
        f"Report the range of both, {min(limits[0], theirs[0]):,.0f} to "
        f"{max(limits[1], theirs[1]):,.0f}, or a minimum by the model chao.",
    )


def _refitted(fitted: Fitted, model: Model) -> Fitted:
    solution, by_unit = solved(model, fitted.units, fitted.weights)
    return replace(fitted, model=model, solution=solution, by_unit=by_unit)


def shapes_of(fitted: Fitted) -> dict[str, float]:
    values = fitted.solution.parameters[
        len(fitted.solution.parameters) - len(fitted.model.shapes) :
    ]
    natural: dict[str, Callable[..., float]] = {
        "dispersion": np.exp,
        "inflation": lambda x: 1 / (1 + np.exp(-x)),
    }
    return {
        name: float(natural[name](value)) if value >= LOWEST_SHAPE else 0.0
        for name, value in zip(fitted.model.shapes, values, strict=True)
    }


def remarks_on(fitted: Fitted) -> list[Note]:
    notes, order = [], np.argsort(-fitted.by_unit.unseen)
    units, unseen = (
        np.cumsum(each[order]) for each in (fitted.weights, fitted.weights * fitted.by_unit.unseen)
    )
    few = max(1.0, math.floor(_FEW_UNITS * units[-1]))
    share = np.interp(few, np.append(0, units), np.append(0, unseen)) / max(unseen[-1], 1e-300)
    if share > max(_LARGE_SHARE, 5 * few / units[-1]) and unseen[-1] > 0.1 * units[-1]:
        notes.append(
            Note(
                "few-units-decide",
                f"{few:,.0f} unit(s) with tiny chances of being seen stand for {share:.0%} of "
                "the unseen.",
                "Look at them in the plot of shares, and try a model with fewer covariates.",
            )
        )
    thrice = fitted.weights @ (fitted.times_seen > 2)
    is_weak = thrice < _ENOUGH_TO_CHECK and unseen[-1] > 0.1 * units[-1]
    if is_weak and fitted.lists:
        notes.append(
            Note(
                "weak-check",
                f"Only {thrice:,.0f} unit(s) are on three lists or more, so the histories can "
                "hardly show a dependence between the lists that the covariates miss.",
                "For registers, report stratify's interval beside it, which allows for that.",
            )
        )
    elif is_weak and not fitted.model.is_logistic:
        notes.append(
            Note(
                "weak-check",
                f"Only {thrice:,.0f} unit(s) were seen three times or more, so the counts can "
                "hardly tell this model from others, whose size may be half or twice this one.",
                "Fit poisson and geometric both, and report a minimum by the model chao.",
            )
        )
    if shapes_of(fitted).get("inflation") == 0:
        plain = fitted.model.name.removeprefix("one-inflated-")
        message = "The inflation is on its boundary of 0: there is no surplus of counts of 1."
        notes.append(Note("no-inflation", message, f"Use the model {plain}."))
    return notes


def lost_replicates(fitted: Fitted, coding: Coding) -> Note:
    assert fitted.replicates is not None
    lost, width = ~np.isfinite(fitted.replicate_sizes), len(coding.names)
    cause = "the fit ran to a boundary"
    if (separated := lost & fitted.replicates.separated).any():
        change = (fitted.replicates.parameters[separated] - fitted.solution.parameters)[:, :width]
        columns = _runaway_columns(change.mean(axis=0), coding)
        cause = f"too few units were seen twice to fix {columns}"
        if fitted.lists and "b" in fitted.model.name:
            cause = f"their first captures did not decline enough to fix {columns}"
    return Note(
        "degenerate-replicates",
        f"{lost.sum():,} of {len(lost):,} replicates had no finite size, because {cause}. They "
        "stay in the percentiles, and can leave the interval without an upper limit.",
        "Merge rare levels, or use 0 replicates for the analytic interval, which hides this.",
    )
