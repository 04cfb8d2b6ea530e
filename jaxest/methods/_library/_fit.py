"""Every family fitted to every table: a matrix product finds a start, and scoring steps refine it.

A fixed grid alone would be too coarse for a large sample, whose posterior falls between its points.
"""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.batch._compile import as_one_routine
from jaxest.batch._iterate import choose, iterate
from jaxest.batch._plan import current_plan
from jaxest.methods._library._families import Prior, priors
from jaxest.methods._library._tables import TERMS, log_cells, roughly, splines

# The prior draws to start from, by the number of slots for components.
_STARTS = {1: 64, 2: 256, 4: 512}
_MOST_STEPS = 40
# Full steps can circle a maximum, so each that gains less than this shortens the later ones.
_GAIN, _SHRINK, _MOST_STALLS = 0.1, 0.6, 4
# Early steps take the sample as this small, so that they are not trapped in a narrow valley.
_FIRST_SIZE, _GROWTH = 1e4, 10.0


class Group(NamedTuple):
    """The families with one number of components."""

    prior: Prior
    starts: Any
    log_shares: Any  # Of each start: cell probabilities given that a class is seen.
    log_priors: Any


class Library(NamedTuple):
    table: Any
    listed: Any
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
def library(occasions: int | None, known: int, device: Any) -> Library:
    """Counts above `known` are pooled into the first cell."""
    listed = np.arange(TERMS + 1) <= known
    table, groups = splines(occasions), []
    for slots, count in _STARTS.items():
        prior = priors(slots)
        # Wider than the prior, for tables that it does not expect.
        draws = 1.3 * np.random.default_rng(0).standard_normal((count, prior.loading.shape[-1]))
        starts = draws[None] * prior.loading.any(axis=(1, 2))[:, None, :]
        raw = prior.centre[:, None] + np.einsum("fkri,fsi->fskr", prior.loading, starts)
        parts = np.exp(
            raw[..., 2:] + roughly(table, prior.kind[:, None, None], raw[..., 0], raw[..., 1])
        )
        cells = parts.sum(axis=2)
        cells[..., 0] += cells[..., ~listed].sum(axis=-1)
        logs = np.log(cells * listed / cells[..., listed].sum(axis=-1, keepdims=True) + 1e-200)
        groups.append(
            Group(prior, starts, logs.reshape(-1, TERMS + 1).T, -np.sum(starts**2, axis=-1) / 2)
        )
    return jax.device_put(Library(table, listed.astype(float), tuple(groups)), device)


def _cells(table: jax.Array, prior: Prior, u: jax.Array) -> jax.Array:
    """The probability of each cell, then in a row each its slope in the entries of u."""
    raw = prior.centre + jnp.sum(prior.loading * u[None, None, :], axis=-1)
    weights = jax.nn.softmax(raw[:, 2])[:, None]
    logs = jax.vmap(lambda r: log_cells(table, prior.kind, r[0], r[1]))(raw)
    parts = weights * jnp.exp(logs[:, 0])
    cells = sum(parts)[None, :]  # type: ignore[index]
    by_raw = parts * logs[:, 1], parts * logs[:, 2], parts - weights * cells
    # Short sums written out are vectorised; reductions are not.
    slopes = sum(sum(prior.loading[:, r, :, None] * by_raw[r][:, None, :] for r in range(3)))  # type: ignore[arg-type]
    return jnp.vstack([cells, slopes])


