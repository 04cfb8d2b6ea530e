"""The Poisson maximum likelihood fit of a log-linear model, by Newton's method (Cormack 1989).

On a sparse table the maximum can lie at infinity (Fienberg and Rinaldo 2012). The steps then follow
it until the cells that vanish are negligible. The size has an estimate exactly if the intercept
takes no part in that escape, and otherwise the intercept's variance grows without limit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.data import AnyArray
from jaxest.methods.loglinear._designs import Design
from jaxest.numerics import Quadratic, invert, newton

if TYPE_CHECKING:
    from jaxtyping import Bool, Float

# Stands for the -∞ of a column whose total is 0, such as that of two lists that never overlap.
VANISHED = -60.0
_MOST_STEPS, LONGEST_STEP = 200, 4.0
# The fit ends at a squared Newton decrement of this, plus this share of the number seen.
_TOLERANCE, _RELATIVE_TOLERANCE = 1e-9, 1e-15
_LEAST_PIVOT = 1e-13
# An escaping intercept has a variance of about 1 over the tolerance; or in a table of billions,
# of 1 over the rounding of its information. A real one's is seldom above 10.
_LARGEST_VARIANCE, _LARGEST_VARIANCE_TIMES_SEEN = 1e5, 1e11


class Objective(NamedTuple):
    """The log-likelihood is β·totals - Σ μ, less a normal prior's penalty if there is one."""

    totals: Float[jax.Array, " columns"]  # Of each column, over the units seen.
    included: Bool[AnyArray, " columns"]  # The columns of this model.
    # A fixed count for the pattern of zeros; negative if it is unknown.
    unseen: Float[AnyArray, ""] | float = -1.0
    prior_mean: Any = 0.0
    prior_precision: Float[AnyArray, "#columns"] | float = 0.0


class Fitted(NamedTuple):
    beta: jax.Array
    included: AnyArray
    value: jax.Array
    moments: jax.Array
    covariance: jax.Array  # 0 in the columns that were not fitted.
    exists: Bool[jax.Array, ""]  # Whether the size has an estimate.


def independence_start(design: Design, totals: jax.Array) -> jax.Array:
    """The lists as independent, with a size from the share of the entries that are repeats."""
    seen, entries = totals[0], totals[1 : 1 + design.mains]
    repeats = entries.sum() - seen
    size = seen + seen * seen / (2 * repeats + 2)
    shares = (entries + 0.5) / (size + 1) / (design.lists / design.mains)
    intercept = jnp.log(size) + jnp.log1p(-shares).sum() * (design.lists / design.mains)
    rest = jnp.zeros(design.width - 1 - design.mains)
    return jnp.concatenate([intercept[None], jnp.log(shares / (1 - shares)), rest])


def minimised(
    quadratic: Callable[[jax.Array], Quadratic], start: jax.Array, seen: jax.Array
) -> tuple[jax.Array, Quadratic, jax.Array]:
    return newton(quadratic, start, _TOLERANCE + _RELATIVE_TOLERANCE * seen, _MOST_STEPS)


def is_fixed(variance: AnyArray, seen: AnyArray) -> AnyArray:
    """Whether an intercept with this variance stays finite."""
    return (variance < _LARGEST_VARIANCE) & (variance * seen < _LARGEST_VARIANCE_TIMES_SEEN)


def fit_poisson(design: Design, objective: Objective, start: AnyArray) -> Fitted:
    totals, included, unseen, prior_mean, precision = objective
    seen, first = totals[0], np.eye(1, len(totals))[0]
    with_zeros = jnp.asarray(unseen >= 0)
    totals = totals + with_zeros * unseen * first
    # Of the heterogeneity columns, only Chao's can be 0 for a unit that was seen.
    vanished = included & (totals == 0) & (precision == 0)
    free = included & ~vanished
    start = jnp.where(free & (start > VANISHED), start, jnp.where(vanished, VANISHED, 0.0))

    def quadratic(beta: jax.Array) -> Quadratic:
        moments = design.moments(beta) + with_zeros * jnp.exp(beta[0]) * np.diag(first)
        pull = precision * (beta - prior_mean)
        loss = moments[0, 0] - jnp.sum(totals * beta - pull * (beta - prior_mean) / 2)
        covariance = inverse_of_free(moments + jnp.diag(precision * jnp.ones_like(beta)), free)
        gradient = moments[0] + pull - totals
        step = -covariance @ gradient
        reach = jnp.max(jnp.abs(step)) / LONGEST_STEP
        return Quadratic(loss, gradient, step, reach, (moments, covariance))

    beta, last, converged = minimised(quadratic, start, totals[0])
    moments, covariance = last.extra
    exists = converged & is_fixed(covariance[0, 0], seen)
    return Fitted(beta, included, -last.loss, moments, covariance, exists)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def implicit_beta(
    design: Design, fitted: Fitted, precision: AnyArray | float, totals: jax.Array
) -> jax.Array:
    """`fitted.beta`, with derivatives of every order in the `totals` that it was fitted to."""
    return fitted.beta


@implicit_beta.defjvp
def _moved(
    design: Design,
    primals: tuple[Fitted, jax.Array, jax.Array],
    tangents: tuple[Fitted, jax.Array, jax.Array],
) -> tuple[jax.Array, jax.Array]:
    fitted, precision, _ = primals
    beta = implicit_beta(design, *primals)
    information = design.moments(beta) + jnp.diag(precision * jnp.ones_like(beta))
    return beta, inverse_of_free(information, jnp.diag(fitted.covariance) > 0) @ tangents[2]


def inverse_of_free(information: jax.Array, free: AnyArray) -> jax.Array:
    """The inverse of the `free` rows and columns."""
    diagonal = jnp.diag(information)
    free &= diagonal > 0
    scale = jnp.where(free, lax.rsqrt(jnp.where(free, diagonal, 1.0)), 0.0)
    scales = scale[:, None] * scale[None, :]
    return invert(information * scales, _LEAST_PIVOT)[0] * scales
