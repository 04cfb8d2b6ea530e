"""What a regression returns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxest.common import InputError, Note, PlainFields, Rows, Status, columns_of, number, plain
from jaxest.covariates.formulas import groups_of
from jaxest.covariates.regression._fitted import Fitted
from jaxest.data import Floats, Mask, Profiles
from jaxest.estimates import Estimate


@dataclass(frozen=True)
class Coefficient(PlainFields):
    """One effect, with its limits and the two-sided test that it is 0.

    Attributes:
        statistic: z in `regress`, and t in `compare`.
        freedom: the degrees of freedom of t; `inf` for z.
    """

    term: str
    estimate: float
    se: float
    lower: float
    upper: float
    statistic: float
    freedom: float
    p_value: float


class Coefficients(Rows[Coefficient]):
    """A sequence of `Coefficient`, which can also be indexed by a term's name."""

    row_type = Coefficient
    headings = ("term", "estimate", "se", "lower", "upper", "p")

    @classmethod
    def of(
        cls,
        terms: Sequence[str],
        values: Floats,
        errors: Floats,
        level: float,
        freedom: Floats | float = np.inf,
        scale: float = 1.0,
    ) -> "Coefficients":
        """The tests and limits take the errors times `scale`."""
        from scipy.special import stdtr, stdtrit

        freedom = np.broadcast_to(np.asarray(freedom, float), len(terms))
        with np.errstate(all="ignore"):
            statistic, margin = (
                values / (scale * errors),
                scale * errors * stdtrit(freedom, (1 + level) / 2),
            )
        numbers = values, errors, values - margin, values + margin, statistic, freedom
        columns = np.array(terms, object), *numbers, 2 * stdtr(freedom, -np.abs(statistic))
        return cls(dict(zip(Coefficient.__annotations__, columns, strict=True)))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            terms = self.columns["term"].tolist()
            if index not in terms:
                raise KeyError(f"There is no term {index!r}. The terms are: {', '.join(terms)}.")
            index = terms.index(index)
        return super().__getitem__(index)

    def cells(self, row: Coefficient) -> Sequence[str]:
        numbers = (figures(each) for each in (row.estimate, row.se, row.lower, row.upper))
        return row.term, *numbers, p_text(row.p_value)


def figures(value: float) -> str:
    return number(value) if not abs(value) < 100 else f"{value:#.4g}"


def p_text(p: float) -> str:
    return "n/a" if math.isnan(p) else "<0.0001" if p < 1e-4 else f"{p:.4f}"


@dataclass(frozen=True)
class Stratum(PlainFields):
    """The size of one part of the population. The fields are as in an `Estimate`."""

    stratum: str
    observed: int
    size: float
    se: float
    lower: float
    upper: float
    lower_limit: float
    status: Status = Status.OK
    notes: tuple[Note, ...] = ()


class Strata(Rows[Stratum]):
    """A sequence of `Stratum`."""

    row_type = Stratum
    headings = ("stratum", "observed", "size", "se", "lower", "upper", "share seen", "status")

    @staticmethod
    def of(rows: Sequence[Stratum]) -> "Strata":
        return Strata(columns_of(Stratum, rows))

    def cells(self, row: Stratum) -> Sequence[str]:
        numbers = map(number, (row.size, row.se, row.lower, row.upper))
        share = f"{row.observed / row.size:.1%}" if row.size > 0 else "n/a"
        return row.stratum, f"{row.observed:,}", *numbers, share, row.status


def on_one_list(row: Stratum, lists: Profiles) -> Stratum:
    """The row, with the status that says so if all of its units are on the same one list."""
    if len(used := np.flatnonzero(lists.patterns.any(axis=0))) != 1:
        return row
    has_size = math.isfinite(row.se)
    rests = "Its size rests on the other strata, as if the other lists could have held it."
    note = Status.ONE_LIST.note(
        f"All {row.observed:,} unit(s) of {row.stratum} are on the list {lists.names[used[0]]} and "
        f"on no other. {rests if has_size else 'So it has no size.'}"
    )
    others = (each for each in row.notes if has_size and each.code != row.status)
    size = row.size if has_size else math.nan
    return replace(row, size=size, status=Status.ONE_LIST, notes=(note, *others))


