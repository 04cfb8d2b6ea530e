"""`stratify`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError, Note, Status, in_float64
from jaxest.covariates.regression import Stratum, on_one_list
from jaxest.covariates.strata._result import TOTAL, Stratified
from jaxest.covariates.strata._sharing import Joint, allowing_for_bias, by_ensemble, by_log_linear
from jaxest.covariates.strata._tables import of_frame, of_samples
from jaxest.data import Floats, Mask, Profiles
from jaxest.estimates import Estimate, table
from jaxest.methods import Ensemble, LogLinear, Method, parse
from jaxest.pure.driver import Settings, surrounding
from jaxest.resampling import Seed

_NO_LIMITS = np.array([0, np.inf, 0])
_NO_OVERLAP = Note(
    "no-overlap",
    "A stratum has no unit on two lists, and no like strata to borrow from. Nothing limits its "
    "size or the total, and its estimate comes mostly from the prior.",
    "Check that its records were matched between the lists, and report only the lower limits.",
)


@in_float64
def stratify(
    data: Any,
    method: str | Method = "ensemble",
    *,
    lists: Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    weights: ArrayLike | None = None,
    separate: bool = False,
    formula: str | None = None,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
) -> Stratified:
    """The size of each stratum of some overlapping lists, and their total.

    Each stratum has its own chance of being on each list, and by default all share how the lists
    depend on each other, so that a sparse stratum borrows from the rest. The total's error allows
    for what theirs have in common (Bishop, Fienberg and Holland 1975, chapter 6).

    Args:
        data: a frame with a row a unit or a pattern; or `Samples`, or a mapping from each stratum's
            name to its `Profiles`.
        method: "ensemble", or "log-linear" with its options, as in "log-linear:terms=[a:b]".
        lists: the frame's columns of 0 and 1.
        by: the frame's columns whose values make the strata.
        weights: the number of units that each row stands for: a column's name, or the numbers.
        separate: fit each stratum on its own, as `estimate` does.
        formula: for log-linear, how each list's log odds vary over the strata, such as
            "~ sex + region", or "~ 1" if they do not. By default they vary freely.
        replicates: for a separate search, as in `estimate`.
        level: the confidence level.
        seed: for those replicates.

    >>> north = Profiles({"10": 60, "01": 40, "11": 20}, 1)
    >>> south = Profiles({"10": 10, "01": 30, "11": 10}, 1)
    >>> round(stratify({"north": north, "south": south}, "log-linear").total.size)
    320
    """
    chosen, settings = parse(method), Settings(replicates, level, seed)
    if not isinstance(chosen, LogLinear) and chosen != Ensemble():
        raise InputError(f"stratify takes the method ensemble or log-linear, and not {chosen}.")
    if formula is not None and (separate or not isinstance(chosen, LogLinear)):
        raise InputError(
            "A formula goes with the method log-linear, and strata that are not separate."
        )
    if lists is None and by is None and weights is None and formula is None:
        tables = of_samples(data)
    else:
        tables = of_frame(data, lists, by, weights, formula)
    strata = _on_used_lists(
        {name: each for name, each in tables.strata.items() if each.observed}, chosen
    )
    if separate:
        rows, total, details = _separately(strata, chosen, settings)
    else:
        if isinstance(chosen, LogLinear):
            joint = by_log_linear(strata, chosen, tables.covariates, settings.level)
        else:
            joint = by_ensemble(strata, settings.level)
        rows, total = _of_joint(strata, joint)
        by_formula = f" and lists that vary as {formula.strip()}" if formula else ""
        if isinstance(chosen, Ensemble):
            by_formula = ", and their chances of being listed shrunk together"
        details = {
            "strata": f"the dependence shared between the strata{by_formula}",
            **joint.details,
        }
    rows = {name: on_one_list(row, strata[name]) for name, row in rows.items()}
    every = [rows.get(name) or _empty(name) for name in tables.strata]
    return Stratified(every, _answering_for(total, every), str(chosen), settings.level, details)


def _on_used_lists(strata: dict[str, Profiles], method: Method) -> dict[str, Profiles]:
    """Without the lists that are empty in every stratum."""
    if not strata:
        raise InputError("No unit is on any list.")
    used = np.any([each.patterns.any(axis=0) for each in strata.values()], axis=0)
    if used.sum() < 2:
        raise InputError("Only one list holds any unit, so there is no overlap to estimate from.")
    if used.all():
        return strata
    if isinstance(method, LogLinear):  # Its terms may go by the lists' numbers.
        empty = next(iter(strata.values())).names[used.argmin()]
        raise InputError(f"No unit is on the list {empty}. Leave it out.")
    return {name: each.drop(*np.flatnonzero(~used)) for name, each in strata.items()}


def _empty(name: str) -> Stratum:
    note = Status.EMPTY.note(
        f"No list holds any unit of {name}, so it has no size, and the total leaves it out.",
        "Merge it with a like stratum if it has members.",
    )
    return Stratum(name, 0, np.nan, np.nan, 0.0, np.inf, 0.0, Status.EMPTY, (note,))


def _of_joint(strata: Mapping[str, Profiles], joint: Joint) -> tuple[dict[str, Stratum], Stratum]:
    seen = np.array([each.observed for each in strata.values()])

    def row(name: str, mask: Mask) -> Stratum:
        observed = int(seen[mask].sum())
        size, failure = observed + float(joint.unseen[mask].sum()), joint.failure
        failure = failure or joint.own_failures.get(name)
        if np.isnan(size):
            se, limits = np.nan, observed + _NO_LIMITS
            failure = failure or Status.NO_ESTIMATE.note(
                f"The overlaps that would fix the size of {name} are empty.",
                "Merge it with a like stratum, give a formula, or use ensemble.",
            )
        else:
            se, limits = joint.limits(mask, observed)
            limits = surrounding(limits, observed, size)
        lower, upper, least = limits.tolist()
        numbers = size, float(se), lower, upper, least
        status = Status(failure.code) if failure else Status.OK
        endless = _NO_OVERLAP if np.isfinite(size) and upper == np.inf else None
        notes = *filter(None, [failure, endless]), *joint.notes
        return Stratum(name, observed, *numbers, status, notes)

    places = np.arange(len(seen))
    return {name: row(name, places == k) for k, name in enumerate(strata)}, row(TOTAL, places >= 0)


def _separately(
    strata: Mapping[str, Profiles], method: Method, settings: Settings
) -> tuple[dict[str, Stratum], Stratum, dict[str, Any]]:
    options = {name: getattr(settings, name) for name in ("replicates", "level", "seed")}
    fits = dict(zip(strata, table(strata, method, **options), strict=True))
    kept = "observed", "size", "se", "lower", "upper", "lower_limit", "status", "notes"
    rows = {name: Stratum(name, *(getattr(fit, key) for key in kept)) for name, fit in fits.items()}
    details: dict[str, Any] = {"strata": "each stratum on its own"}
    if all("deviance" in fit.details for fit in fits.values()):
        for key in ("deviance", "freedom", "aic"):
            details[key] = sum(fit.details[key] for fit in fits.values())
    return rows, _sum_of(list(fits.values()), isinstance(method, Ensemble)), details


def _sum_of(fits: Sequence[Estimate], err_together: bool) -> Stratum:
    """The distances to the limits add as independent errors do (Zou and Donner 2008), or in full.

    The ensemble's errors come mostly from assumptions, which are the same in every stratum.
    """
    names = "observed", "size", "se", "lower", "upper", "lower_limit"
    seen, size, se, *limits = np.array([[getattr(fit, name) for name in names] for fit in fits]).T

    def added(errors: Floats) -> float:
        return float(errors.sum() if err_together else np.linalg.norm(errors))

    observed, total = int(seen.sum()), float(size.sum())
    if not np.isfinite(se).all():
        lower, upper, least = (observed + _NO_LIMITS).tolist()
        return Stratum(TOTAL, observed, np.nan, np.nan, lower, upper, least)
    ends = total + np.array([-1, 1, -1]) * [added(np.abs(each - size)) for each in limits]
    if not err_together and (unseen := size - seen).min() > 0:
        variances = np.maximum(se**2 - unseen, 0) / unseen**2
        ends = allowing_for_bias(ends, observed, unseen, variances)
    return Stratum(TOTAL, observed, total, added(se), *surrounding(ends, observed, total).tolist())


def _answering_for(total: Stratum, rows: Sequence[Stratum]) -> Stratum:
    """The total, with a status if a stratum on which it rests has one."""
    failed = [row for row in rows if row.status not in (Status.OK, Status.EMPTY)]
    if not failed or (total.status != Status.OK and np.isfinite(total.size)):
        return total
    worst = max(
        failed, key=lambda row: (row.status == Status.ONE_LIST, not np.isfinite(row.se), row.size)
    )
    names = "; ".join(f"{row.stratum} ({row.status})" for row in failed[:10])
    more = f", and {len(failed) - 10:,} more" if failed[10:] else ""
    message = f"The total rests on strata whose own status is not ok: {names}{more}."
    # Among many strata, a check fails in some by chance.
    doubted = sum(row.size - row.observed for row in failed)
    is_minor = worst.status != Status.ONE_LIST and doubted < (total.size - total.observed) / 2
    remedy = next(note.remedy for note in worst.notes if note.code == worst.status)
    note = Note("strata-in-doubt" if is_minor else worst.status.value, message, remedy)
    others = [each for each in total.notes if each.code != total.status]
    return replace(total, status=Status.OK if is_minor else worst.status, notes=(note, *others))
