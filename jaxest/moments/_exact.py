"""The bounds in exact arithmetic, on the host, from fraction-free Hankel determinants."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import takewhile
from math import lcm, sqrt
from numbers import Integral, Rational

import numpy as np

from jaxest.common import InputError


def exact_bounds(moments: Sequence[Fraction | int]) -> list[Fraction | None]:
    """b'A⁻¹b for orders 1..len(moments) // 2, with None where A is singular (ML1 4.3).

    `moments` is o_1, o_2, ...; at order p, b_i = o_i and A_ij = o_(i+j) for i, j in 1..p.

    >>> exact_bounds([1, 2, 6, 24])
    [Fraction(1, 2), Fraction(2, 3)]
    """
    o, scale = _integers(moments)
    top = len(o) // 2
    # Bordering A with b and a zero corner gives a determinant of -b'A⁻¹b det A.
    pairs = list(takewhile(lambda pair: pair[0], _eliminate(_bordered(o, top), top)))
    for order in range(len(pairs) + 1, top + 1):
        pairs.append((_determinant(_hankel(o[1:], order)), _determinant(_bordered(o, order))))
    return [Fraction(-corner, minor * scale) if minor else None for minor, corner in pairs]


def exact_admissible_order(moments: Sequence[Fraction | int]) -> int:
    """The largest p for which o_1 and z_1..z_(2p-1) of o_1, o_2, ... are positive, or 0.

    >>> exact_admissible_order([1, 2, 6, 24]), exact_admissible_order([1, 2, 4, 8])
    (2, 1)
    """
    o, _ = _integers(moments)
    return len(_positive_minors(o, len(o) // 2)) // 2


def implied_measure(moments: Sequence[Fraction | int], order: int) -> tuple[np.ndarray, np.ndarray]:
    """Ascending nodes and masses of the `order`-point measure with moments o_1..o_(2 order).

    The masses sum to the bound of that order (ML1 remark 8), which must be admissible.

    >>> [part.round(9).tolist() for part in implied_measure([7, 19, 55, 163], 2)]
    [[1.0, 3.0], [1.0, 2.0]]
    """
    o, scale = _integers(moments)
    if not isinstance(order, Integral) or not 1 <= order <= len(o) // 2:
        raise InputError(f"order must be a whole number from 1 to {len(o) // 2}, not {order!r}.")
    minors = _positive_minors(o, order)
    if len(minors) < 2 * order:
        raise InputError(f"Order {order} is not admissible; the largest is {len(minors) // 2}.")
    h = [1, 1, *minors]
    # Thesis (2.15). The Jacobi matrix is B'B for the bidiagonal B of the square roots of z,
    # and B's singular values keep the digits of a node near zero, which carries most mass.
    roots = [sqrt(h[k + 3] * h[k] / (h[k + 2] * h[k + 1])) for k in range(2 * order - 1)]
    _, singular, vectors = np.linalg.svd(np.diag(roots[0::2]) + np.diag(roots[1::2], 1))
    nodes = singular[::-1] ** 2
    return nodes, o[0] / scale * vectors[::-1, 0] ** 2 / nodes


def _integers(moments: Sequence[Fraction | int]) -> tuple[list[int], int]:
    """The moments times their common denominator, and that denominator."""
    for value in moments:
        if not isinstance(value, Rational):
            raise InputError(f"Exact moments must be integers or Fractions, not {value!r}.")
    scale = lcm(*(int(value.denominator) for value in moments))
    return [int(value.numerator) * (scale // int(value.denominator)) for value in moments], scale


def _hankel(values: list[int], size: int) -> list[list[int]]:
    return [values[i : i + size] for i in range(size)]


def _bordered(o: list[int], order: int) -> list[list[int]]:
    return [*([*row, o[i]] for i, row in enumerate(_hankel(o[1:], order))), [*o[:order], 0]]


def _eliminate(matrix: list[list[int]], steps: int) -> Iterator[tuple[int, int]]:
    """Bareiss elimination of a symmetric matrix, in place, up to its first zero pivot.

    Yields each leading minor, and that minor bordered by the last row and column.
    """
    previous = 1
    for k, top in enumerate(matrix[:steps]):
        pivot = top[k]
        for i in range(k + 1, len(matrix)):
            row, lead = matrix[i], top[i]
            row[i:] = [
                (pivot * x - lead * y) // previous for x, y in zip(row[i:], top[i:], strict=True)
            ]
        yield pivot, matrix[-1][-1]
        if not pivot:
            return
        previous = pivot


def _determinant(matrix: list[list[int]]) -> int:
    """Bareiss elimination with row exchanges, for orders past a zero leading minor."""
    sign = previous = 1
    while matrix:
        at = next((i for i, row in enumerate(matrix) if row[0]), None)
        if at is None:
            return 0
        pivot, *top = matrix.pop(at)
        matrix = [
            [(pivot * x - row[0] * y) // previous for x, y in zip(row[1:], top, strict=True)]
            for row in matrix
        ]
        sign, previous = sign * (-1) ** at, pivot
    return sign * previous


def _positive_minors(o: list[int], order: int) -> list[int]:
    """The Hankel determinants that end in o_1, o_2, ..., for as long as they are positive."""
    plain, shifted = (_eliminate(_hankel(values, order), order) for values in (o, o[1:]))
    minors = (minor for pair in zip(plain, shifted, strict=False) for minor, _ in pair)
    return list(takewhile(lambda minor: minor > 0, minors))
