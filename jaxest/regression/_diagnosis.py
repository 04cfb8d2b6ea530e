"""What went wrong with a fit, or makes it fragile."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxest.common import Note, Status
from jaxest.data import Floats
from jaxest.regression._fitted import Fitted
from jaxest.regression._goodness import GoodnessOfFit, goodness_of_fit
from jaxest.regression._models import HIGHEST_SHAPE, LOWEST_SHAPE, MODELS, Model, solved
from jaxest.runtime import current_plan

# A size is fragile if a hundredth of the units seen stand for over this share of the unseen.
_FEW_UNITS, _LARGE_SHARE = 0.01, 0.25
_ROWS_EXAMINED = 2**16
# With fewer units seen thrice, geometric counts often pass for Poisson ones, and the reverse.
_ENOUGH_TO_CHECK = 100
# A model is rejected below the first p-value, and recommended only above the second.
_REJECTED, _ACCEPTED = 0.01, 0.05


def _runaway_columns(fitted: Fitted, change: Floats, names: list[str], to_original: Floats) -> str:
    """The columns through which the linear predictors move most, along this change."""
    columns = fitted.units.covariates[:_ROWS_EXAMINED] @ np.linalg.inv(to_original)
    moves = np.abs(to_original @ change) * np.abs(columns).max(axis=0)
    return ", ".join(
        name for name, move in zip(names, moves, strict=True) if move > moves.max() / 4
    )


def failure_of(fitted: Fitted, names: list[str], to_original: Floats) -> Note | None:
    solution, shapes, width = fitted.solution, fitted.model.shapes, len(names)
    counts = fitted.units.counts[fitted.weights > 0]
    if (counts == 1).all() or (fitted.model.is_logistic and 2 not in counts):
        return Status.NO_DOUBLETONS.note(remedy="Sample more, since nothing bounds the unseen.")
    if "dispersion" in shapes and solution.parameters[width] > HIGHEST_SHAPE:
        return Status.BOUNDARY.note(
            "The dispersion grows without limit, and the size with it. These data cannot say how "
            "many units are almost never seen.",
            "Use the model geometric, or chao for a lower bound.",
        )
    if solution.separated:
        direction = np.linalg.eigh(solution.covariance[:width, :width])[1][:, -1]
        columns = _runaway_columns(fitted, direction, names, to_original)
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
    if goodness.p_value >= _REJECTED:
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
    p = "p < 0.0001" if goodness.p_value < 1e-4 else f"p = {goodness.p_value:.4f}"
    return Status.POOR_FIT.note(
        f"The model {fitted.model.name} does not explain how many units were seen once, twice, and "
        f"so on ({p}). Its size and limits cannot be trusted.",
        remedy,
    )


def _trial(fitted: Fitted, model: Model) -> tuple[float, str, float] | None:
    """Another model's AIC, name and size, if it fits the same units."""
    solution, by_unit = solved(model, fitted.units, fitted.weights)
    other = replace(fitted, model=model, solution=solution, by_unit=by_unit)
    # With a shape on its boundary, it is only a simpler model again.
    if not other.has_size or 0 in shapes_of(other).values():
        return None
    if goodness_of_fit(other).p_value < _ACCEPTED:
        return None
    aic = 2 * (len(solution.parameters) - float(solution.log_likelihood))
    return aic, model.name, float(fitted.weights.sum() + solution.unseen)


def shapes_of(fitted: Fitted) -> dict[str, float]:
    values = fitted.solution.parameters[fitted.units.covariates.shape[1] :]
    natural: dict[str, Any] = {"dispersion": np.exp, "inflation": lambda x: 1 / (1 + np.exp(-x))}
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
    thrice = fitted.weights @ (fitted.units.counts > 2)
    if thrice < _ENOUGH_TO_CHECK and unseen[-1] > 0.1 * units[-1] and not fitted.model.is_logistic:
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


def lost_replicates(fitted: Fitted, names: list[str], to_original: Floats) -> Note:
    assert fitted.replicates is not None
    lost, width = ~np.isfinite(fitted.replicate_sizes), len(names)
    cause = "the fit ran to a boundary"
    if (separated := lost & fitted.replicates.separated).any():
        change = (fitted.replicates.parameters[separated] - fitted.solution.parameters)[:, :width]
        columns = _runaway_columns(fitted, change.mean(axis=0), names, to_original)
        cause = f"too few units were seen twice to fix {columns}"
    return Note(
        "degenerate-replicates",
        f"{lost.sum():,} of {len(lost):,} replicates had no finite size, because {cause}. They "
        "stay in the percentiles, and can leave the interval without an upper limit.",
        "Merge rare levels, or use 0 replicates for the analytic interval, which hides this.",
    )
