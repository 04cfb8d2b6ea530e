"""What Poisson and binomial sampling share: P(j) is proportional to h(j) x^j.

For Poisson sampling x is the rate and h(j) = 1/j!. For M occasions x is M times the odds of
detection and h(j) = C(M, j)/M^j, which tends to 1/j!, so that one range of x serves both.
"""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from jaxest._status import Status
from jaxest.data._stack import NO_TAIL, Stack
from jaxest.data._validate import Floats, Ints, frozen
from jaxest.methods._base import Problem


@lru_cache(maxsize=256)
def exact_weights(occasions: int | None, terms: int) -> tuple[Fraction, ...]:
    """1/h(j) for j = 1 .. terms, which turns f_j into the moment o_j; 0 for j > M."""
    weights, weight = [], Fraction(1)
    for j in range(1, terms + 1):
        if occasions is None:
            weight *= j
        else:
            weight *= Fraction(j * occasions, occasions - j + 1) if j <= occasions else 0
        weights.append(weight)
    return tuple(weights)


@lru_cache(maxsize=256)
def weights(occasions: int | None, terms: int) -> Floats:
    return frozen(np.array(exact_weights(occasions, terms), np.float64))


def require_doubletons(problem: Problem, stack: Stack, positive: bool = True) -> None:
    """Refuse tables whose f2 is unknown or, if it must be `positive`, zero."""
    problem.refuse(
        stack.occasions == 1,
        Status.INSUFFICIENT,
        "With one occasion no class can be seen twice, so nothing bounds the unseen.",
        "Sample on at least two occasions.",
    )
    problem.refuse(
        stack.tails == 2,
        Status.INSUFFICIENT,
        "The classes seen twice are pooled with those seen more often.",
        "Give f2 on its own.",
    )
    if positive:
        problem.refuse((problem.cells[:, 1] > 0) & (problem.cells[:, 2] == 0), Status.NO_DOUBLETONS)


def terms_for(stack: Stack, asked: int | None) -> Ints:
    """T of each table: as asked, or the largest count up to 10; never past what is known."""
    known = np.minimum(stack.tails - 1, stack.occasions or NO_TAIL)
    return np.minimum(asked or np.clip(stack.largest, 2, 10), known)


def series_for(stack: Stack, terms: Ints, width: int) -> Floats:
    """h(1) .. h(T) of each table, padded with zeros."""
    inverse = weights(stack.occasions, width)
    return np.where(np.arange(width) < terms[:, None], 1 / np.where(inverse > 0, inverse, 1), 0.0)
