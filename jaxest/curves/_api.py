"""`curve` and `effort`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxest.common import InputError, in_float64, unknown
from jaxest.curves._launch import Launcher
from jaxest.curves._points import (
    CHAO_TIMES,
    CURVE_METHODS,
    DEFAULT_METHOD,
    Question,
    curve_columns,
    effort_columns,
)
from jaxest.curves._programs import MOST_TIMES
from jaxest.curves._repeats import MOST_REPEATS
from jaxest.curves._result import Curve, Efforts, errors_of
from jaxest.data import (
    Arrays,
    Batch,
    Data,
    Floats,
    Ints,
    Mask,
    Samples,
    Stack,
    as_list,
    batches,
    integer,
    is_number,
    within_population,
)
from jaxest.estimates import as_samples
from jaxest.methods.contract import pooled
from jaxest.methods.rarefaction.chao import checked_order
from jaxest.pure.driver import Settings
from jaxest.resampling import Seed
from jaxest.runtime import A_LOOP, placed

Given = Samples | Data | Mapping[str, Data] | Iterable[Data]
Numbers = float | Iterable[float]

_REPLICATES, _FEWER_REPLICATES, _MANY_SAMPLES = 1_000, 200, 100
_PROFILE = np.arange(13) / 4
# A standard error needs no more, and the draws of these already take 0.8 GB.
_MOST_REPLICATES = 100_000


@in_float64
def curve(
    data: Given,
    *,
    times: Numbers | None = None,
    efforts: Numbers | str | None = None,
    coverages: Numbers | str | None = None,
    q: Numbers = 0,
    method: str | None = None,
    at_least: int = 1,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    chunk_size: int | None = None,
    population_size: int | None = None,
) -> Curve:
    """The classes, or the diversity, that a smaller or a larger sample would show.

    Up to the sample's own effort the values are exact rarefaction (Hurlbert 1971). Give at most
    one of `times`, `efforts` and `coverages`. With none, there are up to 40 points.

    Args:
        data: one data set or many.
        times: multiples of each sample's effort. `inf` gives the end of the curve, which for the
            default method is the size that "ensemble" estimates.
        efforts: numbers of individuals, or of occasions for incidence data. "common" is the
            largest at which no sample is predicted beyond twice its own.
        coverages: sample coverages, between 0 and 1. "common" is as for `efforts`.
        q: the orders of the Hill numbers, (Σ p^q)^(1/(1 - q)), from 0 to 100. 0 counts classes, 1
            is the exponential of Shannon's entropy, and 2 the inverse of Simpson's index.
        method: "sichel", the default, predicts the count of classes. At `times` its band is for
            that count. At `efforts` and `coverages`, which serve to compare populations, it also
            has the error of the sample itself, unless `replicates` is 0.
            "chao" is iNEXT's extrapolation (Chao et al. 2014), with a bootstrap band for the
            population's curve. Orders above 0 are always "chao".
        at_least: count only the classes seen this often or more.
        replicates: of the bootstrap behind that error: 1,000, or 200 for over 100 samples.
        level: the confidence level of the band.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
        chunk_size: the most samples in one launch.
        population_size: the individuals, or occasions, from which each sample was drawn without
            replacement. The curve ends there.

    >>> from jaxest import Frequencies
    >>> round(curve(Frequencies([2, 1]), efforts=2)[0].value, 4)
    1.8333
    """
    samples = as_samples(data)
    settings = _settings(samples, replicates, level, seed, chunk_size, population_size)
    orders = tuple(dict.fromkeys(checked_order(order) for order in _listed(q, "q")))
    method, at_least = _method(method), integer(at_least, "at_least", 1, MOST_REPEATS)
    if at_least > 1 and (method == "chao" or orders != (0,)):
        raise InputError("at_least goes with q=0 and the default method.")
    grids = {"times": times, "efforts": efforts, "coverages": coverages}
    given = {scale: points for scale, points in grids.items() if points is not None}
    if len(given) > 1:
        raise InputError(f"Give only one of {' and '.join(given)}.")
    scale, points = next(iter(given.items()), ("times", None))
    question = Question(scale, None, orders, method, at_least, settings)
    if isinstance(points, str) and points == "common" and scale != "times":
        points = _common(samples, question)
    if points is not None:
        question = replace(question, points=checked_points(points, scale))
    found = _curve(samples, question)
    found._asked = (samples, question) if points is None else None
    return found


@in_float64
def with_start(found: Curve) -> Curve:
    """With further rows where the curves rise fastest, if they have the usual points."""
    if found._asked is None:
        return found
    samples, question = found._asked
    parts = found, _curve(samples, replace(question, is_start=True))
    columns: list[dict[str, Any]] = [
        part.columns | {"coverage_error": part.coverage_errors, "error": errors_of(part)}
        for part in parts
    ]
    return Curve(
        {k: np.concatenate([each[k] for each in columns]) for k in columns[0]}, found.units
    )


def profile(
    data: Given,
    q: Numbers | None = None,
    *,
    coverage: float | str | None = None,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
) -> Curve:
    """The Hill number by its order: in the sample, and in the community (Chao and Jost 2015).

    It is `curve` with the method "chao", at 1 and infinite `times`. A steep fall shows that a few
    classes dominate. Below the order 1, the community's number is a lower bound.

    Args:
        data: one data set or many.
        q: the orders; by default 0 to 3 in quarters.
        coverage: give the numbers at this coverage instead, or at the "common" one.
        replicates: of the bootstrap behind the band: 1,000, or 200 for over 100 samples.
        level: the confidence level of the band.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
    """
    times = (1, np.inf) if coverage is None else None
    options: dict[str, Any] = {"replicates": replicates, "level": level, "seed": seed}
    orders = _PROFILE if q is None else q
    return curve(data, times=times, coverages=coverage, q=orders, method="chao", **options)


@in_float64
def effort(
    data: Given,
    *,
    coverage: Numbers | None = None,
    more: Numbers | None = None,
    method: str | None = None,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    chunk_size: int | None = None,
    population_size: int | None = None,
) -> Efforts:
    """The effort that a sample needs to reach a `coverage`, or to find `more` new classes.

    It is the inverse of `curve`, and takes the same arguments. A goal that needs over 100 times
    the sample's effort has the status "out-of-reach".

    >>> from jaxest import datasets
    >>> round(effort(datasets.load("est"), coverage=0.5, method="chao")[0].effort)
    3343
    """
    samples = as_samples(data)
    settings = _settings(samples, replicates, level, seed, chunk_size, population_size)
    method = _method(method)
    if (coverage is None) == (more is None):
        raise InputError("Give one goal: either coverage, such as 0.95, or more, such as 10.")
    name = "coverage" if more is None else "more"
    goals = checked_points(coverage if more is None else more, name)
    goal, targets = ("deficit", 1 - goals) if more is None else ("classes", goals)

    def answer(batch: Batch) -> tuple[Arrays, Mask]:
        columns = effort_columns(batch, goal, targets, method, settings)
        count = len(batch) * len(goals)
        columns |= {"coverage": np.full(count, None), "more": np.full(count, None)}
        columns |= {name: np.tile(goals, len(batch)), "method": np.full(count, method, object)}
        return columns, np.ones(count, bool)

    return Efforts(_gathered(samples, answer, settings))


@in_float64
def denoised_diversity(
    samples: Samples, least: int, q: float, effort: float, replicates: int | None, seed: int
) -> Floats:
    """A row for each sample of individuals, with its Hill number and that one's error.

    Each is thinned until `effort` individuals are left in the classes seen `least` times or more.
    """
    order, settings = checked_order(q), _settings(samples, replicates, 0.95, seed, None)
    found = np.empty((len(samples), 2))
    for positions, stack in pooled_batches(samples):
        assert isinstance(stack, Stack)
        launcher = Launcher(stack, np.arange(len(stack)), settings)
        left = np.full((len(stack), 1), effort)
        found[positions] = np.hstack(launcher.denoised(least, order, left))
    return found


def _curve(samples: Samples, question: Question) -> Curve:
    units = dict.fromkeys(samples.names, samples.effort_unit or "individuals")
    for positions, batch in pooled_batches(samples):
        if isinstance(batch, Stack) and batch.occasions:
            word = samples.effort_unit or "occasions"
            units |= {samples.names[position]: word for position in positions.tolist()}

    def answer(batch: Batch) -> tuple[Arrays, Mask]:
        columns, keep = curve_columns(batch, question)
        methods = np.array([question.method_of(order) for order in question.orders], object)
        for name, values in (("q", np.array(question.orders)), ("method", methods)):
            columns[name] = np.tile(np.repeat(values, len(question.grid)), len(batch))
        return columns | {"at_least": np.full(len(keep), question.at_least)}, keep

    return Curve(_gathered(samples, answer, question.settings), units)


def pooled_batches(samples: Samples) -> list[tuple[Ints, Batch]]:
    return [(positions, pooled(batch)) for positions, batch in batches(samples)]


def _gathered(
    samples: Samples, answer: Callable[[Batch], tuple[Arrays, Mask]], settings: Settings
) -> Arrays:
    """The columns of every batch, in the order of the samples."""
    if not len(samples):
        raise InputError("There are no samples.")
    parts, owners = [], []
    for positions, batch in batches(samples):
        with placed(len(batch) * A_LOOP):
            columns, keep = answer(pooled(within_population(batch, settings.population_size)))
        parts.append({name: column[keep] for name, column in columns.items()})
        owners.append(np.repeat(positions, len(keep) // len(positions))[keep])
    owner = np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    columns = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    names = np.array(samples.names, object)[owner[order]]
    return columns | {"sample": names, "level": np.full(len(order), settings.level)}


def _common(samples: Samples, question: Question) -> float:
    doubled = replace(
        question,
        scale="times",
        points=np.array([float(CHAO_TIMES)]),
        orders=(0,),
        at_least=1,
        settings=replace(question.settings, replicates=0),
    )
    values = _curve(samples, doubled).columns[question.scale[:-1]]
    if question.scale == "efforts":
        values = np.minimum(values, question.settings.population_size or np.inf)
    values = values[np.isfinite(values) & ((values < 1) | (question.scale == "efforts"))]
    if not len(values):
        raise InputError(
            f"No sample can be predicted, so none is common to all. Give {question.scale}."
        )
    return float(values.min())


def _settings(
    samples: Samples,
    replicates: int | None,
    level: float,
    seed: int,
    chunk_size: int | None,
    population_size: int | None = None,
) -> Settings:
    count = _REPLICATES if len(samples) <= _MANY_SAMPLES else _FEWER_REPLICATES
    if replicates is not None:
        count = integer(replicates, "replicates", 0, _MOST_REPLICATES)
    if count == 1:
        raise InputError("A band needs at least 2 replicates. Give 0 for no band.")
    return Settings(count, level, seed, chunk_size=chunk_size, population_size=population_size)


def _method(name: str | None) -> str:
    spelt = DEFAULT_METHOD if name is None else str(name).strip().lower()
    if spelt not in CURVE_METHODS:
        raise unknown("method for a curve", name, CURVE_METHODS)
    return spelt


def _listed(values: Any, name: str) -> list[Any]:
    if hasattr(values, "tolist"):
        values = values.tolist()
    if not (listed := as_list(values)):
        raise InputError(f"{name} is empty. Give at least one number.")
    return listed


_RULES: dict[str, tuple[Callable[[float], bool], str]] = {
    "times": (lambda x: 0 <= x <= MOST_TIMES or x == np.inf, "from 0 to 1e12, or inf"),
    "efforts": (lambda x: x >= 0, "0 or more"),
    "coverages": (lambda x: 0 < x < 1, "between 0 and 1, such as 0.95"),
    "coverage": (lambda x: 0 < x < 1, "between 0 and 1, such as 0.95"),
    "more": (lambda x: 0 < x < np.inf, "above 0"),
}


def checked_points(values: Numbers | str | None, name: str) -> Floats:
    holds, rule = _RULES[name]
    listed = _listed(values, name)
    for value in listed:
        if not (is_number(value) and holds(float(value))):
            raise InputError(f"{name} takes numbers that are {rule}, not {value!r}.")
    return np.array(listed, np.float64)
