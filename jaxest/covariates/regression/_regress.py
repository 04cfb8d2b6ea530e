"""`regress`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError, Note, Status, in_float64, unknown
from jaxest.covariates.formulas import Design
from jaxest.covariates.regression._coding import Coding, for_counts, for_lists
from jaxest.covariates.regression._diagnosis import (
    failure_of,
    lost_replicates,
    misfit_of,
    remarks_on,
    rival_of,
    shapes_of,
)
from jaxest.covariates.regression._fitted import Fitted
from jaxest.covariates.regression._goodness import GoodnessOfFit, goodness_of_fit
from jaxest.covariates.regression._history_checks import history_checks, misfit_of_histories
from jaxest.covariates.regression._huggins import LIST_MODELS, Huggins
from jaxest.covariates.regression._models import MODELS, Units
from jaxest.covariates.regression._reading import column_names, read_register
from jaxest.covariates.regression._results import Coefficients, Regression
from jaxest.covariates.regression._solver import solved
from jaxest.data import Ints, frozen
from jaxest.methods.contract import padded
from jaxest.pure.driver import Settings
from jaxest.resampling import Seed

REPLICATES = 1_000
# With more cells times squared parameters than this, the default bootstrap would take minutes.
_MOST_WORK = 5e6
_MOST_PADDED = 2**16

_ASSUMES = Note(
    "model-based",
    "The size assumes that the covariates and the model describe all the differences between "
    "units in how easily they are seen. Any that they miss make it too low, and a model with "
    "more than there are makes it too high.",
    "Compare the other models by AIC, and give the minimum from the model chao beside it.",
)
_INDEPENDENT = Note(
    "model-based",
    "The size assumes that, for units with the same covariates, the lists depend on each other in "
    "no way but the model's. Differences between units that the covariates miss make it too low.",
    "Compare the other models by AIC. For registers, report the interval of stratify or ensemble "
    "beside it.",
)
_LOWER_BOUND = Note(
    "lower-bound",
    "This is a lower bound. It says how many units there are at least, and cannot say how many "
    "more, so its upper limit is no limit on the population.",
    "Quote its lower limit as a minimum.",
)
_ANALYTIC = Note(
    "no-bootstrap",
    "There are too many distinct units for a quick bootstrap, so the errors are analytic. With so "
    "many, the two seldom differ.",
    "Give a number of replicates to draw them all the same.",
)


@in_float64
def regress(
    frame: Any,
    formula: str,
    *,
    model: str = "poisson",
    lists: Sequence[str] | None = None,
    by_list: str | Sequence[str] | None = None,
    weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    chunk_size: int | None = None,
) -> Regression:
    """The size of a population, from how often each unit was seen and what is known about it.

    A unit with covariates x has the rate exp(x·β + offset). The model of its count gives the chance
    p that it is seen at all, and the size is Σ 1/p (van der Heijden et al. 2003).

    With `lists`, x·β + offset is the log odds of being on each list, and the likelihood is that of
    the histories given at least one capture (Huggins 1989, 1991).

    Args:
        frame: a pandas or Polars frame, or a mapping from name to column, with a row a unit seen.
        formula: such as "captures ~ sex + age", or with lists "~ sex + age". It may hold
            offset(log(days)).
        model: "poisson", "geometric" or "negative-binomial", each also after "one-inflated-"
            (Godwin and Böhning 2017); or "chao" or "zelterman", which fit only the counts 1 and 2.
            With lists it is "Mt" by default, in which each list has its own intercept; "M0", in
            which they have one; or "Mb" and "Mtb", which add a shift after the first capture.
        lists: the columns, of 0 and 1, that say which lists hold each unit. Occasions go in the
            order of time.
        by_list: the terms of the formula that have a slope of their own on each list.
        weights: the number of units that each row stands for: a column's name, or the numbers.
        offset: added to the log rate: a column's name, or the numbers.
        replicates: of the bootstrap; by default 1,000. With 0 the errors are analytic.
        level: the confidence level.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
        chunk_size: the most replicates in one launch.
    """
    lists = None if lists is None else column_names(lists, "lists")
    name = _model_name(model, lists is not None)
    if by_list and lists is None:
        raise InputError("--by-list gives a term its own slope on each list, so it needs --lists.")
    settings = Settings(replicates, level, seed, chunk_size=chunk_size)
    register = read_register(frame, formula, lists, weights, offset)
    if lists is None:
        coded = for_counts(register, name)
    else:
        coded = for_lists(register, name, lists, column_names(by_list or (), "by_list"))
    cells, firsts = _identical_rows(coded.outcomes, register.design)
    padding = padded(len(firsts)) - len(firsts) if len(firsts) < _MOST_PADDED else 0
    rows = np.pad(firsts, (0, padding), mode="edge")
    units = Units(coded.covariates[rows], register.design.offset[rows], 1.0 * coded.outcomes[rows])
    frame, kept, row_weights = register.frame, register.kept, register.weights
    totals = np.bincount(cells, row_weights, len(rows)).astype(float)
    chosen, coding, used, notes = coded.model, coded.coding, coded.lists, list(coded.notes)
    del register, coded  # Each holds a copy of the design.

    if replicates is None:
        affordable = len(rows) * (len(coding.names) + 5) ** 2 <= _MOST_WORK
        settings = Settings(REPLICATES * affordable, level, seed, chunk_size=chunk_size)
        notes += [] if affordable else [_ANALYTIC]
    solution, by_unit = solved(chosen, units, totals)
    fitted = Fitted(
        chosen,
        units,
        totals,
        solution,
        by_unit,
        settings,
        frame,
        kept,
        row_weights,
        cells,
        lists=used,
    )
    return _result(fitted, formula, coding, notes)


def _model_name(model: str, has_lists: bool) -> str:
    spelt = str(model).lower().replace("_", "-").replace(" ", "-")
    # The Poisson model of lists is Mt.
    of_lists = {name.lower(): name for name in LIST_MODELS} | {"poisson": "Mt"}
    if has_lists and spelt not in of_lists:
        raise unknown("model of lists", model, LIST_MODELS)
    if not has_lists and spelt not in MODELS and spelt in of_lists:
        raise InputError(f"The model {model} needs --lists: a column of 0 and 1 for each list.")
    if not has_lists and spelt not in MODELS:
        raise unknown("model", model, MODELS)
    return of_lists[spelt] if has_lists else spelt


def _identical_rows(outcomes: Ints, design: Design) -> tuple[Ints, Ints]:
    """The cell of each row, and a row of each cell. The cells do not depend on the rows' order."""
    columns = *outcomes.reshape(len(outcomes), -1).T, design.offset, *design.matrix.T
    keys = np.zeros(len(outcomes), np.uint64)
    for values in columns:
        keys = (keys ^ (values + 0.0).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(29)
    _, firsts, cells = np.unique(keys, return_index=True, return_inverse=True)
    # The order sets the bootstrap's draws. Rounding would change a hash, but not this sum.
    places = sum(values[firsts] * math.cos(k + 1) for k, values in enumerate(columns))
    order = np.argsort(places)
    return np.argsort(order)[cells], firsts[order]


def _misfit(fitted: Fitted) -> tuple[GoodnessOfFit, Note | None]:
    if isinstance(fitted.model, Huggins):
        return misfit_of_histories(fitted.model, history_checks(fitted))
    goodness = goodness_of_fit(fitted)
    return goodness, misfit_of(fitted, goodness)


def _result(fitted: Fitted, formula: str, coding: Coding, notes: list[Note]) -> Regression:
    names, to_original, _ = coding
    model, solution, level = fitted.model, fitted.solution, fitted.settings.level
    width, seen = len(names), float(fitted.weights.sum())
    covariance = to_original @ solution.covariance[:width, :width] @ to_original.T
    errors = np.sqrt(np.abs(np.diag(covariance)))
    failure = failure_of(fitted, coding)
    usable = fitted.has_size
    size, se, limits = (
        np.inf if fitted.endless(solution) else np.nan,
        np.nan,
        np.array([seen, np.inf, seen]),
    )
    details: dict[str, Any] = {
        "formula": formula.strip(),
        "interval": "none",
        "lower_bound": model.name == "chao",
    }
    if fitted.lists:
        details["lists"] = list(fitted.lists)
    if usable:
        size, se, limits = fitted.analytic(fitted.weights)
        details |= {"interval": "log-unseen", "analytic_se": float(se), **shapes_of(fitted)}
        assumes = (
            _INDEPENDENT if fitted.lists else _LOWER_BOUND if model.name == "chao" else _ASSUMES
        )
        notes = [assumes, *notes, *remarks_on(fitted)]
    if usable and not model.is_logistic:
        goodness, misfit = _misfit(fitted)
        details["goodness_of_fit"] = goodness._asdict()
        if misfit:
            failure, notes = (failure, [misfit, *notes]) if failure else (misfit, notes)
    if usable and fitted.settings.replicates:
        fitted = fitted.bootstrapped()
        spread, limits = fitted.summarised(fitted.replicate_sizes, seen, size)
        se = spread if math.isfinite(spread) else se
        degenerate = int(np.count_nonzero(~np.isfinite(fitted.replicate_sizes)))
        details |= {
            "interval": "bootstrap",
            "replicates": fitted.settings.replicates,
            "degenerate": degenerate,
        }
        notes += [lost_replicates(fitted, coding)] if degenerate else []
    if usable and not failure and not fitted.lists:
        failure = rival_of(fitted, limits)
    count = len(solution.parameters)
    deviance = -2 * float(solution.log_likelihood) if solution.converged else np.nan
    values = (
        to_original @ solution.parameters[:width] if solution.converged else np.full(width, np.nan)
    )
    return Regression(
        sample=None,
        method=model.name,
        observed=int(seen),
        size=float(size),
        se=float(se),
        lower=float(limits[0]),
        upper=float(limits[1]) if limits[1] > limits[0] else np.inf,
        lower_limit=float(limits[2]),
        level=level,
        replicates=frozen(np.empty(0) if fitted.replicates is None else fitted.replicate_sizes),
        status=Status(failure.code) if failure else Status.OK,
        notes=(failure, *notes) if failure else tuple(notes),
        details=details,
        coefficients=Coefficients.of(names, values, errors, level),
        log_likelihood=-deviance / 2,
        aic=deviance + 2 * count,
        bic=deviance + math.log(seen) * count,
        fitted=fitted,
    )
