"""`regress`."""

import math
from typing import Any

import numpy as np

from jaxest.batch import current_plan
from jaxest.common import InputError, Note, Status, in_float64, unknown
from jaxest.data import Floats, Ints, frozen, whole_numbers
from jaxest.inference import Settings
from jaxest.methods.contract import padded
from jaxest.regression._fitted import Fitted
from jaxest.regression._formula import (
    Design,
    as_frame,
    column,
    design_of,
    refuse_collinear,
    row_name,
    split_formula,
)
from jaxest.regression._models import HIGHEST_SHAPE, LOWEST_SHAPE, MODELS, Model, Units, fit_once
from jaxest.regression._results import Coefficients, Regression

REPLICATES = 1_000
# With more cells times squared parameters than this, the default bootstrap would take minutes.
_MOST_WORK = 5e6
_MOST_PADDED = 2**16
# A size is fragile if a hundredth of the units seen stand for over this share of the unseen.
_FEW_UNITS, _LARGE_SHARE = 0.01, 0.25

_ASSUMES = Note(
    "model-based",
    "The size assumes that the covariates and the model describe all the differences between "
    "units in how easily they are seen. Any that they miss makes it too low.",
    "Check the rootogram, and compare the other models by AIC.",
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
    seed: int = 0,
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
        seed: the same seed gives the same answer.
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
    units = Units(
        (design.matrix[rows] if padding or len(rows) < len(counts) else design.matrix)
        @ to_original,
        design.offset[rows],
        1.0 * counts[rows],
    )
    totals = np.bincount(cells, row_weights, len(rows)).astype(float)
    names, chosen = design.names, Model(spelt)
    del design

    notes = []
    if replicates is None:
        affordable = len(rows) * (len(names) + 5) ** 2 <= _MOST_WORK
        settings = Settings(REPLICATES * affordable, level, seed, chunk_size=chunk_size)
        notes += [] if affordable else [_ANALYTIC]
    start = _start(chosen, units, totals)
    solution, by_unit = next(
        current_plan().launch(lambda _: fit_once(chosen, units, totals, start), [0])
    )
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
    design = design_of(frame, right)
    return (
        frame,
        kept,
        counts[kept],
        times[kept].astype(float),
        design._replace(offset=design.offset + added[kept]),
    )


def _identical_rows(design: Design, counts: Ints) -> tuple[Ints, Ints]:
    """The cell of each row, and a row of each cell. The cells do not depend on the rows' order."""
    keys = np.zeros(len(counts), np.uint64)
    for values in (1.0 * counts, design.offset, *design.matrix.T):
        keys = (keys ^ (values + 0.0).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(29)
    _, firsts, cells = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) == len(counts) >= _MOST_PADDED:
        return np.arange(len(counts)), np.arange(len(counts))
    return cells, firsts


def _start(model: Model, units: Units, weights: Floats) -> Floats:
    """One rate for all, from the mean count."""
    excess = (weights @ (units.counts - 1) + 0.5) / weights.sum()
    level = math.log(min(excess, 1.0) if model.is_logistic else excess)
    target = level - units.offsets
    x = units.covariates
    slopes = np.linalg.solve(x.T @ x, x.T @ target)
    return np.append(slopes, np.full(len(model.shapes), -1.0))


def _result(
    fitted: Fitted, formula: str, names: list[str], to_original: Floats, notes: list[Note]
) -> Regression:
    model, solution, level = fitted.model, fitted.solution, fitted.settings.level
    width, seen = len(names), float(fitted.weights.sum())
    covariance = to_original @ solution.covariance[:width, :width] @ to_original.T
    errors = np.sqrt(np.abs(np.diag(covariance)))
    failure = _failure(fitted, names, to_original)
    usable = solution.converged and not (solution.separated or fitted.endless(solution))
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
        details |= {"interval": "log-unseen", "analytic_se": float(se), **_shapes(fitted)}
        notes = [_LOWER_BOUND if model.name == "chao" else _ASSUMES, *notes, *_remarks(fitted)]
    if usable and fitted.settings.replicates:
        fitted = fitted.bootstrapped()
        spread, limits = fitted.summarised(fitted.replicate_sizes, seen)
        se = spread if math.isfinite(spread) else se
        degenerate = int(np.count_nonzero(~np.isfinite(fitted.replicate_sizes)))
        details |= {
            "interval": "bootstrap",
            "replicates": fitted.settings.replicates,
            "degenerate": degenerate,
        }
        notes += [_degenerate(fitted, names, to_original)] if degenerate else []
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


def _runaway_columns(fitted: Fitted, change: Floats, names: list[str], to_original: Floats) -> str:
    """The columns through which the linear predictors move most, along this change."""
    columns = fitted.units.covariates[:_MOST_PADDED] @ np.linalg.inv(to_original)
    moves = np.abs(to_original @ change) * np.abs(columns).max(axis=0)
    return ", ".join(
        name for name, move in zip(names, moves, strict=True) if move > moves.max() / 4
    )


def _failure(fitted: Fitted, names: list[str], to_original: Floats) -> Note | None:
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


def _shapes(fitted: Fitted) -> dict[str, float]:
    values = fitted.solution.parameters[fitted.units.covariates.shape[1] :]
    natural: dict[str, Any] = {"dispersion": np.exp, "inflation": lambda x: 1 / (1 + np.exp(-x))}
    return {
        name: float(natural[name](value)) if value >= LOWEST_SHAPE else 0.0
        for name, value in zip(fitted.model.shapes, values, strict=True)
    }


def _remarks(fitted: Fitted) -> list[Note]:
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
    if _shapes(fitted).get("inflation") == 0:
        plain = fitted.model.name.removeprefix("one-inflated-")
        message = "The inflation is on its boundary of 0: there is no surplus of counts of 1."
        notes.append(Note("no-inflation", message, f"Use the model {plain}."))
    return notes


def _degenerate(fitted: Fitted, names: list[str], to_original: Floats) -> Note:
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
