"""Whether a model explains how many units were seen once, twice, and so on.

It is Pearson's test, for units that each have their own probabilities. The gaps between the
observed and the fitted numbers in a few groups of counts are measured against their covariance,
less the part that fitting the parameters takes away (Andrews 1988).
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.covariates.regression._fitted import Fitted
from jaxest.covariates.regression._models import Model, Units
from jaxest.data import AnyArray, Floats, Ints
from jaxest.runtime import Program, blocks_of, current_plan, select

if TYPE_CHECKING:
    from jaxtyping import Float

# The first count of each group. The low counts decide the size, so they stand alone.
STARTS = np.array([1, 2, 3, 4, 6, 9, 13])
# A model is rejected below this p-value.
REJECTED = 0.01
_ROWS_A_LAUNCH = 2**16
# Added to each variance. It keeps one unit in a group where none is expected from deciding.
_LEAST_VARIANCE = 1.0


class GoodnessOfFit(NamedTuple):
    statistic: float
    freedom: float
    p_value: float


class _Sums(NamedTuple):
    """Over the units. Scores and information are those of the grouped counts."""

    gaps: Float[AnyArray, " groups"]
    covariance: Float[AnyArray, "groups groups"]
    # Of each group's fitted number, in the parameters.
    slopes: Float[AnyArray, "groups parameters"]
    score: Float[AnyArray, " parameters"]
    information: Float[AnyArray, "parameters parameters"]


def goodness_of_fit(fitted: Fitted) -> GoodnessOfFit:
    count = len(fitted.weights)
    blocks = blocks_of(np.arange(count), min(count, _ROWS_A_LAUNCH))

    def work(block: Ints) -> _Sums:
        weights = fitted.weights[block] * np.append(True, np.diff(block) > 0)  # Less the repeats.
        return _sums(fitted.model, select(fitted.units, block), weights, fitted.solution.parameters)

    sums = jax.tree.map(lambda *parts: sum(parts), *current_plan().launch(work, blocks))
    # The ridge leaves alone any parameter about which these groups say nothing.
    ridge = 1e-6 * np.eye(len(sums.score))
    fitting = np.linalg.solve(sums.information + ridge, sums.slopes.T).T
    sharp = chi_square(sums.gaps - fitting @ sums.score, sums.covariance - fitting @ sums.slopes.T)
    # That allowance is for small gaps, and can explain away a gross one.
    return min(sharp, chi_square(sums.gaps, sums.covariance), key=lambda each: each.p_value)


def p_clause(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.4f}"


def chi_square(gaps: Floats, covariance: AnyArray) -> GoodnessOfFit:
    from scipy.special import chdtrc

    variances, directions = np.linalg.eigh(covariance)
    variances = np.maximum(variances, 0)
    statistic = float(np.sum((gaps @ directions) ** 2 / (variances + _LEAST_VARIANCE)))
    freedom = max(float(np.sum(variances / (variances + _LEAST_VARIANCE))), 1.0)
    return GoodnessOfFit(statistic, freedom, float(chdtrc(freedom, statistic)))


@Program
def _sums(model: Model, units: Units, weights: jax.Array, parameters: jax.Array) -> _Sums:
    eta, shapes = model.parts(parameters, units)
    counts = np.arange(1.0, STARTS[-1])
    members = np.searchsorted(STARTS, counts, "right")[:, None] == np.arange(1, len(STARTS))[None]

    def shares(own: jax.Array) -> tuple[jax.Array, jax.Array]:
        each = jax.vmap(model.log_likelihood, (None, None, 0))(own[0], own[1:], counts)
        low = jnp.exp(each) @ (1.0 * members)
        return (jnp.append(low, jnp.maximum(1 - low.sum(), 0.0)),) * 2

    own = jnp.column_stack([eta, jnp.broadcast_to(shapes[None], (len(eta), len(shapes)))])
    slopes, p = jax.vmap(jax.jacfwd(shares, has_aux=True))(own)
    group = jnp.searchsorted(STARTS, units.counts, side="right") - 1
    gaps = jax.nn.one_hot(group, len(STARTS)) - p
    # The floor keeps a unit whose count is all but impossible from passing for a shift in the fit.
    scores = weights[:, None, None] * slopes / jnp.maximum(p, 1 / weights.sum() ** 2)[:, :, None]

    def in_parameters(by_own: jax.Array) -> jax.Array:
        """From rows by unit in η and the shapes, to their sum in the parameters."""
        return jnp.hstack([by_own[:, :, 0].T @ units.covariates, by_own[:, :, 1:].sum(axis=0)])

    own_information, x = jnp.einsum("ika,ikb->iab", scores, slopes), units.covariates
    information = jnp.vstack(
        [
            jnp.hstack([x.T @ (own_information[:, 0, :1] * x), x.T @ own_information[:, 0, 1:]]),
            in_parameters(own_information[:, 1:]),
        ]
    )
    return _Sums(
        gaps=weights @ gaps,
        covariance=jnp.diag(weights @ p) - (weights[:, None] * p).T @ p,
        slopes=in_parameters(weights[:, None, None] * slopes),
        score=in_parameters(jnp.einsum("ika,ik->ia", scores, gaps)[:, None])[0],
        information=information,
    )
