"""The three kinds of method that a sweep scores: of the size, of a curve, and the user's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxest.common import InputError
from jaxest.curves import CURVE_METHODS, curve
from jaxest.data import Samples, as_list, batches
from jaxest.estimates import run
from jaxest.methods import Method, parse
from jaxest.methods.contract import check_name
from jaxest.populations import Case, check_label
from jaxest.pure.driver import Settings
from jaxest.runtime import blaming
from jaxest.simulate._targets import SIZE, Diversity

Row = dict[str, Any]


@dataclass(frozen=True)
class Analysis:
    """Any analysis of your own, to be scored in a sweep as a method is.

    A folder knows it by its name alone, so give a changed analysis a new name.

    Args:
        name: what the sweep calls it.
        function: `function(data, seed)` gets a list of up to 25 data sets. It returns a result for
            each, or with several targets for each data set and then each target. A result has
            `size` or `value`, and perhaps `se`, `lower`, `upper`, `lower_limit`, `status` and
            `notes`, as the rows of `summary`, `bootstrap` and `regress` do. If the setting tells
            the size of a finite population, the function also gets the keyword `population_size`.
        targets: what those estimate: any target of a sweep, or a name in `Drawn.truths`.
    """

    name: str
    function: Callable[..., Any]
    targets: str | Sequence[str] = SIZE

    def __post_init__(self) -> None:
        check_name(self.name)
        if not callable(self.function):
            raise InputError(f"{self.name} needs a function of data and seed: {self.function!r}.")
        targets = tuple(as_list(self.targets))
        for label in (self.name, *targets):
            check_label(label, "The name of an analysis or of its target")
        if self.name in CURVE_METHODS or not targets or len(set(targets)) < len(targets):
            raise InputError(f"{self.name} needs a name of its own, and distinct targets.")
        object.__setattr__(self, "targets", targets)

    def __str__(self) -> str:
        return self.name


# A method for curves is its name.
Estimator = Method | Analysis | str


def estimator(given: Any) -> Estimator:
    if isinstance(given, str) and given.strip().lower() in CURVE_METHODS:
        return given.strip().lower()
    return given if isinstance(given, Analysis) else parse(given)


def targets_of(method: Estimator, asked: Sequence[str]) -> tuple[str, ...]:
    """Those that it is scored on."""
    if not isinstance(method, str):
        return tuple(method.targets) if isinstance(method, Analysis) else (SIZE,)
    curves = (each for each in asked if each != SIZE)
    return tuple(each for each in curves if method == "chao" or Diversity.parse(each).q == 0)


def estimates(
    method: Estimator, cases: list[Case], targets: Sequence[str], settings: Settings
) -> list[list[Row]]:
    """For each case, a row for each target. Cases that are not fitted one by one share a seed."""
    found: dict[int, list[Row]] = {}
    for whole in dict.fromkeys(case.population_size for case in cases):
        places = [place for place, case in enumerate(cases) if case.population_size == whole]
        seeds = settings.seeds and tuple(settings.seeds[place] for place in places)
        own = replace(settings, population_size=whole, seeds=seeds)
        chosen = [cases[place] for place in places]
        if isinstance(method, Analysis):
            rows = _analysed(method, chosen, own)
        elif isinstance(method, str):
            rows = _curves(method, Samples([case.data for case in chosen]), targets, own)
        else:
            rows = _sizes(method, Samples([case.data for case in chosen]), own)
        found |= zip(places, rows, strict=True)
    return [found[place] for place in range(len(cases))]


def _sizes(method: Method, samples: Samples, settings: Settings) -> list[list[Row]]:
    rows, seeds = {}, np.array(settings.seeds, object)
    for positions, batch in batches(samples):
        results = run(method, batch, replace(settings, seeds=(*seeds[positions],)), lambda _: None)
        for row, position in enumerate(positions.tolist()):
            rows[position] = [results.plain(row) | {"notes": _codes(results.notes(row))}]
    return [rows[position] for position in range(len(samples))]


def _curves(
    method: str, samples: Samples, targets: Sequence[str], settings: Settings
) -> list[list[Row]]:
    wanted, found = [Diversity.parse(target) for target in targets], {}
    shared = "replicates", "level", "seed", "chunk_size", "population_size"
    options = {name: getattr(settings, name) for name in shared}
    for argument in dict.fromkeys(each.argument for each in wanted):
        own = [each for each in wanted if each.argument == argument]
        orders, points = sorted({each.q for each in own}), sorted({each.point for each in own})
        asked: dict[str, Any] = {**options, argument: points}
        rows = curve(samples, q=orders, method=method, **asked)
        places = np.arange(len(rows)).reshape(len(samples), len(orders), len(points))
        for each in own:
            found[each] = [
                rows[int(i)] for i in places[:, orders.index(each.q), points.index(each.point)]
            ]
    return [
        [_row(found[each][place], data.observed, "band") for each in wanted]
        for place, data in enumerate(samples)
    ]


def _analysed(analysis: Analysis, cases: list[Case], settings: Settings) -> list[list[Row]]:
    count, whole = len(analysis.targets), settings.population_size
    told = {"population_size": whole} if whole else {}
    with blaming(f"{analysis}(data, seed)", "its arrays"):
        results = list(analysis.function([case.given for case in cases], settings.seed, **told))
        if len(results) != len(cases) * count:
            raise InputError(
                f"{analysis} gave {len(results)} results, for {len(cases)} data sets and {count} "
                "target(s). It must give one for each pair."
            )
        return [
            [_row(each, case.data.observed, "own") for each in results[k * count : (k + 1) * count]]
            for k, case in enumerate(cases)
        ]


def _row(result: Any, observed: int, interval: str) -> Row:
    def number(*names: str) -> float:
        values = (getattr(result, name) for name in names if hasattr(result, name))
        return np.nan if (value := next(values, None)) is None else float(value)

    if not (hasattr(result, "size") or hasattr(result, "value")) or hasattr(result, "dtype"):
        raise InputError(f"An analysis must give results with a size or a value: {result!r:.80}.")
    return {
        "observed": observed,
        "estimate": number("size", "value"),
        **{name: number(name) for name in ("se", "lower", "upper")},
        # A summary calls its one-sided limit so. A curve's row has another at_least.
        "lower_limit": number("lower_limit", *["at_least"] * hasattr(result, "size")),
        "status": str(getattr(result, "status", "ok")),
        "interval": "none" if np.isnan(number("upper")) else interval,
        "notes": _codes(getattr(result, "notes", ())),
    }


def _codes(notes: Sequence[Any]) -> str:
    return " ".join(dict.fromkeys(str(note).partition(":")[0] for note in as_list(notes)))
