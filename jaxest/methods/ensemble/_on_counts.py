"""The ensemble on frequency tables: the size, as the end of the default curve."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import gammaincc

from jaxest.common import Note, Status
from jaxest.data import Floats, Frequencies, Ints, Mask, Stack
from jaxest.methods.contract import Problem
from jaxest.methods.ensemble import intensities
from jaxest.methods.ensemble.intensities import (
    DESCRIBED,
    FAMILIES,
    JUDGED,
    Counts,
    Model,
    Posterior,
)
from jaxest.resampling import tail_shares
from jaxest.runtime import (
    Fit,
    Kernel,
    Program,
    current_plan,
    first_status,
    launch_rows,
    map_traced,
    select,
)

_TABLES_ON_CPU = 16
_OF_FAMILY = 1.0 * (intensities.FAMILY_OF[:, None] == np.arange(len(FAMILIES)))
# Programs may look these up in the details. The families that the model has take them in.
_WITHOUT_WEIGHT = (
    "log-logistic",
    "two-exponentials",
    "two-uniforms",
    "exponential-and-gamma",
    "two-unlike-gammas",
    "two-unlike-log-normals",
    "four-points",
)
# A misfit must be both beyond chance and more than a trace: a billion classes reject any fit.
_LEAST_P, _LEAST_DEVIANCE_A_CLASS = 1e-4, 2e-4
# A cell in which fewer classes than this are expected, and none is seen, is no degree of freedom.
_LEAST_EXPECTED = 0.2
# The shares below the ends of the middle 68%, which give the standard error.
_ONE_DEVIATION = np.array([0.158655, 0.841345])

_ASSUMES = Note(
    "model-based",
    "The size and its upper limit assume that the rarest classes follow on from those seen, as "
    "they do in real censuses. No sample can check that.",
    "Say so when you report it, and give the minimum from moment beside it.",
)
_ERRORS = Note(
    "stream-of-errors",
    "The singletons look like a steady stream of new classes, as misreadings make. The curve then "
    "never levels off, and the size means nothing.",
    "Use the curve for what more sampling will show. To count the real classes, remove the "
    "errors first.",
)
_FINITE = Note(
    "model-based",
    "The size is what the curve predicts for the whole population. That assumes that the sample "
    "was drawn from it at random.",
    "Say so when you report it, and give the minimum from chao1 beside it.",
)
_WITHOUT_SINGLETONS = Note(
    "singletons-ignored",
    "The singletons were set aside, so observed counts the classes seen at least twice. The size "
    "includes the true singletons that the other counts imply.",
    "Say so when you report it.",
)


def problem_of(stack: Stack, counted: Floats) -> Problem:
    """`counted` are the classes seen that the fit reads."""
    counts, allowances = intensities.counts_of(stack), intensities.allowances_for(stack)
    constants = {
        "last": counts.last,
        "sightings": counts.sightings,
        "left": counts.left,
        "allowance": allowances.allowance,
        "drifts": allowances.drifts,
        "counted": counted,
        "set_aside": stack.observed - counted,
        "end": stack.times_left,  # The further effort that exhausts the population.
    }
    return Problem(_Total(), counts.classes, constants, interval="posterior")  # type: ignore[arg-type]


@dataclass(frozen=True)
class _Total(Kernel):
    """Its cells are the classes in each group of counts. All tables share the model."""

    differentiable: ClassVar[bool] = False

    def __call__(self, cells: jax.Array, constants: tuple[Model, Any, dict[str, Any]]) -> Fit:
        model, shares, own = constants
        counts = Counts(cells, own["last"], own["sightings"], own["left"])
        found = intensities.posterior(model, counts, own["allowance"])
        prediction, further = found.prediction, jnp.stack([own["end"], 1.0])
        missed, doubled = prediction.new_classes(further)
        goodness, misfits = _goodness_of_fit(model, counts, found)
        # A finite population can be more regular than any Poisson mixture. The limits allow for it.
        status = first_status(
            (misfits & jnp.isinf(own["end"]), Status.POOR_FIT), (jnp.isinf(missed), Status.NO_END)
        )
        extra = {
            "weights": prediction.law.weights,
            "log_missed": found.fits.log_gains[:, -1],
            "fitted": found.fitted,
            "goodness": goodness,
            **{name: own[name] for name in ("counted", "drifts", "end")},
        }
        if shares is not None:
            ends = prediction.band(jnp.append(shares, _ONE_DEVIATION)).at(further)
            # A fraction of a class would rule out that the sample is complete.
            is_none = (ends[:3, 0] < 1) & np.array([True, False, True])
            extra["limits"] = own["counted"] + jnp.where(is_none, 0.0, ends[:3, 0])
            extra["se"] = (ends[4, 0] - ends[3, 0]) / 2
            extra["doubled"] = jnp.append(doubled, ends[:2, 1])
        return Fit(missed - own["set_aside"], status, extra)


def _fit_one(kernel: Kernel, model: Model, shares: Any, table: tuple[jax.Array, Any]) -> Fit:
    return kernel(table[0], (model, shares, table[1]))


@Program
def totals(kernel: Kernel, model: Model, shares: jax.Array, tables: Any) -> Fit:
    return jax.vmap(partial(_fit_one, kernel, model, shares))(tables)


# One table takes milliseconds even in plain code, so the time to compile is what counts.
_total_of_one = Program(totals.function, effort=0)


def fit(
    model: Model,
    stack: Stack,
    problem: Problem,
    usable: Mask,
    chunk_size: int | None,
) -> tuple[Fit, Floats]:
    """As `evaluate`, with one model for all tables."""
    tables = problem.cells, problem.constants
    shares = np.array(tail_shares(problem._level)) if problem._level else None
    if stack.xp is np:
        count = int(usable.sum())
        program, on_cpu = (_total_of_one, 1) if count == 1 else (totals, _TABLES_ON_CPU)
        width = current_plan().width(
            count, on_cpu=on_cpu, bytes_each=intensities.BYTES_A_TABLE, chunk_size=chunk_size
        )

        def work(block: Ints) -> Fit:
            return program(problem.kernel, model, shares, select(tables, block))

        found = launch_rows(work, usable, width)
    else:
        found = map_traced(partial(_fit_one, problem.kernel, model, shares), tables)
    return found, found.extra.get("se", np.full(len(stack), np.nan))


def assumptions(stack: Stack, fit: Fit, uses_singletons: bool) -> Iterator[tuple[Mask, Note]]:
    every, is_endless = np.ones(len(stack), bool), fit.extra["limits"][:, 1] == np.inf
    errors = fit.extra["weights"] @ _OF_FAMILY[:, FAMILIES.index("errors")]
    yield every, _ASSUMES if stack.population_size is None else _FINITE
    yield is_endless & (fit.unseen < np.inf), intensities.STILL_CLIMBING
    yield is_endless & (errors > 0.5), _ERRORS
    yield every & (not uses_singletons), _WITHOUT_SINGLETONS
    yield fit.extra["drifts"], intensities.DRIFTING


def misfit(fit: Fit) -> Note:
    deviance, freedom, _ = fit.extra["goodness"]
    return Status.POOR_FIT.note(
        f"None of the model's populations explains these frequencies: the fit has a deviance "
        f"of {deviance:,.1f} on {freedom:.0f} degrees of freedom."
    )


def details_of(data: Frequencies, fit: Fit, uses_singletons: bool) -> dict[str, Any]:
    each = fit.extra["weights"] + 1e-300
    weights = each @ _OF_FAMILY
    sizes = fit.extra["counted"] + np.exp((each * fit.extra["log_missed"]) @ _OF_FAMILY / weights)
    last = min(DESCRIBED, data.occasions or DESCRIBED, data.tail - 1 if data.tail else DESCRIBED)
    goodness = zip(("deviance", "freedom", "p_value"), fit.extra["goodness"].tolist(), strict=True)
    details: dict[str, Any] = {
        "weights": dict(zip(FAMILIES, weights.tolist(), strict=True))
        | dict.fromkeys(_WITHOUT_WEIGHT, 0.0),
        "sizes": dict(zip(FAMILIES, sizes.tolist(), strict=True))
        | dict.fromkeys(_WITHOUT_WEIGHT, np.nan),
        "fitted": {
            j: float(fit.extra["fitted"][j - 1]) for j in range(2 - uses_singletons, last + 1)
        },
        "goodness_of_fit": dict(goodness),
    }
    # So that a summary needs no program for the curve.
    if uses_singletons and fit.extra["end"] >= 1:
        details["doubled"] = tuple(fit.extra["doubled"].tolist())
    return details


def _goodness_of_fit(model: Model, counts: Counts, found: Posterior) -> tuple[jax.Array, jax.Array]:
    """The deviance, freedom and p-value of the candidate that is closest to the low counts.

    And whether they show a misfit.
    """
    counts, fits, fitted = lax.stop_gradient((counts, found.fits, found.fitted[:JUDGED]))
    j, best = np.arange(1, JUDGED + 1), jnp.argmin(fits.deviance)
    is_read = (j >= model.first) & (j <= counts.last)
    seen, deviance = jnp.where(is_read, counts.classes[:JUDGED], 0.0), fits.deviance[best]
    cells = jnp.sum(is_read & ((seen > 0) | (fitted > _LEAST_EXPECTED)))
    freedom = jnp.maximum(cells - fits.freedom[best], 1.0)
    p_value = gammaincc(freedom / 2, deviance / 2)
    is_large = deviance - freedom > _LEAST_DEVIANCE_A_CLASS * seen.sum()
    return jnp.stack([deviance, freedom, p_value]), (p_value < _LEAST_P) & is_large
