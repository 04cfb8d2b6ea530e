"""Exact Dirichlet resampling: Marsaglia and Tsang's (2000) gamma sampler on whole tables."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.batch._bits import indices, streams, uniform
from jaxest.batch._compile import compiled
from jaxest.batch._sampler import LEAST_ACCEPTANCE, Sampler
from jaxest.data._validate import Floats


def dirichlet(shapes: Floats, total: float, seed: int) -> Sampler:
    """Draw total · Dirichlet(shapes). A shape is at least 1, or 0 for a cell left empty."""
    # A gamma of shape a is rejected with a probability under 0.05/a.
    acceptance = float(np.prod(1 - 0.05 / shapes[shapes > 0]))
    if acceptance < LEAST_ACCEPTANCE:
        return Sampler(_draw_each, (shapes, total, np.uint64(seed)), len(shapes), 1.0)
    return Sampler(_draw, (shapes, total, streams(seed, len(shapes) + 1)), len(shapes), acceptance)


@compiled
def _draw(lanes: int, plan: Any, start: jax.Array) -> tuple[jax.Array, jax.Array]:
    shapes, total, starts = plan
    index = indices(start, lanes)
    used = (shapes > 0).astype(jnp.float64)
    d = jnp.maximum(shapes, 1)[:, None] - 1 / 3
    normal = np.sqrt(2) * lax.erf_inv(2 * uniform(starts[1:, None], index[None, :]) - 1)
    t = jnp.maximum(normal / jnp.sqrt(9 * d), -1.0)
    # x²/2 + d(1 - v + log v) with v = (1 + t)³, arranged so that nothing large cancels.
    log_chance = 3 * d * (jnp.log1p(t) - t * (1 - t * (1 / 2 - t / 3)))
    chance = jnp.exp(used @ jnp.maximum(log_chance, -1e3))
    gamma = used[:, None] * d * (1 + t) ** 3
    return gamma * (total / (used @ gamma))[None, :], uniform(starts[0], index) < chance


@compiled
def _draw_each(lanes: int, plan: Any, start: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Retry each cell on its own, for tables with hundreds of small cells."""
    shapes, total, seed = plan

    def one(index: jax.Array) -> jax.Array:
        key = jax.random.fold_in(jax.random.key(seed), index.astype(jnp.uint32))
        gamma = jnp.where(shapes > 0, jax.random.gamma(key, jnp.maximum(shapes, 1)), 0.0)
        return gamma * (total / gamma.sum())

    return jax.vmap(one, out_axes=1)(indices(start, lanes)), jnp.ones(lanes, bool)
