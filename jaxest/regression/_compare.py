"""`compare`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxest.common import InputError, Status
from jaxest.data import Floats, Frequencies, Ints
from jaxest.inference import Settings, as_samples
from jaxest.methods import Method
from jaxest.regression._comparison import Comparison
from jaxest.regression._formula import (
    Design,
    as_frame,
    column,
    design_of,
    refuse_collinear,
    split_formula,
)
from jaxest.regression._metadata import matched
from jaxest.regression._reml import fit_mixed
from jaxest.regression._responses import are_samples, estimates_of, from_frame, from_rows
from jaxest.regression._results import Coefficients

_RANDOM = re.compile(r"\+?\s*\(\s*1\s*\|\s*`?([^()`]+?)`?\s*\)")


def compare(
    results: Any,
    metadata: Any,
    formula: str,
    *,
    method: str | Method | None = None,
    q: int = 0,
    coverage: float | None = None,
    random: str | None = None,
    replicates: int | None = None,
    level: float = 0.95,
    seed: int = 0,
) -> Comparison:
    """Regress the samples' diversity on facts about them, allowing for each estimate's error.

    Args:
        results: the samples themselves, which are then compared at equal coverage; or estimates,
            as a `Table` of one method, a `Curve` of one point a sample, or a frame with the columns
            sample, size (or estimate) and se.
        metadata: a frame with a row a sample, named in its index or in a column; or a file's path,
            such as QIIME's; or None if `results` is a frame that has the covariates too.
        formula: such as "~ treatment + depth". "+ (1 | plot)" adds a random intercept.
        method: compare this method's estimates of the size, in place of equal coverage.
        q: the order of the diversity at equal coverage.
        coverage: that coverage. By default the lowest of any sample, so that none is extrapolated.
        random: the column whose groups share a random intercept, as for repeated measures.
        replicates: for the errors of the estimates, if they are made here.
        level: the confidence level.
        seed: the same seed gives the same answer.
    """
    level = Settings(level=level).level
    left, right = split_formula(formula)
    intercepts = [*_RANDOM.findall(right), *([] if random is None else [random])]
    right = _RANDOM.sub("", right).strip().removeprefix("+") or "1"
    if len(intercepts) > 1 or "|" in right:
        raise InputError(
            "There can be one random intercept, written as (1 | column), and no random slope."
        )
    without_singletons: set[str] = set()
    if are_samples(results):
        samples = as_samples(results)
        without_singletons = {
            name for name, data in samples.items() if isinstance(data, Frequencies) and not data[1]
        }
        results = estimates_of(samples, method, q, coverage, replicates, seed)
    elif method is not None or q or coverage is not None:
        raise InputError(
            "method, q and coverage say how to estimate, and these are estimates already."
        )
    is_frame = not isinstance(results, Sequence)
    response = (
        from_frame(as_frame(results), left)
        if is_frame
        else from_rows(list(results), without_singletons)
    )
    if metadata is None and not is_frame:
        raise InputError("Give the metadata: a table with a row for each sample.")
    facts, notes = matched(results if metadata is None else metadata, response.names)
    design = design_of(facts, right)
    groups = column(facts, intercepts[0]).factorize()[0] if intercepts else None
    freedom = _freedom(design, groups, intercepts)
    refuse_collinear(design)

    mixed = fit_mixed(design.matrix, response.values - design.offset, response.errors, groups)
    scale = mixed.residual_sum / (len(facts) - len(design.names))
    if not scale > 1e-12:
        raise InputError(
            "The estimates fit the formula exactly, so their variation cannot be judged."
        )
    errors = np.sqrt(np.diag(mixed.covariance))
    tests = {
        term: _f_test(
            mixed.coefficients[at], scale * mixed.covariance[np.ix_(at, at)], freedom[at].min()
        )
        for term, at in design.terms.items()
        if term != "1" and at
    }
    return Comparison(
        response=response.what,
        formula=formula.strip() + ("" if random is None else f" + (1 | {random})"),
        coefficients=Coefficients.of(
            design.names, mixed.coefficients, errors, level, freedom, scale**0.5
        ),
        tests=tests,
        between_variance=float(mixed.between_samples),
        group_variance=None if groups is None else float(mixed.between_groups),
        samples=tuple(response.names),
        values=response.values,
        errors=response.errors,
        fitted=design.matrix @ mixed.coefficients + design.offset,
        level=level,
        status=Status.OK,
        notes=(*response.notes, *notes),
    )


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


def _f_test(values: Floats, covariance: Floats, freedom: float) -> dict[str, float]:
    from scipy.special import fdtrc

    f = float(values @ np.linalg.solve(covariance, values)) / len(values)
    return {
        "f": f,
        "terms": len(values),
        "freedom": float(freedom),
        "p_value": float(fdtrc(len(values), freedom, f)),
    }
