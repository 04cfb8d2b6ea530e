"""`compare`."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from statistics import NormalDist
from typing import Any

import numpy as np

from jaxest.common import InputError, Note, Status, plain, printable
from jaxest.curves import CurvePoint, curve
from jaxest.data import Data, Floats, Ints, Samples
from jaxest.inference import Estimate, Settings, as_samples, table
from jaxest.methods import Method
from jaxest.regression._formula import (
    Design,
    as_frame,
    column,
    design_of,
    refuse_collinear,
    split_formula,
)
from jaxest.regression._reml import fit_mixed
from jaxest.regression._results import Coefficients, p_text

_RANDOM = re.compile(r"\+?\s*\(\s*1\s*\|\s*`?([^()`]+?)`?\s*\)")
_ID = re.compile(r"(?i)#?(sample[ _.-]?(id|name)?|id|name|index)")
_VALUES = ("size", "estimate", "value")
_ORDERS = ("richness", "Shannon diversity", "Simpson diversity")

_DEPTH = Note(
    "depth-matters",
    "An estimated size rises with the effort of the sample. If the groups were sampled to "
    "different depths, that alone can make them differ.",
    "Compare at equal coverage, which is the default when you give the counts themselves.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """How the estimates of many samples depend on facts about them.

    Attributes:
        response: what was compared, in words.
        formula: as given.
        coefficients: each with the standard error of Willis, Bunge and Whitman (2017). The limits
            and the t test also have Knapp and Hartung's (2003) correction for few samples.
        tests: for each term of the formula, the F test that all its coefficients are 0.
        between_variance: the real variance between samples, beyond their errors.
        group_variance: that of the random intercept; None without one.
        samples: the name of each sample.
        values: its estimate.
        errors: its standard error.
        fitted: what the coefficients predict for it.
        level: the confidence level.
        status: always "ok", since data that cannot be compared are refused by name.
        notes: remarks, each with a remedy.
    """

    response: str
    formula: str
    coefficients: Coefficients
    tests: Mapping[str, Mapping[str, float]]
    between_variance: float
    group_variance: float | None
    samples: tuple[str, ...]
    values: Floats
    errors: Floats
    fitted: Floats
    level: float
    status: Status
    notes: tuple[Note, ...]

    def to_dict(self) -> dict[str, Any]:
        """Every field in plain types."""
        return plain({**vars(self), "coefficients": [row.to_dict() for row in self.coefficients]})

    def to_pandas(self) -> Any:
        """The coefficients as a DataFrame."""
        return self.coefficients.to_pandas()

    def _heading(self) -> str:
        return printable(
            f"Compared {self.response} in {len(self.samples):,} samples, by {self.formula}"
        )

    def _sentences(self) -> list[str]:
        deviation = self.between_variance**0.5
        spread = f"Beyond their errors, samples vary with a standard deviation of {deviation:,.4g}"
        if self.group_variance is not None:
            spread += f", and groups with one of {self.group_variance**0.5:,.4g}"
        tests = (
            f"{term} as a whole: F = {test['f']:.3g} on {test['terms']:g} and {test['freedom']:g} "
            "degrees of freedom, "
            f"p {'' if test['p_value'] < 1e-4 else '= '}{p_text(test['p_value'])}."
            for term, test in self.tests.items()
            if test["terms"] > 1
        )
        return [
            printable(text) for text in (*tests, f"{spread}.", *(f"Note {n}" for n in self.notes))
        ]

    def __repr__(self) -> str:
        sentences = (textwrap.fill(text, 100, subsequent_indent="  ") for text in self._sentences())
        return "\n".join([self._heading(), "", *self.coefficients.lines(), "", *sentences])

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{escape(text)}</p>" for text in self._sentences())
        return f"<p>{escape(self._heading())}</p>{self.coefficients._repr_html_()}{sentences}"


@dataclass(frozen=True)
class _Response:
    what: str
    names: list[str]
    values: Floats
    errors: Floats
    notes: tuple[Note, ...] = ()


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
    if _are_samples(results):
        results = _estimates(as_samples(results), method, q, coverage, replicates, seed)
    elif method is not None or q or coverage is not None:
        raise InputError(
            "method, q and coverage say how to estimate, and these are estimates already."
        )
    is_frame = not isinstance(results, Sequence)
    response = _from_frame(as_frame(results), left) if is_frame else _from_rows(list(results))
    if metadata is None and not is_frame:
        raise InputError("Give the metadata: a table with a row for each sample.")
    facts, notes = _matched(results if metadata is None else metadata, response.names)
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


def _are_samples(results: Any) -> bool:
    if isinstance(results, Samples | Data):
        return True
    items = (
        results.values()
        if isinstance(results, Mapping)
        else results
        if isinstance(results, list | tuple)
        else ()
    )
    return any(isinstance(item, Data) for item in items)


def _estimates(
    samples: Samples, method: Any, q: int, coverage: float | None, replicates: int | None, seed: int
) -> Any:
    if method is not None:
        if q or coverage is not None:
            raise InputError("q and coverage go with equal coverage, and not with a method.")
        return table(samples, method, replicates=replicates or 0, seed=seed)
    if replicates == 0:
        raise InputError(
            "The errors at equal coverage come from a bootstrap, so replicates cannot be 0."
        )
    if coverage is None:
        own = curve(samples, times=1, method="chao", replicates=0)
        for row in own:
            _refuse_unusable(row)
        # Just short of 1, if every sample is complete.
        coverage = min(own.columns["coverage"].min(), 1 - 1 / own.columns["effort"].min())
        if not coverage > 0:
            lowest = own[int(own.columns["coverage"].argmin())].sample
            raise InputError(f"Sample {lowest!r} has a coverage of 0. Leave it out.")
    return curve(samples, coverages=coverage, q=q, method="chao", replicates=replicates, seed=seed)


def _refuse_unusable(row: Estimate | CurvePoint) -> None:
    if row.status not in (Status.OK, Status.POOR_FIT, Status.POOR_MIXING):
        raise InputError(
            f"Sample {row.sample!r} has no estimate to compare: its status is {row.status}. "
            f"{row.notes[0].message if row.notes else ''} Leave that sample out."
        )


def _from_rows(rows: list[Any]) -> _Response:
    if not rows or not all(isinstance(row, Estimate | CurvePoint) and row.sample for row in rows):
        raise InputError(
            "results must be samples, the estimates of named samples, or a frame of those."
        )
    for row in rows:
        _refuse_unusable(row)
    first, names = rows[0], [row.sample for row in rows]
    own = {
        note.code: note for row in rows for note in row.notes if note.code.endswith("singletons")
    }
    if isinstance(first, Estimate):
        numbers = [(row.size, row.se) for row in rows]
        return _checked(f"the size by {first.method}", names, numbers, (_DEPTH, *own.values()))
    if any(row.method != "chao" for row in rows):
        raise InputError('Only the band of method="chao" gives the error of a population\'s curve.')
    z = NormalDist().inv_cdf((1 + first.level) / 2)
    numbers = [(row.value, (row.upper - row.value) / z) for row in rows]
    equal = len({row.coverage for row in rows}) == 1
    what = _ORDERS[first.q] + (f" at a coverage of {first.coverage:.4g}" if equal else "")
    return _checked(what, names, numbers, tuple(own.values()))


def _from_frame(frame: Any, left: str) -> _Response:
    name = left or next((name for name in _VALUES if name in frame.columns), "size")
    columns = [column(frame, each) for each in (name, "se")]
    if any(each.dtype.kind not in "iuf" for each in columns):
        raise InputError(f"The columns {name!r} and 'se' must hold numbers.")
    return _checked(f"the column {name}", _names(frame, ()), np.column_stack(columns), ())


def _checked(what: str, names: list[str], numbers: Any, notes: tuple[Note, ...]) -> _Response:
    values, errors = np.array(numbers, float).T
    _refuse_repeats(names, "estimates. Give one method, order and point at a time")
    if (bad := ~(np.isfinite(values + errors) & (errors >= 0))).any():
        raise InputError(
            f"Sample {names[bad.argmax()]!r} has no finite estimate and standard error."
        )
    return _Response(what, names, values, errors, notes)


def _refuse_repeats(names: Iterable[str], what: str) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InputError(f"Sample {name!r} has several {what}.")
        seen.add(name)


def _names(frame: Any, wanted: Sequence[str]) -> list[str]:
    """From a column that is named as the samples', or else the index or column that has most."""
    named = [frame[name] for name in frame.columns if _ID.fullmatch(name)]
    others = [frame[name] for name in sorted(frame.columns, key=lambda name: name != "(index)")]
    if not wanted:  # Estimates without names are numbered.
        others = [frame.get("(index)", range(1, len(frame) + 1))]
    else:
        others += [range(1, len(frame) + 1)] if "se" in frame.columns else []
    candidates = [[str(each).strip() for each in values] for values in (*named, *others)]
    return max(candidates, key=lambda names: len(set(names) & set(wanted)))


def _matched(metadata: Any, names: list[str]) -> tuple[Any, list[Note]]:
    """The metadata's row of each sample, in order."""
    if isinstance(metadata, str) or hasattr(metadata, "__fspath__"):
        from jaxest.io import read_frame

        metadata = read_frame(metadata)
    frame = as_frame(metadata)
    known = _names(frame, names)
    _refuse_repeats(known, "rows in the metadata")
    places = {name: place for place, name in enumerate(known)}
    if lacking := [name for name in names if name not in places]:
        spare = [name for name in known if name not in set(names)]
        hint = f" Its own unmatched names are {_few(spare)}." if spare else ""
        raise InputError(
            f"The metadata have no row for {len(lacking):,} sample(s): {_few(lacking)}.{hint}"
        )
    facts = frame.iloc[[places.pop(name) for name in names]].set_axis(names)
    facts.attrs = {"rows": "sample"}
    message = f"{len(places):,} row(s) of the metadata name no sample: {_few(list(places))}."
    return facts, [Note("unmatched", message, "Check that no sample was lost.")] if places else []


def _few(names: list[str]) -> str:
    return ", ".join(map(repr, names[:5])) + (", ..." if names[5:] else "")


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
