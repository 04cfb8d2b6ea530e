"""What `compare` returns."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from jaxest.common import Note, Status, plain, printable
from jaxest.data import Floats
from jaxest.regression._results import Coefficients, p_text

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
        between_variance: the real variance between samples, beyond their errors.
        group_variance: that of the random intercept; None without one.
        samples: the name of each sample.
        values: its estimate.
        errors: its standard error.
        fitted: what the coefficients predict for it.
        level: the confidence level.
        status: "ok", or "confounded" if a method's sizes were compared at unlike efforts.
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
        if not deviation:
            spread = "Samples vary no more than their errors explain"
        if self.group_variance is not None:
            spread += (
                f", and groups vary with a standard deviation of {self.group_variance**0.5:,.4g}"
            )
        tests = (
            f"{term} as a whole: F = {test['f']:.3g} on "
            f"{test.get('numerator_freedom', test['terms']):.3g} and {test['freedom']:.3g} "
            "degrees of freedom, "
            f"p {'' if test['p_value'] < 1e-4 else '= '}{p_text(test['p_value'])}."
            for term, test in self.tests.items()
            if test["terms"] > 1
        )
        return [
            printable(text)
            for text in (*tests, f"{spread}.", _CORRECTED, *(f"Note {n}" for n in self.notes))
        ]

    def __repr__(self) -> str:
        sentences = (textwrap.fill(text, 100, subsequent_indent="  ") for text in self._sentences())
        return "\n".join([self._heading(), "", *self.coefficients.lines(), "", *sentences])

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{escape(text)}</p>" for text in self._sentences())
        return f"<p>{escape(self._heading())}</p>{self.coefficients._repr_html_()}{sentences}"
