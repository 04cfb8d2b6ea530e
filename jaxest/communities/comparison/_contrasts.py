"""Tests and limits for sums of a comparison's coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from jaxest.common import PlainFields, Rows
from jaxest.communities.comparison._robust import OwnErrors, Sandwich
from jaxest.covariates.formulas import Grouping
from jaxest.covariates.regression import Coefficient, Coefficients, figures, p_text
from jaxest.data import Floats

# More groups than this have too many pairs to read.
MOST_GROUPS = 30


@dataclass(frozen=True)
class Contrast(PlainFields):
    """The difference between two groups, with all else equal.

    Attributes:
        term: the factor, or the factors that interact.
        first: one of its groups.
        second: the other, which is subtracted.
        estimate: the difference; on the log scale, the log of their ratio.
        lower: its lower limit, which is not adjusted.
        upper: its upper limit.
        p_value: of this pair alone.
        adjusted_p_value: allowing for all pairs of the term (Holm 1979).
    """

    term: str
    first: str
    second: str
    estimate: float
    lower: float
    upper: float
    p_value: float
    adjusted_p_value: float


class Contrasts(Rows[Contrast]):
    """A sequence of `Contrast`."""

    row_type = Contrast
    headings = ("term", "contrast", "estimate", "lower", "upper", "p", "adjusted p")

    def cells(self, row: Contrast) -> Sequence[str]:
        numbers = map(figures, (row.estimate, row.lower, row.upper))
        tests = map(p_text, (row.p_value, row.adjusted_p_value))
        return row.term, f"{row.first} - {row.second}", *numbers, *tests


@dataclass(frozen=True)
class Tester:
    """`freedom` is the most that each coefficient can have."""

    fit: Sandwich | OwnErrors
    freedom: Floats
    level: float

    def sums(self, names: Sequence[str], rows: Floats) -> Coefficients:
        """One for each row of weights on the coefficients."""
        values = rows @ self.fit.coefficients
        errors = np.sqrt(np.sum(rows @ self.fit.model_covariance * rows, axis=1))
        most = [(row, self.freedom[row != 0].min()) for row in rows]
        f, _, freedom, p = np.array([self.fit.test(row[None], each) for row, each in most]).T
        margins = np.array([self.fit.margin(row, each, self.level) for row, each in most])
        limits, t = (values - margins, values + margins), np.sign(values) * np.sqrt(f)
        columns = np.array(names, object), values, errors, *limits, t, freedom, p
        return Coefficients(dict(zip(Coefficient.__annotations__, columns, strict=True)))

    def contrasts(self, grouping: Grouping) -> list[Contrast]:
        pairs = list(combinations(range(len(grouping.names)), 2))
        rows = np.array([grouping.rows[b] - grouping.rows[a] for a, b in pairs])
        found, names = self.sums([""] * len(pairs), rows), grouping.names
        adjusted = _holm(found.columns["p_value"]).tolist()
        return [
            Contrast(grouping.term, names[b], names[a], x.estimate, x.lower, x.upper, x.p_value, p)
            for (a, b), x, p in zip(pairs, found, adjusted, strict=True)
        ]


def _holm(p: Floats) -> Floats:
    order = np.argsort(p)
    raised = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(raised, 1)[np.argsort(order)]
