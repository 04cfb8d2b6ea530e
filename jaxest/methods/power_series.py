"""What Poisson and binomial sampling share: P(j) is proportional to h(j) x^j.

For Poisson sampling x is the rate and h(j) = 1/j!. For M occasions x is M times the odds of
detection and h(j) = C(M, j)/M^j, which tends to 1/j!, so that one range of x serves both.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import Note, Status
from jaxest.data import NO_TAIL, Floats, Ints, Stack, frozen
from jaxest.methods.contract import Mask, Problem, occasions_of

# A fit is checked on the first counts, so many more than it has parameters, and on the rest as one
# cell. Chance passes that deviance once in 1,000.
SPARE_COUNTS, _MISFIT_DEVIANCE = 3, 16.3

ONE_OCCASION = Status.INSUFFICIENT.note(
    "With one occasion no class can be seen twice, so nothing bounds the unseen.",
    "Sample on at least two occasions.",
)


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


def weights(occasions: Any, terms: int) -> Any:
    """`exact_weights` in floats. The occasions may be traced."""
    if not isinstance(occasions, jax.Array):
        return _rounded_weights(occasions, terms)
    j = np.arange(1.0, terms + 1)
    return jnp.cumprod(
        jnp.where(j <= occasions, j * occasions / jnp.maximum(occasions - j + 1, 1), 0)
    )


@lru_cache(maxsize=256)
def _rounded_weights(occasions: int | None, terms: int) -> Floats:
    return frozen(np.array(exact_weights(occasions, terms), np.float64))


def unknown_doubletons(stack: Stack) -> Iterator[tuple[Mask, Note]]:
    """The tables whose f2 is not known, with the reasons."""
    in_tail = Status.INSUFFICIENT.note(
        "The classes seen twice are pooled with those seen more often.", "Give f2 on its own."
    )
    yield occasions_of(stack) == 1, ONE_OCCASION
    yield stack.tails == 2, in_tail


def require_doubletons(problem: Problem, stack: Stack, positive: bool = True) -> None:
    """Refuse tables whose f2 is unknown or, if it must be `positive`, zero."""
    problem.refusals += unknown_doubletons(stack)
    if positive:
        problem.refuse((problem.cells[:, 1] > 0) & (problem.cells[:, 2] == 0), Status.NO_DOUBLETONS)


def misfits(stack: Stack, expected: Floats, classes: Floats) -> Mask:
    """Whether f_1, f_2, ... are far from those `expected` of so many classes, in each table."""
    xp, terms = stack.xp, expected.shape[1]
    known = np.arange(1, terms + 1)[None, :] < stack.tails[:, None]
    with np.errstate(all="ignore"):
        seen, fitted = (
            xp.column_stack([each, classes - each.sum(axis=1)])
            for each in xp.where(known[None], xp.stack([stack.cells(terms)[:, 1:], expected]), 0.0)
        )
        logs = xp.log(xp.maximum(seen, 1) / xp.maximum(fitted, 1e-9))
        return 2 * xp.sum(seen * logs, axis=1) > _MISFIT_DEVIANCE


def terms_for(stack: Stack, asked: int | None) -> Ints:
    """T of each table: as asked, or the largest count up to 10; never past what is known."""
    xp = stack.xp
    known = xp.minimum(stack.tails - 1, stack.occasions if stack.binomial else NO_TAIL)
    return xp.minimum(asked or xp.clip(stack.largest, 2, 10), known)


def series_for(stack: Stack, terms: Ints, width: int) -> Floats:
    """h(1) .. h(T) of each table, padded with zeros."""
    inverse, xp = weights(stack.occasions, width), stack.xp
    return xp.where(np.arange(width) < terms[:, None], 1 / xp.where(inverse > 0, inverse, 1), 0.0)


def ratio_regression_start(counts: jax.Array, h: jax.Array) -> jax.Array:
    """z of the gamma distribution whose moment ratios fit the data's.

    The ratios o_{j+1}/o_j are regressed on j as γ + δj (Catenacci's thesis, section 3.4.2).
    Moments with those ratios have z = γ, δ, γ + δ, 2δ, γ + 2δ, ..., so no inversion is needed.
    """
    moments = (counts + 0.5) / jnp.where(h > 0, h, 1.0)
    j, ratios = jnp.arange(1.0, len(counts)), moments[1:] / moments[:-1]
    weights = jnp.where(h[1:] > 0, 1 / (1 / (counts[1:] + 0.5) + 1 / (counts[:-1] + 0.5)), 0.0)
    weights /= weights.sum()
    centre, level = weights @ j, weights @ ratios
    slope = (weights @ ((j - centre) * ratios)) / (weights @ (j - centre) ** 2 + 1e-9)
    slope = jnp.clip(slope, 0.02 * level / centre, 0.8 * level / centre)
    k = jnp.arange(len(counts))
    return jnp.where(k % 2, 0.0, level - slope * centre) + slope * ((k + 1) // 2)
