"""The moment bounds by textbook linear algebra in fractions, sharing no code with jaxest."""

from fractions import Fraction
from math import comb, factorial


def determinant(matrix):
    rows, product = [[Fraction(x) for x in row] for row in matrix], Fraction(1)
    while rows:
        at = next((i for i, row in enumerate(rows) if row[0]), None)
        if at is None:
            return Fraction(0)
        pivot = rows.pop(at)
        product *= (-1) ** at * pivot[0]
        rows = [
            [x - row[0] / pivot[0] * y for x, y in zip(row[1:], pivot[1:], strict=True)]
            for row in rows
        ]
    return product


def hankel_determinant(o, size, shift):
    return determinant([[o[i + j + shift] for j in range(size)] for i in range(size)])


def weight(j, occasions=None):
    """o_j/f_j."""
    if occasions is None:
        return factorial(j)
    return Fraction(1, comb(occasions, j)) if j <= occasions else 0


def moments(f, occasions=None):
    """o_1, o_2, ... from f_1, f_2, ..."""
    return [Fraction(count) * weight(j, occasions) for j, count in enumerate(f, 1)]


def bound(o, order):
    """b'A⁻¹b as a ratio of determinants; None if A is singular."""
    o = [0, *o, *[0] * (2 * order)]
    below = hankel_determinant(o, order, 2)
    return -hankel_determinant(o, order + 1, 0) / below if below else None


def admissible_order(o):
    """The largest order at which both Hankel matrices are positive definite."""
    order = 0
    while 2 * order + 2 <= len(o) and all(hankel_determinant(o, order + 1, s) > 0 for s in (0, 1)):
        order += 1
    return order


def reach(f, min_count=1):
    """The highest order that reads only frequencies of at least `min_count`; order 1 is exempt."""
    short = (j for j, count in enumerate(f) if count < (1 if j < 2 else min_count))
    return next(short, len(f)) // 2


def increasing_order(o, most):
    order = 1
    while order < most:
        following = bound(o, order + 1)
        if following is None or following < bound(o, order):
            break
        order += 1
    return order


def variance(f, order, occasions=None):
    """The delta method's f0 + Σ f_j (∂f0/∂f_j)², by a difference quotient in fractions."""
    step, total = Fraction(1, 10**40), bound(moments(f, occasions), order)
    unseen = total
    for j, count in enumerate(f[: 2 * order]):
        moved = [*f[:j], count + step, *f[j + 1 :]]
        total += count * ((bound(moments(moved, occasions), order) - unseen) / step) ** 2
    return total