@dataclass(frozen=True, eq=False, repr=False)
class Regression(Estimate):
    """An `Estimate` from a model with covariates.

    Attributes:
        coefficients: on the scale of the log rate; for "chao" and "zelterman", of the log odds of
            a second capture; for lists, of the log odds of a capture. There "age:a" is the slope of
            age on the list a, and "recapture" is the shift after a first capture.
        log_likelihood: at its maximum. That of "chao" and "zelterman" is of other data than the
            rest's, so neither it nor the criteria compare between the two kinds.
        aic: Akaike's criterion; lower is better.
        bic: Schwarz's criterion, with the number of units seen.
    """

    coefficients: Coefficients
    log_likelihood: float
    aic: float
    bic: float
    fitted: Fitted = field(repr=False)

    def strata(self, *columns: str) -> Strata:
        """The size of each group of units that share their values in these columns.

        The columns need not be in the formula.
        """
        if not columns:
            raise InputError("Name a column, such as strata('sex').")
        names, numbers = groups_of(self.fitted.frame, columns)
        return self._sizes(names, (numbers == k for k in range(len(names))))

    def stratum(self, rows: ArrayLike, name: str = "stratum") -> Stratum:
        """The size of one part of the population, given True or False for each row."""
        mask, kept = np.asarray(rows), self.fitted.kept
        if mask.dtype != bool or mask.shape != kept.shape or not mask[kept].any():
            raise InputError(
                f"A stratum is True or False for each of the {len(kept):,} rows, and not all False."
            )
        return self._sizes([name], [mask[kept]])[0]

    def _sizes(self, names: list[str], masks: Iterable[Mask]) -> Strata:
        fitted = self.fitted
        if not math.isfinite(self.size):
            raise InputError(f"This fit has the status {self.status}, so its strata have no size.")
        cells = len(fitted.weights)
        parts = np.array(
            [np.bincount(fitted.cells, fitted.row_weights * mask, cells) for mask in masks], float
        )
        replicates = fitted.part_replicates(parts) if len(self.replicates) else [None] * len(parts)
        rows = []
        for name, weights, drawn in zip(names, parts, replicates, strict=True):
            size, se, limits = fitted.analytic(weights)
            if drawn is not None:
                spread, limits = fitted.summarised(drawn, weights.sum(), size)
                se = spread if math.isfinite(spread) else se
            numbers = map(float, (size, se, *limits))
            row = Stratum(name, int(weights.sum()), *numbers, self.status)  # type: ignore[call-arg, arg-type]
            rows.append(on_one_list(row, fitted.histories(weights)) if fitted.lists else row)
        return Strata.of(rows)

    def to_dict(self) -> dict[str, Any]:
        """Every field but the replicates and the data, in plain types."""
        criteria = {name: getattr(self, name) for name in ("log_likelihood", "aic", "bic")}
        coefficients = [each.to_dict() for each in self.coefficients]
        return {**super().to_dict(), **plain(criteria), "coefficients": coefficients}

    def _lines(self) -> list[tuple[str, str]]:
        lines = [
            ("model" if label == "method" else label, text) for label, text in super()._lines()
        ]
        lines.insert(1, ("formula", self.details["formula"]))
        lines.insert(6, ("AIC, BIC", f"{number(self.aic)}, {number(self.bic)}"))
        return lines

    def __repr__(self) -> str:
        table = "" if self.status == Status.NOT_CONVERGED else f"\n\n{self.coefficients!r}"
        return super().__repr__() + table

    def _repr_html_(self) -> str:
        return super()._repr_html_() + self.coefficients._repr_html_()
