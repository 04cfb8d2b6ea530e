"""What `compare` returns."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxest.common import Note, Status, plain, printable
from jaxest.communities.comparison._contrasts import Contrasts
from jaxest.covariates.regression import Coefficients, p_text
from jaxest.data import Floats

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_RATIOS = 6
_CORRECTED = "The limits and p-values allow for few samples and unequal spreads, which se does not."


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """How the estimates of many samples depend on facts about them.

    Attributes:
        response: what was compared, in words.
        formula: as given.
        coefficients: each with the standard error of Willis, Bunge and Whitman (2017). The limits
            and the t test also allow for few samples, and for groups that vary unequally.
        tests: for each term of the formula, the F test that all its coefficients are 0.
        between_variance: the real variance between samples, beyond their errors; NaN if no
            group has two samples.
        group_variance: that of the random intercept; None without one.
        samples: the name of each sample.
        values: its estimate.
        errors: its standard error.
        fitted: what the coefficients predict for it.
        level: the confidence level.
        status: "ok"; "confounded" if a method's sizes were compared at unlike efforts; or
            "unverified" if single samples were compared at a coverage that a few singletons set.
        notes: remarks, each with a remedy.
        references: each factor's level from which its coefficients are differences.
        contrasts: every pair of groups, for each factor or interaction of up to 30 groups. A factor
            that interacts with a number has none.
        groups: each sample's group, in the first of those.
        means: what the fit gives for each of these groups, with the other terms at their means.
        log: whether all these numbers are of logs.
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
    # The defaults are for what an earlier release pickled.
    references: Mapping[str, str] | None = None
    contrasts: Contrasts | None = None
    groups: tuple[str, ...] = ()
    means: Coefficients | None = None
    log: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Every field in plain types."""
        tables = {
            "coefficients": self.coefficients,
            "contrasts": self.contrasts,
            "means": self.means,
        }
        rows = {name: [row.to_dict() for row in table or ()] for name, table in tables.items()}
        return plain({**vars(self), **rows})

    def to_pandas(self) -> DataFrame:
        """The coefficients as a DataFrame."""
        return self.coefficients.to_pandas()

    def _heading(self) -> str:
        return printable(
            f"Compared {self.response} in {len(self.samples):,} samples, by {self.formula}"
        )

    def _sentences(self) -> list[str]:
        deviation = self.between_variance**0.5
        spread = f"Beyond their errors, samples vary with a standard deviation of {deviation:,.4g}"
        if not deviation:
            spread = "Samples vary no more than their errors explain"
        if self.group_variance is not None:
            spread += (
                f", and groups vary with a standard deviation of {self.group_variance**0.5:,.4g}"
            )
        has_intercept = "Intercept" in self.coefficients.columns["term"]
        whole = "as a whole" if has_intercept else "against all coefficients of 0"
        tests = (
            f"{term} {whole}: F = {test['f']:.3g} on "
            f"{test.get('numerator_freedom', test['terms']):.3g} and {test['freedom']:.3g} "
            "degrees of freedom, "
            f"p {'' if test['p_value'] < 1e-4 else '= '}{p_text(test['p_value'])}."
            for term, test in self.tests.items()
            if test["terms"] > 1
        )
        bases = [f"The reference level of {k} is {v}." for k, v in (self.references or {}).items()]
        fit = [] if math.isnan(deviation) else [f"{spread}.", _CORRECTED]
        texts = *bases, *self._ratios(), *tests, *fit, *(f"Note {note}" for note in self.notes)
        return [printable(text) for text in texts]

    def _ratios(self) -> list[str]:
        if not self.log:
            return []
        sentences = ["The effects are in natural logs, so their exponentials are ratios."]
        for row in self.contrasts if self.contrasts and len(self.contrasts) <= _MOST_RATIOS else ():
            ratio, lower, upper = np.exp([row.estimate, row.lower, row.upper])
            limits = f"{lower:.3g} to {upper:.3g}"
            sentences.append(f"The ratio of {row.first} to {row.second} is {ratio:.3g} ({limits}).")
        return sentences

    def _tables(self) -> list[Coefficients | Contrasts]:
        """With two groups a factor, the contrasts are the coefficients."""
        pairs = self.contrasts
        has_more = pairs and len(pairs) > len(set(pairs.columns["term"]))
        return [self.coefficients, pairs] if pairs and has_more else [self.coefficients]

    def __repr__(self) -> str:
        sentences = (textwrap.fill(text, 100, subsequent_indent="  ") for text in self._sentences())
        tables = ("\n".join(table.lines()) for table in self._tables())
        return "\n\n".join([self._heading(), *tables, "\n".join(sentences)])

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{escape(text)}</p>" for text in self._sentences())
        tables = "".join(table._repr_html_() for table in self._tables())
        return f"<p>{escape(self._heading())}</p>{tables}{sentences}"