def fit(library: Library, counts: jax.Array, used: jax.Array) -> Fits:
    """`counts` has a row a table, and the result a column a family. Only `used` rows are fitted."""
    # In a very thin sample only the ratios of the rates matter, so the priors move down with it.
    repeated = counts.sum(axis=1) - counts[:, 1]
    shifts = jnp.minimum(jnp.log(2 * repeated / counts[:, 1]) + 1.5, 0.0)

    def of_group(group: Group, least: jax.Array) -> Fits:
        scaled = counts * jnp.minimum(1, _FIRST_SIZE / counts.sum(axis=1, keepdims=True))
        scores = (scaled @ group.log_shares).reshape(-1, *group.log_priors.shape)
        scores += group.log_priors[None]
        # Two plain reductions are several times as fast as argmax.
        best = jnp.where(
            scores == scores.max(axis=-1, keepdims=True),
            np.arange(scores.shape[-1], dtype=float)[None, None],
            0.0,
        )
        starts = group.starts[np.arange(len(group.starts))[None], best.max(axis=-1).astype(int)]
        starts = jnp.where(shifts[:, None, None] < -1, 0.0, starts)

        def one(case: tuple[jax.Array, ...]) -> Fits:
            row, prior = case[0], jax.tree.map(lambda array: array[case[1]], group.prior)
            prior = prior._replace(centre=prior.centre + shifts[row] * np.eye(1, 3))
            steps = jnp.where(row < used, _MOST_STEPS, 0)
            return _refine(library, prior, starts[case], counts[row], least[row], steps)

        cases = tuple(jnp.indices(starts.shape[:2]).reshape(2, -1))
        fit_all = partial(current_plan().map_tables, one)
        # XLA aborts on this routine when it is of a single table.
        fits = (as_one_routine(fit_all) if len(counts) > 1 else fit_all)(cases)
        return jax.tree.map(lambda array: array.reshape(*starts.shape[:2], *array.shape[1:]), fits)

    found, least = [], jnp.full(len(counts), jnp.inf)
    for group in library.groups:
        found.append(of_group(group, least))
        least = jnp.minimum(least, jnp.min(found[-1].deviance, axis=1))
    return jax.tree.map(lambda *arrays: jnp.concatenate(arrays, axis=1), *found)


def _refine(
    library: Library, prior: Prior, u: jax.Array, f: jax.Array, least: jax.Array, steps: Any
) -> Fits:
    """`least` is the best deviance of the simpler families."""
    n, size, listed = f.sum(), len(u), library.listed
    first = jnp.arange(len(f)) == 0

    def step(state: tuple[Any, ...]) -> tuple[Any, jax.Array]:
        u, heat, best, stalls = state
        both = _cells(library.table, prior, u)
        totals = both.sum(axis=1)
        both = jnp.where(
            first[None, :],
            jnp.sum(both * jnp.where(first, 1.0, 1 - listed)[None, :], axis=1, keepdims=True),
            both * listed[None, :],
        )
        seen, seen_slope = totals[0], totals[1:] / totals[0]
        shares = both[0] / seen + 1e-200
        scores = both[1:] / (seen * shares)[None, :] - seen_slope[:, None]
        deviance = 2 * jnp.sum(f * jnp.log(jnp.where(f > 0, f / (n * shares), 1.0)))
        # Taking the larger count keeps a step short where a family is far off.
        root = scores * jnp.sqrt(heat * jnp.maximum(n * shares, f / 2))[None, :]
        information = jnp.sum(root[:, None] * root[None, :], axis=-1) + jnp.eye(size)
        inverse, log_determinant = _invert(information)
        gradient = heat * jnp.sum(scores * f[None, :], axis=1) - u
        move = jnp.sum(inverse * gradient[None, :], axis=1)
        unseen = jnp.maximum(1 - seen, 1e-7)
        promise = jnp.sum(move * gradient)
        # The last step is short, so it is taken on the quadratic model instead of evaluated.
        close = promise < 0.5 + 0.002 * deviance
        found = Fits(
            deviance,
            jnp.sum(u * u) + log_determinant - close * promise,
            jnp.log(unseen / seen) - close * jnp.sum(seen_slope * move) / unseen,
            jnp.sum(inverse * seen_slope[:, None] * seen_slope[None, :]) / unseen**2,
            size - jnp.trace(inverse),
            shares,
        )
        value = jnp.where(heat < 1, jnp.inf, deviance + jnp.sum(u * u) - close * promise)
        stalls += (heat >= 1) & (value > best[0] - _GAIN)
        best = choose(value < best[0], (value, found), best)
        # A family that is far off has no weight, and needs no precision.
        hopeless = (deviance - 2 * promise > 2 * least + 40) & (promise < deviance / 10)
        done = (heat >= 1) & (hopeless | close | (stalls >= _MOST_STALLS))
        u += move / jnp.maximum(1.0, jnp.sqrt(jnp.sum(move * move))) * _SHRINK**stalls
        return (u, jnp.minimum(1.0, heat * _GROWTH), best, stalls), done

    zero = jnp.zeros(())
    nothing = zero + jnp.inf, Fits(zero + jnp.inf, zero, zero, zero, zero, jnp.zeros_like(f))
    start = u, jnp.minimum(1.0, _FIRST_SIZE / n), nothing, zero
    return iterate(step, start, steps)[0][2][1]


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
