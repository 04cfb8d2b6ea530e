"""Exact multinomial resampling without loops.

Independent Poissons, given their sum, are multinomial. So every cell but the largest is drawn
as a Poisson from an alias table, the largest takes the remainder r, and the table is accepted
with probability Pois(r)/max Pois. About sqrt(largest/total) of the tables pass.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.batch._bits import bits, indices, streams, uniform
from jaxest.batch._compile import compiled
from jaxest.batch._poisson_table import SLOT_BITS, SLOTS, log_ratio, poisson_table
from jaxest.batch._sampler import LEAST_ACCEPTANCE, Sampler
from jaxest.data._validate import Floats


class _Plan(NamedTuple):
    # Packed, since each array costs a transfer. A cell's row holds:
    words: Any  # its alias table, then two streams; the largest cell's first stream is unused
    numbers: Any  # rate, first, width, whether it is the largest, then its series
    envelope: Any  # The largest cell's.
    test_stream: Any


def multinomial(frequencies: Floats, seed: int) -> Sampler:
    """Resample whole-number `frequencies` from multinomial(n, frequencies/n)."""
    largest = int(frequencies.argmax())
    tables = [poisson_table(rate) for rate in frequencies.tolist()]
    acceptance = math.sqrt(frequencies[largest] / frequencies.sum()) * math.prod(
        table.efficiency for cell, table in enumerate(tables) if cell != largest
    )
    if acceptance < LEAST_ACCEPTANCE:
        return Sampler(_draw_binomials, (frequencies, np.uint64(seed)), len(tables), 1.0)
    starts = streams(seed, 2 * len(tables) + 1)
    words = np.column_stack([[table.entries for table in tables], starts[1:].reshape(-1, 2)])
    numbers = np.column_stack(
        [
            frequencies,
            [(table.first, table.width, cell == largest) for cell, table in enumerate(tables)],
            [table.series for table in tables],
        ]
    )
    plan = _Plan(words, numbers, tables[largest].envelope, starts[0])
    return Sampler(_draw, plan, len(tables), acceptance)


@compiled
def _draw(lanes: int, plan: _Plan, start: jax.Array) -> tuple[jax.Array, jax.Array]:
    index = indices(start, lanes)
    rate, first, width, largest, *series = plan.numbers.T[:, :, None]

    def slots() -> jax.Array:
        word = bits(plan.words[:, SLOTS, None], index[None, :])
        low, shift = np.uint64(SLOTS - 1), np.uint64(SLOT_BITS)
        row = jnp.arange(len(rate), dtype=jnp.int32)[:, None] * plan.words.shape[1]
        entry = _take(plan.words.ravel(), row + (word & low).astype(jnp.int32))
        slot = jnp.where(word >> shift < entry >> shift, word, entry) & low
        return slot.astype(jnp.int32).astype(jnp.float64)

    def close(deviation: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Give the largest cell the remainder, and look up its envelope there."""
        remainder = -((1 - largest[:, 0]) @ deviation)
        slot = jnp.floor((remainder - jnp.sum(first * largest)) / jnp.sum(width * largest))
        chance = _take(plan.envelope, jnp.clip(slot, 0, SLOTS - 1).astype(jnp.int32))
        chance = jnp.where((slot >= 0) & (slot < SLOTS), chance, 0.0)
        return jnp.where(largest > 0, remainder[None, :], deviation), chance

    def narrow() -> tuple[jax.Array, jax.Array]:
        deviation, chance = close(first + slots())
        return rate + deviation, chance

    def wide() -> tuple[jax.Array, jax.Array]:
        within = jnp.floor(width * uniform(plan.words[:, SLOTS + 1, None], index[None, :]))
        deviation, chance = close(first + width * slots() + within)
        left = first + width * jnp.floor((deviation - first) / width)
        peak, scale = jnp.clip(0.0, left, left + width - 1), 1 / jnp.maximum(rate, 1)
        excess = log_ratio(deviation * scale, series) - log_ratio(peak * scale, series)
        return rate + deviation, chance * jnp.exp(jnp.ones(len(rate)) @ excess)

    draws, chance = lax.cond(jnp.max(width) > 1, wide, narrow)
    return draws, uniform(plan.test_stream, index) < chance


def _take(array: jax.Array, index: jax.Array) -> jax.Array:
    return array.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


@compiled
def _draw_binomials(
    lanes: int, plan: tuple[jax.Array, jax.Array], start: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """One conditional binomial after another, for tables of very many similar cells."""
    frequencies, seed = plan
    shares = frequencies / jnp.maximum(jnp.cumsum(frequencies[::-1])[::-1], 1)

    def one(index: jax.Array) -> jax.Array:
        key = jax.random.fold_in(jax.random.key(seed), index.astype(jnp.uint32))

        def cell(left: jax.Array, j: jax.Array) -> tuple[jax.Array, jax.Array]:
            draw = jax.random.binomial(jax.random.fold_in(key, j), left, shares[j])
            return left - draw, draw

        return lax.scan(cell, frequencies.sum(), jnp.arange(len(shares), dtype=jnp.uint32))[1]

    return jax.vmap(one, out_axes=1)(indices(start, lanes)), jnp.ones(lanes, bool)
