"""The moments of several subsamples taken together.

With λ_k a class's rate or odds in subsample k, the j-th moment of Σ w_k λ_k is estimated by

    o_j = j! Σ_{|x| = j} n_x Π_k w_k^{x_k}/d_k(x_k),

where d_k(x) is 1 for Poisson sampling and M_k (M_k - 1) ... (M_k - x + 1) for M_k occasions
(Mao and Lindsay 2001b, section 5.3; Mao 2007, section 3). It exists for j ≤ min M_k.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any, Literal

import numpy as np

from jaxest.common import InputError, Status
from jaxest.data import Alone, Batch, Floats, Ints, Profiles, distinct_rows
from jaxest.methods.contract import Method, Problem, UnusableError, padded, pooled
from jaxest.runtime import Kernel

Weights = Literal["equal", "effort"] | tuple[float, ...]


def check_weights(method: Method, weights: Any) -> None:
    if isinstance(weights, str) and weights in ("equal", "effort"):
        return
    vector = list(weights) if isinstance(weights, list | tuple | np.ndarray) else []
    if not vector or not all(isinstance(w, Real) and 0 < float(w) < math.inf for w in vector):
        raise InputError(
            f"{method.name}: weights must be equal, effort, or a positive number for each "
            f"subsample such as [1,2], not {weights!r}."
        )
    object.__setattr__(method, "weights", tuple(map(float, vector)))


def pooled_if_equal(data: Batch, weights: Weights) -> Batch:
    """With equal weights, Poisson subsamples have the moments of their sum."""
    count = len(data.profiles.names) if isinstance(data, Alone) else 1
    if isinstance(weights, tuple) and len(weights) != count:
        raise InputError(f"There are {len(weights)} weights for {count} subsample(s).")
    equal = weights == "equal" or (isinstance(weights, tuple) and len(set(weights)) == 1)
    return pooled(data) if equal or count == 1 else data


@dataclass(frozen=True)
class GeneralisedMoments:
    """Patterns grouped into cells that add the same amount to the same moment."""

    terms: int
    members: Ints  # The cell of each pattern; 0 if no moment reads it.
    cells: Floats
    patterns: Ints  # One pattern of each cell after the first.
    coefficients: list[Fraction]

    @classmethod
    def of(cls, data: Profiles, weights: Weights, terms: int) -> "GeneralisedMoments":
        occasions = data.occasions or (None,) * len(data.names)
        if 1 in occasions:
            raise UnusableError(
                Status.INSUFFICIENT,
                "Moment bounds need at least two occasions in every subsample; a list has one.",
                "Leave out the weights if all are lists, and otherwise use extrapolation-t.",
            )
        kinds = list(zip(_fractions(data, weights), occasions, strict=True))
        read = data.patterns.sum(axis=1) <= min([terms, *(data.occasions or ())])
        alike = data.patterns[read]
        for kind in set(kinds):  # Subsamples of one kind can trade places.
            columns = [k for k, other in enumerate(kinds) if other == kind]
            alike[:, columns] = np.sort(alike[:, columns], axis=1)
        patterns, inverse = distinct_rows(alike)
        members = np.zeros(len(read), np.int64)
        members[read] = inverse + 1
        cells = np.bincount(members, data.frequencies, _width(len(patterns) + 1))
        coefficients = [_coefficient(pattern, kinds) for pattern in patterns.tolist()]
        return cls(terms, members, cells.astype(np.float64), patterns, coefficients)

    def problem(self, kernel: Kernel) -> Problem:
        matrix = np.zeros((1, self.terms, len(self.cells)))
        columns = np.arange(1, len(self.patterns) + 1)
        matrix[0, self.patterns.sum(axis=1) - 1, columns] = np.array(self.coefficients, float)
        labels = tuple(map(tuple, self.patterns.tolist()))
        return Problem(kernel, self.cells[None], matrix, labels, members=self.members, _packed=True)

    def exact(self) -> tuple[list[Fraction], list[int]]:
        """The moments, and the number of classes behind each."""
        values, classes = [Fraction(0)] * self.terms, [0] * self.terms
        totals = self.patterns.sum(axis=1).tolist()
        for total, coefficient, f in zip(totals, self.coefficients, self.cells[1:], strict=False):
            values[total - 1] += coefficient * int(f)
            classes[total - 1] += int(f)
        return values, classes


def _width(cells: int) -> int:
    """Padding is resampled like any cell, so tables of the usual size get finer steps."""
    return -(-cells // 8) * 8 if 16 < cells < 64 else padded(cells)


def _fractions(data: Profiles, weights: Weights) -> list[Fraction]:
    """The weights, scaled so that the moments stay near those of one sample."""
    occasions = data.occasions or (1,) * len(data.names)
    if weights == "effort":  # Mao and Lindsay (2001b), remark 2.
        efforts = data.occasions or (data.frequencies.astype(float) @ data.patterns).tolist()
        given = [Fraction(1, max(int(effort), 1)) for effort in efforts]
    else:
        given = [Fraction(w) for w in ([1] * len(occasions) if weights == "equal" else weights)]  # type: ignore[arg-type]
    scale = max(w / m for w, m in zip(given, occasions, strict=True))
    return [w / scale for w in given]


def _coefficient(pattern: list[int], kinds: list[tuple[Fraction, int | None]]) -> Fraction:
    top, bottom = math.factorial(sum(pattern)), 1
    for x, (weight, occasions) in zip(pattern, kinds, strict=True):
        if x:
            top *= weight.numerator**x
            bottom *= weight.denominator**x * (math.perm(occasions, x) if occasions else 1)
    return Fraction(top, bottom)
