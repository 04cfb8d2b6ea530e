"""Exact multinomial resampling.

Independent Poisson counts, given their sum, are multinomial. So every cell but the largest is drawn
as a Poisson from an alias table, the largest takes the remainder r, and the table is accepted
with probability Pois(r)/max Pois. About sqrt(largest/total) of the tables pass.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.typing import NDArray

from jaxest.data import Floats
from jaxest.resampling._bits import bits, key_of, scrambled, streams, uniform
from jaxest.resampling._poisson_table import (
    SLOT_BITS,
    SLOTS,
    alias_table,
    efficiency,
    envelope,
    layout,
    log_step,
)
from jaxest.resampling._sampler import Candidates, Populations, Sampler, with_rows

# JAX reads a host array in place if it begins at a multiple of this many bytes.
_ALIGNMENT = 64


class _Slots(NamedTuple):
    """How the slots of a Poisson table lie."""

    rate: Any
    first: Any
    width: Any


class _Tables(NamedTuple):
    """A row a sample. In `aliases` and `cells`, the largest cell has the rate 0."""

    aliases: Any  # By cell and slot.
    cells: Any  # The fields of `_Slots`, by cell.
    largest: Any  # Those fields for the largest cell, then its position.
    envelope: Any  # The largest cell's, by slot.
    streams: Any  # One for the test, then one for each cell.
    wide_cells: Any  # Not by sample: the cells whose slots are wide in any, then -1.


@dataclass(frozen=True)
class PoissonRejection(Sampler):
    """multinomial(n, weights/n), where the weights are whole numbers that sum to n."""

    def acceptance(self, weights: Floats) -> Floats:
        return np.sqrt(weights.max(axis=1) / weights.sum(axis=1)) * efficiency(weights).prod(axis=1)

    def bytes_a_sample(self, cells: int) -> int:
        return 8 * (SLOTS + 5) * (cells + 1)

    def prepare(self, populations: Populations, rows: int) -> _Tables:
        samples, cells = populations.weights.shape
        position, largest = populations.weights.argmax(axis=1), populations.weights.max(axis=1)
        rates = np.where(np.arange(cells) == position[:, None], 0.0, populations.weights)
        aliases = _aligned_zeros((rows, cells, SLOTS), np.uint64)
        aliases[:samples].reshape(-1, SLOTS)[:] = list(map(alias_table, rates.ravel().tolist()))
        envelopes = _aligned_zeros((rows, SLOTS), np.float64)
        envelopes[:samples] = list(map(envelope, largest.tolist()))
        with_largest = np.column_stack([rates, largest])
        slots = np.stack([with_largest, *layout(with_largest)], axis=1)
        wide = np.flatnonzero((_Slots(*slots.swapaxes(0, 1)).width[:, :-1] > 1).any(axis=0))
        starts = streams(populations.seeds, 2 * cells + 1)
        return _Tables(
            aliases,
            with_rows(slots[:, :, :-1], rows),
            with_rows(np.column_stack([slots[:, :, -1], position]), rows),
            envelopes,
            with_rows(np.column_stack([starts[:, 0], starts[:, 1::2]]), rows),
            np.append(wide, np.full(cells - len(wide), -1)),
        )

    def draw(self, prepared: _Tables, sample: jax.Array, numbers: jax.Array) -> Candidates:
        cells = _Slots(*prepared.cells[sample][:, :, None])
        *fields, position = prepared.largest[sample]
        largest, stream = _Slots(*fields), prepared.streams[sample]
        # A product with ones sums over the cells several times as fast as a reduction.
        ones = jnp.ones(len(cells.rate))

        words = bits(stream[1:, None], numbers[None, :])
        starts = cells.first + cells.width * _alias_draws(prepared.aliases, sample, words)

        def place_within_slot(turn: jax.Array, state: tuple[Any, Any]) -> tuple[Any, Any]:
            deviations, log_chance = state
            cell = prepared.wide_cells[turn]
            slots, start = _Slots(*(field[cell] for field in cells)), deviations[cell]
            place = jnp.floor(slots.width * scrambled(words[cell] >> np.uint64(SLOT_BITS)))
            log_chance += _log_below_peak(slots, start, start + place)
            return lax.dynamic_update_index_in_dim(deviations, start + place, cell, 0), log_chance

        deviations, log_chance = lax.fori_loop(
            0,
            jnp.sum(prepared.wide_cells >= 0),
            place_within_slot,
            (starts, jnp.zeros(len(numbers))),
        )
        remainder = -(ones @ deviations)
        slot = jnp.floor((remainder - largest.first) / largest.width)
        listed = jnp.clip(slot, 0, SLOTS - 1)
        start = largest.first + largest.width * listed
        log_chance += _log_below_peak(largest, start, jnp.where(slot == listed, remainder, start))
        peak = _take(prepared.envelope, sample * SLOTS + listed.astype(jnp.int32))
        accepted = (slot == listed) & (uniform(stream[0], numbers) < peak * jnp.exp(log_chance))
        is_largest = (jnp.arange(len(ones)) == position)[:, None]
        tables = jnp.where(is_largest, (largest.rate + remainder)[None, :], cells.rate + deviations)
        return Candidates(tables, accepted)


def _alias_draws(aliases: jax.Array, sample: jax.Array, words: jax.Array) -> jax.Array:
    """Walker's method: the low bits of a word pick a slot, and the others it or its alias."""
    low, shift = np.uint64(SLOTS - 1), np.uint64(SLOT_BITS)
    tables = (sample * len(words) + jnp.arange(len(words), dtype=jnp.int32)) * SLOTS
    entries = _take(aliases, tables[:, None] + (words & low).astype(jnp.int32))
    slots = jnp.where(words >> shift < entries >> shift, words, entries) & low
    return slots.astype(jnp.int32).astype(jnp.float64)


def _log_below_peak(slots: _Slots, starts: jax.Array, deviations: jax.Array) -> jax.Array:
    """The log density at `deviations`, less its largest in the slots that begin at `starts`."""
    peaks = jnp.where(starts < 0, starts + (slots.width - 1), starts)
    return log_step(slots.rate, peaks, deviations - peaks)


def _take(array: jax.Array, index: jax.Array) -> jax.Array:
    return array.ravel().at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _aligned_zeros(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """Rows that are never written then cost neither memory nor a copy."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -raw.ctypes.data % _ALIGNMENT
    return raw[start : start + size].view(dtype).reshape(shape)


@dataclass(frozen=True)
class ConditionalBinomials(Sampler):
    """The same distribution by one binomial after another, for very many similar cells."""

    def draw(self, prepared: Populations, sample: jax.Array, numbers: jax.Array) -> Candidates:
        frequencies = prepared.weights[sample]
        shares = frequencies / jnp.maximum(jnp.cumsum(frequencies[::-1])[::-1], 1)

        def one(number: jax.Array) -> jax.Array:
            key = key_of(prepared.seeds[sample], number)

            def cell(left: jax.Array, j: jax.Array) -> tuple[jax.Array, jax.Array]:
                draw = jax.random.binomial(jax.random.fold_in(key, j), left, shares[j])
                return left - draw, draw

            return lax.scan(cell, frequencies.sum(), jnp.arange(len(shares), dtype=jnp.uint32))[1]

        return Candidates(jax.vmap(one, out_axes=1)(numbers), jnp.ones(len(numbers), bool))
