"""`regress`."""

import math
from typing import Any

import numpy as np

from jaxest.common import InputError, Note, Status, in_float64, unknown
from jaxest.data import Floats, Ints, frozen, whole_numbers
from jaxest.inference import Settings
from jaxest.methods.contract import padded
from jaxest.regression._diagnosis import (
    failure_of,
    lost_replicates,
    misfit_of,
    remarks_on,
    shapes_of,
)
from jaxest.regression._fitted import Fitted
from jaxest.regression._formula import Design, design_of, refuse_collinear, split_formula
from jaxest.regression._frames import as_frame, column, row_name
from jaxest.regression._goodness import goodness_of_fit
from jaxest.regression._models import MODELS, Model, Units, solved
from jaxest.regression._results import Coefficients, Regression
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
    weights: Any = None,
    offset: Any = None,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    chunk_size: int | None = None,
) -> Regression:
    """The size of a population, from how often each unit was seen and what is known about it.

    A unit with covariates x has the rate exp(x·β + offset). The model of its count gives the chance
    p that it is seen at all, and the size is Σ 1/p (van der Heijden et al. 2003).

    Args:
        frame: a pandas or Polars frame, or a mapping from name to column, with a row a unit seen.
        formula: such as "captures ~ sex + age". It may hold offset(log(days)).
        model: "poisson", "geometric" or "negative-binomial", each also after "one-inflated-"
            (Godwin and Böhning 2017); or "chao" or "zelterman", which fit only the counts 1 and 2.
        weights: the number of units that each row stands for: a column's name, or the numbers.
        offset: added to the log rate: a column's name, or the numbers.
        replicates: of the bootstrap; by default 1,000. With 0 the errors are analytic.
        level: the confidence level.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
        chunk_size: the most replicates in one launch.
    """
    spelt = str(model).lower().replace("_", "-").replace(" ", "-")
    if spelt not in MODELS:
        raise unknown("model", model, MODELS)
    settings = Settings(replicates, level, seed, chunk_size=chunk_size)
    frame, kept, counts, row_weights, design = _read(frame, formula, weights, offset)
    upper = refuse_collinear(design) / math.sqrt(len(counts))
    to_original = np.linalg.inv(upper).astype(float)
    cells, firsts = _identical_rows(design, counts)
    padding = padded(len(firsts)) - len(firsts) if len(firsts) < _MOST_PADDED else 0
    rows = np.pad(firsts, (0, padding), mode="edge")
    units = Units((design.matrix @ to_original)[rows], design.offset[rows], 1.0 * counts[rows])
    totals = np.bincount(cells, row_weights, len(rows)).astype(float)
    names, chosen = design.names, Model(spelt)
    del design

    notes = []
    if replicates is None:
        affordable = len(rows) * (len(names) + 5) ** 2 <= _MOST_WORK
        settings = Settings(REPLICATES * affordable, level, seed, chunk_size=chunk_size)
        notes += [] if affordable else [_ANALYTIC]
    solution, by_unit = solved(chosen, units, totals)
    fitted = Fitted(
        chosen, units, totals, solution, by_unit, settings, frame, kept, row_weights, cells
    )
    return _result(fitted, formula, names, to_original, notes)


def _read(
    frame: Any, formula: str, weights: Any, offset: Any
) -> tuple[Any, Any, Ints, Floats, Design]:
    """The rows of some weight, a mask of them, and their counts, weights and design."""
    response, right = split_formula(formula)
    frame = as_frame(frame)
    if not response:
        raise InputError(f'Name the column of counts before the ~, as in "captures ~{right}".')

    def values(given: Any, role: str) -> Any:
        if isinstance(given, str):
            return column(frame, given).to_numpy()
        if np.shape(given) != (len(frame),):
            raise InputError(
                f"{role} must be a column's name, or a number for each of the {len(frame):,} rows."
            )
        return np.asarray(given)

    def whole(given: Any, role: str) -> Ints:
        name = f"column {given!r}" if isinstance(given, str) else role
        return whole_numbers(
            values(given, role), lambda i: f"The value of {name} in {row_name(frame, i)}"
        )

    times = np.ones(len(frame), np.int64) if weights is None else whole(weights, "weights")
    counts, kept = whole(response, "counts"), times > 0
    if (zero := kept & (counts == 0)).any():
        raise InputError(
            f"Column {response!r} has {zero.sum():,} count(s) of 0, the first in "
            f"{row_name(frame, zero.argmax())}. The units never seen are what is estimated, so "
            "remove those rows."
        )
    if not kept.any():
        raise InputError("Every weight is 0, so no unit was seen.")
    added = np.zeros(len(frame)) if offset is None else values(offset, "offset")
    if added.dtype.kind not in "iuf" or not np.isfinite(added).all():
        where = (
            f", as in {row_name(frame, np.isfinite(added).argmin())} it is not"
            if added.dtype.kind == "f"
            else ""
        )
        raise InputError(f"The offset must be a finite number in every row{where}.")
    frame = frame if kept.all() else frame[kept]
    design = design_of(frame, right, times[kept].astype(float))
    return (
        frame,
        kept,
        counts[kept],
        times[kept].astype(float),
        design._replace(offset=design.offset + added[kept]),
    )


def _identical_rows(design: Design, counts: Ints) -> tuple[Ints, Ints]:
    """The cell of each row, and a row of each cell. The cells do not depend on the rows' order."""
    columns = 1.0 * counts, design.offset, *design.matrix.T
    keys = np.zeros(len(counts), np.uint64)
    for values in columns:
        keys = (keys ^ (values + 0.0).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(29)
    _, firsts, cells = np.unique(keys, return_index=True, return_inverse=True)
    # The order sets the bootstrap's draws. Rounding would change a hash, but not this sum.
    places = sum(values[firsts] * math.cos(k + 1) for k, values in enumerate(columns))
    order = np.argsort(places)
    return np.argsort(order)[cells], firsts[order]


def _result(
    fitted: Fitted, formula: str, names: list[str], to_original: Floats, notes: list[Note]
) -> Regression:
    model, solution, level = fitted.model, fitted.solution, fitted.settings.level
    width, seen = len(names), float(fitted.weights.sum())
    covariance = to_original @ solution.covariance[:width, :width] @ to_original.T
    errors = np.sqrt(np.abs(np.diag(covariance)))
    failure = failure_of(fitted, names, to_original)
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
    if usable:
        size, se, limits = fitted.analytic(fitted.weights)
        details |= {"interval": "log-unseen", "analytic_se": float(se), **shapes_of(fitted)}
        notes = [_LOWER_BOUND if model.name == "chao" else _ASSUMES, *notes, *remarks_on(fitted)]
    if usable and not model.is_logistic:
        goodness = goodness_of_fit(fitted)
        details["goodness_of_fit"] = goodness._asdict()
        if misfit := misfit_of(fitted, goodness):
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
        notes += [lost_replicates(fitted, names, to_original)] if degenerate else []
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
