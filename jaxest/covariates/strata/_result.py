"""What `stratify` returns."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxest.common import Note, number, printable
from jaxest.covariates.regression import Strata, Stratum

TOTAL = "total"


class Stratified(Strata):
    """A sequence of `Stratum`, with their total.

    Attributes:
        total: all strata together. Its limits allow for what their errors share.
        method: the spelling of the method.
        level: the confidence level.
        details: "shared" has each shared term's value and error. `log-linear` adds the
            "deviance", its degrees of "freedom", and the "aic".
    """

    def __init__(
        self,
        rows: Sequence[Stratum],
        total: Stratum,
        method: str,
        level: float,
        details: Mapping[str, Any],
    ) -> None:
        super().__init__(Strata.of(rows).columns)
        self.total, self.method, self.level, self.details = total, method, level, details

    @property
    def notes(self) -> tuple[Note, ...]:
        """The notes of the total, and then any other kind that a stratum has."""
        kinds = {note.code: note for note in self.total.notes}
        for note in super().notes:
            kinds.setdefault(note.code, note)
        return tuple(kinds.values())

    def _grid(self, most: int | None) -> list[Sequence[str]]:
        return [*super()._grid(most), self.cells(self.total)]

    def model_lines(self) -> list[str]:
        """The method, its fit and the shared terms, in words."""
        lines = [f"Method {self.method}, with {self.details['strata']}."]
        if "deviance" in self.details:
            deviance, aic = (number(self.details[key]) for key in ("deviance", "aic"))
            lines.append(
                f"Deviance {deviance} on {self.details['freedom']:,} degrees of freedom; AIC {aic}."
            )
        for term, each in self.details.get("shared", {}).items():
            lines.append(
                printable(f"Shared term {term}: {each['value']:.3f} (se {each['se']:.3f}).")
            )
        return lines

    def _notices(self) -> list[str]:
        return [*self.model_lines(), *super()._notices()]
