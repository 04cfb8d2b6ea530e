"""The values that `compare` makes from samples: at equal coverage or effort, or by a method."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from jaxest.common import InputError, Note, Status
from jaxest.communities.comparison._responses import (
    SUSPECT_SHARE,
    Response,
    checked,
    from_rows,
    look_denoised,
    order_name,
    refuse,
    unusable,
)
from jaxest.covariates.formulas import some_names
from jaxest.curves import Curve, curve, denoised_diversity
from jaxest.data import Floats, Frequencies, Samples, batches, is_number, singletons
from jaxest.estimates import table
from jaxest.methods import Method
from jaxest.methods.contract import pooled
from jaxest.pure.driver import data_notes

# A sample whose rarest class is commoner than this is taken to be filtered at this count.
_HIGHEST_FILTER = 30
# Merging or pooling after a filter can leave this share of a sample's classes below it.
_STRAYS = 0.03
# A sample with less than this share of the usual effort makes the others waste most of theirs.
_SHALLOW = 0.05
_FEWEST, _FEWEST_SINGLETONS = 3, 5
# Below this coverage, equal effort has more power (benchmarks/claims.py).
_LEAST_COVERAGE = 0.2
# The fewer the samples, the more a test rests on their own errors, which must not follow the seed.
_REPLICATES_IN_ALL, _REPLICATES = 40_000, (200, 10_000)
_LEAVE_OUT = "Leave such samples out; the command has --drop for that."


def standardised(
    samples: Samples,
    method: str | Method | None,
    q: float,
    coverage: float | None,
    effort: float | str | None,
    replicates: int | None,
    seed: int,
) -> Response:
    lacking, too_few = _without_singletons(samples)
    if method is not None:
        if q or coverage is not None or effort is not None:
            raise InputError("q, coverage and effort do not go with a method.")
        response = from_rows(table(samples, method, replicates=replicates or 0, seed=seed))
        return replace(_noting(response, lacking), depths=_depths(samples))
    if coverage is not None and effort is not None:
        raise InputError("Give either coverage or effort, not both.")
    if replicates == 0:
        raise InputError("The errors come from a bootstrap, so replicates cannot be 0.")
    if replicates is None:
        replicates = int(np.clip(_REPLICATES_IN_ALL // len(samples), *_REPLICATES))
    own = curve(samples, times=1, method="chao", replicates=0)
    if len(set(own.units.values())) > 1 and effort is not None:
        raise InputError("Some samples count individuals and some occasions: no effort is common.")
    _check_effort(effort)
    is_denoised, efforts = look_denoised(lacking, too_few, len(samples)), own.columns["effort"]
    refuse(_unusable(own, effort, is_denoised))
    if is_denoised:
        names = list(dict.fromkeys([*lacking, *too_few]))
        if coverage is not None:
            raise InputError(
                f"Singletons seem to have been removed from {some_names(names)}, so their coverage "
                "means nothing. Leave out the coverage, to compare at equal effort."
            )
        response = _denoised(samples, names, q, effort, replicates, seed)
        return _naming_the_shallow(response) if effort in (None, "lowest") else response

    notes: tuple[Note, ...] = ()
    if effort is None and coverage is None and len(set(own.units.values())) == 1:
        effort, notes = _if_thinly_covered(own)
    points: dict[str, Any]
    if effort is not None:
        points = {"efforts": _effort(effort, efforts)}
    else:
        points = {"coverages": _lowest_coverage(own) if coverage is None else coverage}
    rows = curve(samples, **points, q=q, method="chao", replicates=replicates, seed=seed)
    response = from_rows(rows)
    response = replace(response, notes=(*notes, *response.notes))
    if effort is None:
        response = replace(response, doubts=_of_few_singletons(samples, own))
        return _noting(_naming_the_dominated(response, rows), lacking)
    return _naming_the_shallow(response) if effort == "lowest" else response


def _if_thinly_covered(own: Curve) -> tuple[str | None, tuple[Note, ...]]:
    """The effort to compare at in that case, with the note that says so."""
    coverages = own.columns["coverage"]
    if coverages.min() >= _LEAST_COVERAGE:
        return None, ()
    note = Note(
        "equal-effort",
        f"Sample {own.columns['sample'][coverages.argmin()]!r} has a coverage of only "
        f"{coverages.min():.2g}. So low a coverage is reached with a few common classes, and "
        "hides differences among the rest. The samples are compared at equal effort instead.",
        "To compare at equal coverage all the same, give --coverage.",
    )
    return "lowest", (note,)


def _of_few_singletons(samples: Samples, own: Curve) -> tuple[Note, ...]:
    """A sample that has few by luck passes for more complete than it is, and for surer too."""
    name = own.columns["sample"][own.columns["coverage"].argmin()]
    if (count := singletons(samples[name])) >= _FEWEST_SINGLETONS:
        return ()
    message = (
        f"The coverage of {name!r}, the lowest, rests on {count} class(es) seen once. It may be "
        "far too high, and then a difference shows where there is none."
    )
    return (Status.UNVERIFIED.note(message, "Compare with --effort lowest."),)


def _naming_the_dominated(response: Response, rows: Curve) -> Response:
    if not (names := rows.columns["sample"][rows.columns["effort"] < _FEWEST].tolist()):
        return response
    note = Note(
        "shallow",
        f"One class so dominates {some_names(names)} that this coverage is reached with under "
        f"{_FEWEST} individuals or occasions, where the value says little.",
        "Give a higher --coverage, or compare with --effort lowest.",
    )
    return replace(response, notes=(*response.notes, note))


def _naming_the_shallow(response: Response) -> Response:
    efforts: Any = response.efforts
    shallow = np.array(response.names, object)[efforts < _SHALLOW * np.median(efforts)].tolist()
    if not shallow:
        return response
    message = (
        f"{len(shallow):,} sample(s) have under {_SHALLOW:.0%} of the usual effort, and all are "
        f"thinned to the lowest of them, which hides differences: {some_names(shallow)}."
    )
    return replace(response, notes=(*response.notes, Note("shallow", message, _LEAVE_OUT)))


def _without_singletons(samples: Samples) -> tuple[list[str], list[str]]:
    """The samples of individuals that have none, and those that have far too few."""
    lacking, too_few = np.zeros((2, len(samples)), bool)
    for positions, batch in batches(samples):
        stack: Any = pooled(batch)
        if isinstance(stack[0], Frequencies) and not stack.occasions:
            lacking[positions] = (stack.singletons == 0) & (stack.observed > 0)
            masks = {note.code: mask for mask, note in data_notes(stack)}
            too_few[positions] = masks["few-singletons"]
    names = np.array(samples.names, object)
    return names[lacking].tolist(), names[too_few].tolist()


def _depths(samples: Samples) -> Floats | None:
    if not all(isinstance(data, Frequencies) for data in samples):
        return None
    tables: list[Any] = list(samples)
    return np.array([data.occasions or data.individuals for data in tables], float)


def _noting(response: Response, lacking: Sequence[str]) -> Response:
    if not lacking:
        return response
    note = Note(
        "no-singletons",
        f"No class was seen exactly once in {some_names(lacking)}. Such a sample passes for "
        "complete, and so its value is too low if denoising removed its singletons.",
        "Use the counts from before that step, or leave it out.",
    )
    others = (each for each in response.notes if each.code != note.code)
    return replace(response, notes=(*others, note))


def _check_effort(asked: object) -> None:
    if asked not in (None, "lowest") and not (is_number(asked) and 2 <= float(asked) < math.inf):
        raise InputError(f'effort must be a number from 2 up, or "lowest", not {asked!r}.')


def _too_shallow(names: Sequence[str], efforts: Floats, asked: Any) -> dict[str, str]:
    if asked in (None, "lowest"):
        return dict.fromkeys(compress(names, efforts < 2), "the effort is under 2")
    why = (
        f"the effort is below {asked:g}, and the lowest is {np.nanmin(efforts, initial=asked):,.0f}"
    )
    return dict.fromkeys(compress(names, efforts < asked), why)


def _unusable(own: Curve, effort: float | str | None, is_denoised: bool) -> dict[str, str]:
    names, columns = own.columns["sample"], own.columns
    unrepeated = compress(names, np.isclose(columns["value"], columns["effort"]) & is_denoised)
    reasons = dict.fromkeys(unrepeated, "there are only singletons, which the others have lost")
    return reasons | _too_shallow(names, columns["effort"], effort) | unusable(own)


def _lowest_coverage(own: Curve) -> float:
    lacking = compress(own.columns["sample"], own.columns["coverage"] <= 0)
    refuse(dict.fromkeys(lacking, "the coverage is 0"))
    # Just short of 1, if every sample is complete.
    return float(min(own.columns["coverage"].min(), 1 - 1 / own.columns["effort"].min()))


def _effort(asked: float | str | None, efforts: Floats) -> float:
    return float(efforts.min() if asked in (None, "lowest") else asked)


def _filter_of(tables: Sequence[Frequencies]) -> int:
    """The count below which classes were removed. Too high a guess is harmless, too low is not."""
    lowest = [
        each.counts[np.argmax(np.cumsum(each.frequencies) > _STRAYS * each.observed)]
        for each in tables
    ]
    return int(np.clip(np.quantile(lowest, 1 - SUSPECT_SHARE, method="higher"), 2, _HIGHEST_FILTER))


def _denoised(
    samples: Samples,
    names: list[str],
    q: float,
    asked: float | str | None,
    replicates: int | None,
    seed: int,
) -> Response:
    tables = [data if isinstance(data, Frequencies) else data.pool() for data in samples]
    if any(each.occasions for each in tables):
        raise InputError("Denoised samples cannot be compared with samples that have occasions.")
    least = _filter_of(tables)
    efforts = np.array(
        [1.0 * each.frequencies @ (each.counts * (each.counts >= least)) for each in tables]
    )
    reasons = _too_shallow(samples.names, efforts, asked)
    refuse(
        {name: f"in the classes seen {least} times or more, {why}" for name, why in reasons.items()}
    )
    effort = _effort(asked, efforts)
    numbers = denoised_diversity(samples, least, q, effort, replicates, seed)
    note = Note(
        "no-singletons",
        f"Singletons seem to have been removed from {some_names(names)}, so coverage means "
        f"nothing, and the samples are compared at equal effort. Each was thinned until "
        f"{effort:,.0f} individuals were left in the classes seen at least {least} times.",
        "If the filter also removed some commoner classes from the shallow samples, depth can "
        "still pass for diversity. Check that the groups have like depths.",
    )
    what = (
        f"{order_name(q)} of the classes seen at least {least} times, at an effort of {effort:,.0f}"
    )
    return replace(checked(what, list(samples.names), numbers, (note,)), efforts=efforts)
