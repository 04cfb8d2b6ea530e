"""`compare`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxest.common import InputError, Note, Status, columns_of
from jaxest.communities.comparison._comparison import Comparison
from jaxest.communities.comparison._contrasts import MOST_GROUPS, Contrast, Contrasts, Tester
from jaxest.communities.comparison._reml import Mixed
from jaxest.communities.comparison._responses import Response, from_frame, from_rows
from jaxest.communities.comparison._robust import OwnErrors, Sandwich
from jaxest.communities.comparison._standardise import standardised
from jaxest.communities.comparison._weighting import fit_fairly
from jaxest.covariates.formulas import (
    Design,
    Grouping,
    as_frame,
    column,
    design_of,
    groupings,
    matched,
    references_of,
    refuse_collinear,
    split_formula,
    with_references,
)
from jaxest.covariates.regression import Coefficients
from jaxest.data import Floats, Ints, are_samples
from jaxest.estimates import as_samples
from jaxest.io import check_used_columns
from jaxest.methods import Method
from jaxest.pure.driver import Settings
from jaxest.resampling import Seed

_RANDOM = re.compile(r"\+?\s*\(\s*1\s*\|\s*`?([^()`]+?)`?\s*\)")
# Groups whose efforts are within this factor count as equally deep.
_LIKE_DEPTHS = 1.5

_UNREPLICATED = Note(
    "unreplicated",
    "With one sample a group, only each sample's own error judges the differences. They show "
    "whether these very sites differ, if individuals were drawn independently. They cannot show "
    "that a treatment or a habitat is the cause, since like sites differ too.",
    "To test a cause, sample several sites of each kind.",
)
_NO_CONTRASTS = Note(
    "no-contrasts",
    f"Groups are not contrasted if there are over {MOST_GROUPS}, or if their difference depends "
    "on a number with which they interact.",
    "Join some groups, or leave out that interaction.",
)
_NEGATIVE = Note(
    "negative-limit",
    "A group's lower limit is below 0, which no diversity can be.",
    "Compare on the log scale, with --log.",
)


def compare(
    results: Any,
    metadata: Any = None,
    formula: str = "~ sample",
    *,
    method: str | Method | None = None,
    q: float = 0,
    coverage: float | None = None,
    effort: float | str | None = None,
    random: str | None = None,
    reference: object = None,
    log: bool = False,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
) -> Comparison:
    """Regress the samples' diversity on facts about them, allowing for each estimate's error.

    Args:
        results: the samples themselves, which are then compared at equal coverage; or estimates,
            as a `Table` of one method, a `Curve` of one point a sample, or a frame with the columns
            sample, size (or estimate) and se.
        metadata: a frame with a row a sample, named in its index or in a column; or a file's path,
            such as QIIME's; or None if `results` is a frame that has the covariates too, or if
            the formula has only "sample".
        formula: such as "~ treatment + depth". "+ (1 | plot)" adds a random intercept.
            With one sample a group, as in "~ sample", they are judged by their own errors alone.
        method: compare this method's estimates of the size, in place of equal coverage.
        q: the order of the diversity at equal coverage or effort.
        coverage: that coverage. By default the lowest of any sample, so that none is extrapolated.
            If that is under 0.2, the default is the lowest effort instead.
        effort: compare at this number of individuals or occasions instead, or at the "lowest" of
            any sample. Samples whose singletons were removed are always compared so.
        random: the column whose groups share a random intercept, as for repeated measures.
        reference: the level from which a factor's effects are measured, such as "control" or
            "diet=control"; or several; or a mapping from column to level. By default the first.
        log: fit the logs, so that effects are ratios and no limit of a diversity is negative.
        replicates: for the errors of the estimates, if they are made here.
        level: the confidence level.
        seed: a whole number or a `jax.random.key`. The same one gives the same answer.
    """
    level = Settings(level=level).level
    left, right = split_formula(formula)
    intercepts = [*_RANDOM.findall(right), *([] if random is None else [random])]
    right = _RANDOM.sub("", right).strip().removeprefix("+") or "1"
    if len(intercepts) > 1 or "|" in right:
        raise InputError(
            "There can be one random intercept, written as (1 | column), and no random slope."
        )
    is_frame = not (are_samples(results) or isinstance(results, Sequence))
    if are_samples(results):
        samples = as_samples(results)
        response = standardised(samples, method, q, coverage, effort, replicates, seed)
    elif method is not None or q or coverage is not None or effort is not None:
        raise InputError(
            "method, q, coverage and effort say how to estimate, and these are estimates already."
        )
    else:
        response = from_frame(as_frame(results), left) if is_frame else from_rows(results)
    if metadata is None and not is_frame:
        if not re.fullmatch(r"(sample|[01+\s-])*", right):
            raise InputError("Give the metadata: a table with a row for each sample.")
        metadata = {"sample": response.names}
    facts, notes = matched(results if metadata is None else metadata, response.names)
    check_used_columns(facts, right)
    facts = facts if reference is None else with_references(facts, right, reference)
    design, response = design_of(facts, right), response.in_logs() if log else response
    groups = column(facts, intercepts[0]).factorize()[0] if intercepts else None
    tester, mixed, of_fit = _fitted(design, response, groups, intercepts, level)

    identity = np.eye(len(design.names))
    tests = {
        term: {
            "terms": len(at),
            **tester.fit.test(identity[at], tester.freedom[at].min())._asdict(),
        }
        for term, at in design.terms.items()
        if term != "1" and at
    }
    grouped = [each for each in groupings(facts, design) if len(each.names) <= MOST_GROUPS]
    contrasts = [row for grouping in grouped for row in tester.contrasts(grouping)]
    means = _means(tester, design, grouped[0]) if grouped else None
    if means and not log and not is_frame and means.columns["lower"].min() < 0:
        notes.append(_NEGATIVE)
    references = references_of(facts, design)
    notes += [_NO_CONTRASTS] if references and not grouped else []
    failures = [*_confounded(design, response.depths), *response.doubts * (mixed is None)]
    return Comparison(
        response=response.what,
        formula=formula.strip() + ("" if random is None else f" + (1 | {random})"),
        coefficients=tester.sums(design.names, identity),
        tests=tests,
        between_variance=np.nan if mixed is None else float(mixed.between_samples),
        group_variance=None if mixed is None or groups is None else float(mixed.between_groups),
        samples=tuple(response.names),
        values=response.values,
        errors=response.errors,
        fitted=design.matrix @ tester.fit.coefficients + design.offset,
        level=level,
        status=Status(failures[0].code) if failures else Status.OK,
        notes=(*failures, *response.notes, *of_fit, *notes),
        references=references,
        contrasts=Contrasts(columns_of(Contrast, contrasts)),
        groups=tuple(grouped[0].labels) if grouped else (),
        means=means,
        log=bool(log),
    )


def _fitted(
    design: Design, response: Response, groups: Ints | None, intercepts: list[str], level: float
) -> tuple[Tester, Mixed | None, list[Note]]:
    if groups is None and len(design.names) == len(response.names) > 1:
        refuse_collinear(design)
        if not response.errors.all():
            name = response.names[response.errors.argmin()]
            raise InputError(f"Sample {name!r} has an error of 0, and no replicate to judge it by.")
        own = OwnErrors(design.matrix, response.unbiased - design.offset, response.errors)
        return Tester(own, np.full(len(design.names), np.inf), level), None, [_UNREPLICATED]
    freedom = _freedom(design, groups, intercepts)
    refuse_collinear(design)
    # In one order whatever the caller's, since the contrasts within a group follow it.
    order = np.lexsort((response.names, *design.matrix.T))
    x, y = design.matrix[order], (response.unbiased - design.offset)[order]
    groups = None if groups is None else groups[order]
    efforts = None if response.efforts is None else response.efforts[order]
    mixed, notes = fit_fairly(x, y, response.errors[order], efforts, groups)
    if not mixed.residual_sum > 1e-12 * (len(y) - len(design.names)):
        raise InputError(
            "The estimates fit the formula exactly, so their variation cannot be judged."
        )
    sandwich = Sandwich(x, y, response.errors[order], groups, mixed)
    return Tester(sandwich, freedom, level), mixed, notes


def _means(tester: Tester, design: Design, grouping: Grouping) -> Coefficients:
    """What the fit gives for each group, with the other terms at their means over all samples."""
    others = design.matrix.mean(axis=0) * ~grouping.rows.any(axis=0)
    means = tester.sums(grouping.names, grouping.rows + others)
    for name in ("estimate", "lower", "upper"):
        means.columns[name] += design.offset.mean()
    return means


def _confounded(design: Design, depths: Floats | None) -> list[Note]:
    """The note of that status, if the formula tells deep samples from shallow ones."""
    if depths is None:
        return []
    ratio = np.exp(np.ptp(design.matrix @ np.linalg.lstsq(design.matrix, np.log(depths))[0]))
    message = (
        f"The samples' efforts differ {ratio:,.1f} times along the formula. An estimated size "
        "rises with effort, so these tests can find differences that are not there."
    )
    return [Status.CONFOUNDED.note(message)] if ratio > _LIKE_DEPTHS else []


def _freedom(design: Design, groups: Ints | None, intercepts: list[str]) -> Floats:
    """Of each coefficient. One that is constant within groups is judged against the groups."""
    rows, columns = design.matrix.shape
    if groups is None:
        freedom = np.full(columns, rows - columns)
    else:
        firsts = np.unique(groups, return_index=True)[1]
        if len(firsts) == rows:
            raise InputError(
                f"No two samples share a value of {intercepts[0]!r}, so it groups nothing."
            )
        between = (design.matrix == design.matrix[firsts][groups]).all(axis=0)
        freedom = np.where(
            between, len(firsts) - between.sum(), rows - len(firsts) - (~between).sum()
        )
    if freedom.min() < 1:
        of = f"{rows} samples" + ("" if groups is None else f" in {groups.max() + 1} groups")
        raise InputError(f"The formula has {columns} coefficients, which is too many for {of}.")
    return 1.0 * freedom
