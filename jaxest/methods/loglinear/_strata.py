"""One log-linear model for several strata of the same lists.

A stratum's coefficients are its own, plus a matrix times those that all share. The strata meet
only in the shared ones, so each step eliminates them one by one (a Schur complement), and the
work grows with their number and no faster.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import AnyArray, Floats, Profiles
from jaxest.methods.loglinear._designs import Design
from jaxest.methods.loglinear._newton import (
    LONGEST_STEP,
    independence_start,
    inverse_of_free,
    is_fixed,
    minimised,
)
from jaxest.numerics import Quadratic
from jaxest.runtime import Program, current_plan, round_up, select

if TYPE_CHECKING:
    from jaxtyping import Bool, Float


class Prior(NamedTuple):
    mean: Float[AnyArray, "*strata coefficients"]
    precision: Float[AnyArray, "*strata coefficients"]


class Sharing(NamedTuple):
    # The columns in which each stratum has a coefficient of its own.
    own: Bool[AnyArray, " columns"]
    shared: Float[AnyArray, "strata columns shared"]
    own_prior: Prior  # By stratum and column.
    shared_prior: Prior


class StrataFit(NamedTuple):
    """The log unseen count of a stratum errs by a part of its own, and by `slopes` times the error
    of the shared coefficients.
    """

    beta: Float[AnyArray, "strata columns"]
    own_variances: Any
    slopes: Float[AnyArray, "strata shared"]
    shared: Float[AnyArray, " shared"]
    covariance: Float[AnyArray, "shared shared"]
    value: Float[AnyArray, ""]
    converged: Bool[AnyArray, ""]

    def variance(self, shares: Floats) -> float:
        """Of the log of a sum of unseen counts, in which the strata have these shares."""
        slopes = shares @ self.slopes
        return float(shares**2 @ self.own_variances + slopes @ self.covariance @ slopes)

    def exists(self, seen: Floats) -> AnyArray:
        through_shared = np.sum(self.slopes @ self.covariance * self.slopes, axis=1)
        return self.converged & np.asarray(is_fixed(self.own_variances + through_shared, seen))


def fit_strata(design: Design, strata: Sequence[Profiles], sharing: Sharing) -> StrataFit:
    totals = np.array([each.frequencies @ design.columns(each.patterns) for each in strata])
    rows = np.minimum(np.arange(round_up(max(len(strata), 8))), len(strata) - 1)
    present = 1.0 * (np.arange(len(rows)) < len(strata))
    padded = sharing._replace(
        shared=sharing.shared[rows], own_prior=select(sharing.own_prior, rows)
    )
    arguments = totals[rows], present, padded
    fit = next(current_plan().launch(lambda _: _fit(design, *arguments), [0]))
    by_stratum = {name: getattr(fit, name)[: len(strata)] for name in StrataFit._fields[:3]}
    return fit._replace(**by_stratum)


@Program
def _fit(design: Design, totals: jax.Array, present: jax.Array, sharing: Sharing) -> StrataFit:
    free, maps, own_prior, shared_prior = sharing
    count, weights = totals.size, present[:, None]

    def parts(at: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        own, shared = at[:count].reshape(totals.shape), at[count:]
        return own, shared, own + maps @ shared

    def quadratic(at: jax.Array) -> Quadratic:
        own, shared, beta = parts(at)
        moments = jax.vmap(design.moments)(beta)
        own_gap, shared_gap = own - own_prior.mean, shared - shared_prior.mean
        own_pull, shared_pull = (
            own_prior.precision * own_gap,
            shared_prior.precision * shared_gap,
        )
        each = moments[:, 0, 0] - jnp.sum(totals * beta - own_pull * own_gap / 2, axis=1)
        loss = present @ each + shared_pull @ shared_gap / 2

        surplus = moments[:, 0] - totals
        own_slope = surplus + own_pull
        shared_slope = jnp.einsum("sw,swg->g", weights * surplus, maps) + shared_pull
        with_prior = moments + jax.vmap(jnp.diag)(own_prior.precision)
        inverses = jax.vmap(inverse_of_free, (0, None))(with_prior, free)
        pushed = moments @ maps
        given_way = inverses @ pushed  # How far the own coefficients undo a shared move.
        information = jnp.einsum("s,swg,swh->gh", present, pushed, maps - given_way)
        information += jnp.diag(shared_prior.precision)
        covariance = inverse_of_free(information, jnp.ones(len(shared), bool))
        left = shared_slope - jnp.einsum("sw,swg->g", weights * own_slope, given_way)
        shared_step = -covariance @ left
        own_step = -jnp.einsum("svw,sw->sv", inverses, own_slope) - given_way @ shared_step

        step = jnp.append(own_step, shared_step)
        reach = jnp.abs(parts(step)[2]).max() / LONGEST_STEP
        extra = inverses[:, 0, 0], (maps - given_way)[:, 0], covariance
        return Quadratic(loss, jnp.append(weights * own_slope, shared_slope), step, reach, extra)

    # The shared coefficients start at 0, and each stratum's own take up the rest.
    own = jnp.where(free[None], jax.vmap(independence_start, (None, 0))(design, totals), 0.0)
    point, last, converged = minimised(
        quadratic, jnp.append(own, jnp.zeros(maps.shape[2])), present @ totals[:, 0]
    )
    own_variances, slopes, covariance = last.extra
    _, shared, beta = parts(point)
    return StrataFit(beta, own_variances, slopes, shared, covariance, -last.loss, converged)
