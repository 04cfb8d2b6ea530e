"""What the bounds reach on a known distribution, with no sampling error."""

from collections.abc import Sequence
from fractions import Fraction
from math import comb, factorial
from numbers import Integral, Rational
from typing import Any

from jaxest.common import InputError
from jaxest.moments._exact import exact_admissible_order, exact_bounds

# A bound from floats is kept while errors of _NOISE in them move it by less than _ACCURACY.
_NOISE = Fraction(1, 2**50)
_ACCURACY = Fraction(1, 10**5)
# Floats that should sum to 1 may exceed it by this much.
_SLACK = Fraction(1, 10**9)


def distribution_bounds(
    probabilities: Sequence[Fraction | float],
    *,
    occasions: int | None = None,
    conditional: bool = False,
) -> list[Any]:
    """Lower bounds μ_p = b'A⁻¹b on P_0 from P_1..P_2p, for p = 1, 2, ... (ML1 4.4).

    `probabilities` is P_1..P_M of a Poisson mixture, or of a binomial mixture if `occasions`
    is given. With `conditional`, they are P_j / (1 - P_0), which is all that a sample reveals.
    Then b'A⁻¹b bounds the odds θ of being unseen, and the result is θ / (1 + θ): the sharpest
    lower bound of Thesis 4.4.

    Fractions give exact Fractions. The list stops at the last admissible order: for a mixture
    of k points that is k, where the bound is P_0. If any input is a float the bounds are floats,
    and the list also stops before the first that relative errors of 1e-15 could move by 1e-5.

    >>> distribution_bounds([Fraction(1, 2 ** (j + 1)) for j in range(1, 7)])
    [Fraction(1, 4), Fraction(1, 3), Fraction(3, 8)]
    """
    moments = _moments(probabilities, occasions)
    bounds = _admissible_bounds(moments, conditional)
    if not bounds:
        raise InputError("A bound needs P_1 and P_2, and both must be positive.")
    if all(isinstance(value, Rational) for value in probabilities):
        return bounds
    # The bound's derivatives alternate in sign, so alternating errors are the worst.
    above, below = (
        _admissible_bounds(
            [o * (1 + noise * (-1) ** j) for j, o in enumerate(moments)], conditional
        )
        for noise in (_NOISE, -_NOISE)
    )
    supported = []
    for bound, high, low in zip(bounds, above, below, strict=False):
        if max(abs(high - bound), abs(low - bound)) > _ACCURACY * bound:
            break
        supported.append(float(bound))
    return supported


def undercounts(
    probabilities: Sequence[Fraction | float],
    unseen: Fraction | float,
    *,
    occasions: int | None = None,
) -> tuple[list[Any], list[Any]]:
    """The fractional undercounts P_0 - μ_p, and the unseen undercounts 1 - μ_p / P_0 (ML1 4.4).

    `unseen` is P_0, and μ_p are the `distribution_bounds` of P_1..P_M. The first list is the
    share of all classes that order p misses; the second is its share of the unseen ones.

    >>> undercounts([Fraction(1, 4), Fraction(1, 8)], Fraction(1, 2))
    ([Fraction(1, 4)], [Fraction(1, 2)])
    """
    bounds = distribution_bounds(probabilities, occasions=occasions)
    zero_cell = _fractions([unseen, *probabilities])[0]
    exact = isinstance(unseen, Rational) and isinstance(bounds[0], Fraction)
    if zero_cell < bounds[-1] * (1 if exact else 1 - _ACCURACY):
        raise InputError(
            f"P_0 = {float(unseen):.6g} is below its lower bound {float(bounds[-1]):.6g}, "
            "so these are not the probabilities of a mixture."
        )
    kind = Fraction if exact else float
    missed = [max(zero_cell - Fraction(bound), Fraction(0)) for bound in bounds]
    return [kind(gap) for gap in missed], [kind(gap / zero_cell) for gap in missed]


def _fractions(probabilities: Sequence[Fraction | float]) -> list[Fraction]:
    cells = []
    for value in probabilities:
        if not isinstance(value, Rational | float) or not 0 <= value <= 1:
            raise InputError(f"A probability must be a Fraction or float64 in [0, 1]: {value!r}.")
        cells.append(Fraction(int(value) if isinstance(value, Integral) else value))
    if sum(cells) > 1 + _SLACK:
        raise InputError(f"The probabilities sum to {float(sum(cells)):.10g}, which exceeds 1.")
    return cells


def _moments(probabilities: Sequence[Fraction | float], occasions: int | None) -> list[Fraction]:
    cells = list(enumerate(_fractions(probabilities), 1))
    if occasions is None:
        return [cell * factorial(j) for j, cell in cells]
    if not isinstance(occasions, Integral) or occasions < len(cells):
        raise InputError(
            f"occasions must be a whole number, at least the {len(cells)} probabilities given "
            f"(they start at P_1), not {occasions!r}."
        )
    return [cell / comb(occasions, j) for j, cell in cells]


def _admissible_bounds(moments: list[Fraction], conditional: bool) -> list[Fraction]:
    order = exact_admissible_order(moments)
    bounds = [bound for bound in exact_bounds(moments[: 2 * order]) if bound is not None]
    return [odds / (1 + odds) for odds in bounds] if conditional else bounds
