"""Every family fitted to every table: a matrix product finds a start, and scoring steps refine it.

A fixed grid alone would be too coarse for a large sample, whose posterior falls between its points.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.batch._compile import compiled
from jaxest.batch._iterate import choose
from jaxest.methods._library._families import Prior, priors
from jaxest.methods._library._tables import log_cells, splines

# By the number of components: the prior draws to start from, and the steps.
_STARTS, _STEPS = {1: 128, 2: 512, 3: 1024}, {1: 7, 2: 14, 3: 14}
# Early steps take the sample as this small, so that they are not trapped in a narrow valley.
_FIRST_SIZE, _GROWTH = 3e3, 5.0


class Group(NamedTuple):
    """The families with one number of components."""

    prior: Prior
    starts: Any
    cells: Any  # Of each start.


class Library(NamedTuple):
    table: Any
    groups: tuple[Group, ...]


class Fits(NamedTuple):
    """A Laplace approximation to one family's posterior."""

    deviance: Any
    cost: Any  # Minus twice the log evidence, less the deviance.
    log_odds: Any  # Of being unseen.
    variance: Any  # Of that.
    freedom: Any  # The effective number of parameters.
    shares: Any


@lru_cache(maxsize=16)
def library(occasions: int | None) -> Library:
    table, groups = (
        jax.device_put(splines(occasions)) if jax.local_device_count() == 1 else splines(occasions),
        [],
    )
    for components, count in _STARTS.items():
        prior = priors(components)
        # Wider than the prior, for tables that it does not expect.
        draws = 1.3 * np.random.default_rng(0).standard_normal((count, prior.loading.shape[-1]))
        starts = draws[None] * prior.loading.any(axis=(1, 2))[:, None, :]
        groups.append(
            Group(prior, starts, np.asarray(_cells_of_starts(None, table, prior, starts)))
        )
    return Library(table, tuple(groups))


@compiled
def _cells_of_starts(_: None, table: jax.Array, prior: Prior, starts: jax.Array) -> jax.Array:
    return jax.vmap(lambda each, us: jax.vmap(lambda u: _cells(table, each, u)[0])(us))(
        prior, starts
    )


def _cells(table: jax.Array, prior: Prior, u: jax.Array) -> jax.Array:
    """The probability of each cell, then in a row each its slope in the entries of u."""
    raw = prior.centre + jnp.sum(prior.loading * u[None, None, :], axis=-1)
    weights = jax.nn.softmax(raw[:, 2])[:, None]
    logs = jax.vmap(lambda r: log_cells(table, prior.kind, r[0], r[1]))(raw)
    parts = weights * jnp.exp(logs[:, 0])
    cells = parts.sum(axis=0, keepdims=True)
    by_raw = jnp.hstack([parts[:, None] * logs[:, 1:], (parts - weights * cells)[:, None]])
    return jnp.vstack([cells, jnp.einsum("kri,krc->ic", prior.loading, by_raw)])


def fit(library: Library, counts: jax.Array, known: jax.Array) -> Fits:
    """`counts` has a row a table. Cells past the `known` counts are pooled into the first."""
    listed = (jnp.arange(counts.shape[1]) <= known).astype(float)

    def pooled(cells: jax.Array) -> jax.Array:
        beyond = jnp.sum(cells * jnp.expand_dims(1 - listed, range(cells.ndim - 1)), axis=-1)
        return (cells * jnp.expand_dims(listed, range(cells.ndim - 1))).at[..., 0].add(beyond)

    def of_group(group: Group) -> Fits:
        cells = pooled(group.cells)
        logs = jnp.log(cells / cells.sum(axis=-1, keepdims=True) + 1e-200)
        scaled = counts * jnp.minimum(1, _FIRST_SIZE / counts.sum(axis=1, keepdims=True))
        scores = (
            jnp.einsum("tc,fsc->tfs", scaled, logs) - jnp.sum(group.starts**2, axis=-1)[None] / 2
        )
        starts = group.starts[jnp.arange(len(logs))[None, :], jnp.argmax(scores, axis=-1)]

        def one(prior: Prior, start: jax.Array, f: jax.Array) -> Fits:
            return _refine(library.table, prior, start, f, listed)

        return jax.vmap(jax.vmap(one, (0, 0, None)), (None, 0, 0))(group.prior, starts, counts)

    return jax.tree.map(lambda *a: jnp.concatenate(a, axis=1), *map(of_group, library.groups))


def _refine(table: jax.Array, prior: Prior, u: jax.Array, f: jax.Array, listed: jax.Array) -> Fits:
    n, steps, size = f.sum(), _STEPS[len(prior.centre)], len(u)
    first = jnp.arange(len(f)) == 0

    def step(state: tuple[Any, ...], k: jax.Array) -> tuple[Any, None]:
        u, best = state
        both = _cells(table, prior, u)
        totals = both.sum(axis=1)
        both = jnp.where(
            first[None, :],
            (both @ jnp.where(first, 1.0, 1 - listed))[:, None],
            both * listed[None, :],
        )
        seen, seen_slope = totals[0], totals[1:] / totals[0]
        shares = both[0] / seen + 1e-200
        scores = both[1:] / (seen * shares)[None, :] - seen_slope[:, None]
        deviance = 2 * jnp.sum(f * jnp.log(jnp.where(f > 0, f / (n * shares), 1.0)))
        heat = jnp.where(k < steps - 4, jnp.minimum(1.0, _FIRST_SIZE * _GROWTH**k / n), 1.0)
        # Taking the larger count keeps a step short where a family is far off.
        root = scores * jnp.sqrt(heat * jnp.maximum(n * shares, f / 2))[None, :]
        information = root @ root.T + jnp.eye(size)
        inverse, log_determinant = _invert(information)
        move = jnp.sum(inverse * (heat * jnp.sum(scores * f[None, :], axis=1) - u)[None, :], axis=1)
        unseen = jnp.maximum(1 - seen, 1e-7)
        found = Fits(
            deviance,
            jnp.sum(u * u) + log_determinant,
            jnp.log(unseen / seen),
            jnp.sum(inverse * seen_slope[:, None] * seen_slope[None, :]) / unseen**2,
            size - jnp.trace(inverse),
            shares,
        )
        value = jnp.where(heat < 1, jnp.inf, deviance + jnp.sum(u * u))
        best = choose(value < best[0], (value, found), best)
        return (u + move / jnp.maximum(1.0, jnp.sqrt(jnp.sum(move * move))), best), None

    zero = jnp.zeros(())
    nothing = Fits(zero + jnp.inf, zero, zero, zero, zero, jnp.zeros_like(f))
    return lax.scan(step, (u, (zero + jnp.inf, nothing)), jnp.arange(steps))[0][1][1]


def _invert(matrix: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The inverse and log determinant of a small positive definite matrix, by sweeping it."""
    index = jnp.arange(len(matrix))

    def sweep(matrix: jax.Array, k: jax.Array) -> tuple[jax.Array, jax.Array]:
        pivot = jnp.maximum(matrix[k, k], 1.0)  # The prior alone gives 1.
        line = jnp.where(index == k, -1.0, matrix[k])
        kept = jnp.where((index == k)[:, None] | (index == k)[None, :], 0.0, matrix)
        return kept - line[:, None] * line[None, :] / pivot, pivot

    swept, pivots = lax.scan(sweep, matrix, index)
    return -swept, jnp.log(jnp.prod(pivots))
