"""What `similarity` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxest.common import InputError, Note, PlainFields, Rows, Status
from jaxest.data import Arrays, Floats


@dataclass(frozen=True)
class Similarity(PlainFields):
    """One pair of samples. Read `status` before the numbers.

    Attributes:
        first: the name of one sample.
        second: that of the other, which comes later in the data.
        value: the index, from 0 for nothing in common to 1.
        lower: its lower limit; NaN without replicates.
        upper: its upper limit.
        status: "ok", or why there is no value, or why its upper limit may fail.
        notes: remarks, each with a remedy.
    """

    first: str
    second: str
    value: float
    lower: float
    upper: float
    status: Status
    notes: tuple[Note, ...]


class Similarities(Rows[Similarity]):
    """A sequence of `Similarity`, with each pair once.

    Attributes:
        names: the samples, in order.
        measure: the name of the index.
        level: the confidence level.
    """

    row_type = Similarity
    headings = ("first", "second", "value", "lower", "upper", "status")

    def __init__(self, columns: Arrays, names: Sequence[str], measure: str, level: float) -> None:
        super().__init__(columns)
        self.names, self.measure, self.level = tuple(names), measure, level

    def cells(self, row: Similarity) -> Sequence[str]:
        numbers = (
            "n/a" if math.isnan(x) else f"{x:.3f}" for x in (row.value, row.lower, row.upper)
        )
        return row.first, row.second, *numbers, row.status

    def matrix(self) -> Floats:
        """The values as a square, in the order of `names`. A pair without one is NaN."""
        square, end = np.eye(length := len(self.names)), 0
        for k in range(length):
            start, end = end, end + length - k - 1
            square[k, k + 1 :] = square[k + 1 :, k] = self.columns["value"][start:end]
        return square

    def distances(self) -> Floats:
        """One minus `matrix`, for ordination: `skbio.DistanceMatrix(distances, names)` takes it."""
        square = self.matrix()
        np.subtract(1, square, out=square)
        if (lacking := np.isnan(square).sum(axis=1)).any():
            worst = [
                name for name, n in zip(self.names, lacking, strict=True) if n == lacking.max()
            ]
            raise InputError(
                f"Some pairs have no value, most of all those of {', '.join(map(repr, worst))}. "
                "Leave such samples out; the command has --drop for that."
            )
        return square
