"""Exact Dirichlet resampling: Marsaglia and Tsang's (2000) gamma sampler on whole tables."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import Floats
from jaxest.resampling._bits import key_of, normal, streams, uniform
from jaxest.resampling._sampler import Candidates, Populations, Sampler, with_rows

# A gamma of shape a is rejected with a probability under this over a.
_REJECTED = 0.05
# A finite stand-in for log 0, which an empty cell's weight of 0 would turn into NaN.
_LOG_IMPOSSIBLE = -1e3


@dataclass(frozen=True)
class GammaRejection(Sampler):
    """total · Dirichlet(weights). A weight is at least 1, or 0 for a cell left empty."""

    def acceptance(self, weights: Floats) -> Floats:
        return (1 - _REJECTED * (weights > 0) / weights.clip(min=1)).prod(axis=1)

    def bytes_a_sample(self, cells: int) -> int:
        return 16 * (cells + 1)

    def prepare(self, populations: Populations, rows: int) -> tuple[np.ndarray, ...]:
        shapes, totals, seeds = populations
        starts = streams(seeds, shapes.shape[1] + 1)
        return tuple(with_rows(array, rows) for array in (shapes, totals, starts))

    def draw(
        self, prepared: tuple[jax.Array, ...], sample: jax.Array, numbers: jax.Array
    ) -> Candidates:
        shapes, total, starts = (array[sample] for array in prepared)
        used = (shapes > 0).astype(jnp.float64)
        d = jnp.maximum(shapes, 1)[:, None] - 1 / 3
        t = jnp.maximum(normal(starts[1:, None], numbers[None, :]) / jnp.sqrt(9 * d), -1.0)
        # x²/2 + d(1 - v + log v) with v = (1 + t)³, arranged so that nothing large cancels.
        log_chance = 3 * d * (jnp.log1p(t) - t * (1 - t * (1 / 2 - t / 3)))
        chance = jnp.exp(used @ jnp.maximum(log_chance, _LOG_IMPOSSIBLE))
        gamma = used[:, None] * d * (1 + t) ** 3
        tables = gamma * (total / (used @ gamma))[None, :]
        return Candidates(tables, uniform(starts[0], numbers) < chance)


@dataclass(frozen=True)
class GammaByCell(Sampler):
    """The same distribution with each cell retried on its own, for hundreds of small cells."""

    def draw(self, prepared: Populations, sample: jax.Array, numbers: jax.Array) -> Candidates:
        shapes, total, seed = (array[sample] for array in prepared)

        def one(number: jax.Array) -> jax.Array:
            gamma = jax.random.gamma(key_of(seed, number), jnp.maximum(shapes, 1))
            gamma = jnp.where(shapes > 0, gamma, 0.0)
            return gamma * (total / gamma.sum())

        return Candidates(jax.vmap(one, out_axes=1)(numbers), jnp.ones(len(numbers), bool))
