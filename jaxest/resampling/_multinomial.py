"""Exact multinomial resampling.

Independent Poisson counts, given their sum, are multinomial. So every cell but the largest is drawn
as a Poisson from an alias table, the largest takes the remainder r, and the table is accepted
with probability Pois(r)/max Pois. About sqrt(largest/total) of the tables pass.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.common import loops
from jaxest.data import AnyArray, Floats, namespace
from jaxest.resampling._binomial import binomial
from jaxest.resampling._bits import bits, scrambled, streams, uniform
from jaxest.resampling._poisson_table import (
    COMMON_RATES,
    KEPT_ALIASES,
    KEPT_ENVELOPES,
    SLOT_BITS,
    SLOTS,
    alias_tables,
    common_tables,
    efficiency,
    envelopes,
    layout,
    log_step,
)
from jaxest.resampling._sampler import Candidates, Populations, Sampler, with_rows
from jaxest.resampling._shelf import Shelf
from jaxest.runtime import current_plan

# With more cells than this, a card is sent room for the distinct rates only.
_MOST_OWN_TABLES = 256


class _Slots(NamedTuple):
    """How the slots of a Poisson table lie."""

    rate: jax.Array
    first: jax.Array
    width: jax.Array


class _Stored(NamedTuple):
    """Tables of `SLOTS` entries, and which of them each sample, or each cell of one, reads."""

    tables: AnyArray
    rows: AnyArray

    def entries(self, sample: jax.Array, slots: jax.Array) -> jax.Array:
        """`slots` has a last axis of candidates."""
        return _take(self.tables, self.rows[sample][..., None] * SLOTS + slots)


class _Tables(NamedTuple):
    """A row a sample. In `aliases` and `cells`, the largest cell has the rate 0."""

    aliases: _Stored
    cells: AnyArray  # The fields of `_Slots`, by cell.
    largest: AnyArray  # Those fields for the largest cell, then its position.
    envelope: _Stored  # The largest cell's.
    streams: AnyArray  # One for the test, then one for each cell.
    wide_cells: AnyArray  # Not by sample: the cells whose slots are wide in any, then -1.
    common: (
        np.ndarray | None
    )  # Not by sample: the tables that `aliases` leaves out, by rate; or None.


@dataclass(frozen=True)
class PoissonRejection(Sampler):
    """multinomial(n, weights/n), where the weights are whole numbers that sum to n."""

    def acceptance(self, weights: Floats) -> Floats:
        largest_share = weights.max(axis=1) / weights.sum(axis=1)
        return largest_share**0.5 * efficiency(weights).prod(axis=1)

    def bytes_a_sample(self, cells: int) -> int:
        return 8 * (SLOTS + 5) * (cells + 1)

    def prepare(self, populations: Populations, rows: int) -> _Tables:
        weights, xp = populations.weights, namespace(populations.weights)
        samples, cells = weights.shape
        position, largest = weights.argmax(axis=1), weights.max(axis=1)
        rates = xp.where(np.arange(cells)[None, :] == position[:, None], 0.0, weights)
        with_largest = xp.column_stack([rates, largest])
        slots = xp.stack([with_largest, *layout(with_largest)], axis=1)
        is_wide = (slots[:, -1, :-1] > 1).any(axis=0)
        wide_first = xp.argsort(~is_wide, stable=True)
        starts = streams(populations.seeds, 2 * cells + 1)
        if xp is np:
            aliases = _from_shelf(KEPT_ALIASES, rates, rows)
            envelope = _from_shelf(KEPT_ENVELOPES, largest, rows)
        else:
            own = jnp.arange(rates.size, dtype=jnp.int32)
            aliases = _Stored(alias_tables(jnp.ravel(rates)), own.reshape(rates.shape))
            envelope = _Stored(envelopes(jnp.asarray(largest)), own[:samples])
        return _Tables(
            aliases,
            with_rows(slots[:, :, :-1], rows),
            with_rows(xp.column_stack([slots[:, :, -1], position]), rows),
            envelope,
            with_rows(xp.column_stack([starts[:, 0], starts[:, 1::2]]), rows),
            xp.where(is_wide[wide_first], wide_first, -1),
            None if xp is np else common_tables(),
        )

    def draw(self, prepared: _Tables, sample: jax.Array, numbers: jax.Array) -> Candidates:
        cells = _Slots(*prepared.cells[sample][:, :, None])
        *fields, position = prepared.largest[sample]
        largest, stream = _Slots(*fields), prepared.streams[sample]
        # A product with ones sums over the cells several times as fast as a reduction.
        ones = jnp.ones(len(cells.rate))

        words = bits(stream[1:, None], numbers[None, :])
        starts = cells.first + cells.width * _alias_draws(prepared, sample, words)

        def place_within_slot(turn: jax.Array, state: tuple[Any, Any]) -> tuple[Any, Any]:
            deviations, log_chance = state
            cell = prepared.wide_cells[turn]
            slots, start = _Slots(*(field[cell] for field in cells)), deviations[cell]
            place = jnp.floor(slots.width * scrambled(words[cell] >> np.uint64(SLOT_BITS)))
            log_chance += _log_below_peak(slots, start, start + place)
            return lax.dynamic_update_index_in_dim(deviations, start + place, cell, 0), log_chance

        deviations, log_chance = loops.fori_loop(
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
        peak = prepared.envelope.entries(sample, listed.astype(jnp.int32))
        accepted = (slot == listed) & (uniform(stream[0], numbers) < peak * jnp.exp(log_chance))
        is_largest = (jnp.arange(len(ones)) == position)[:, None]
        tables = jnp.where(is_largest, (largest.rate + remainder)[None, :], cells.rate + deviations)
        return Candidates(tables, accepted)


def _alias_draws(prepared: _Tables, sample: jax.Array, words: jax.Array) -> jax.Array:
    """Walker's method: the low bits of a word pick a slot, and the others it or its alias."""
    low, shift = np.uint64(SLOTS - 1), np.uint64(SLOT_BITS)
    chosen = (words & low).astype(jnp.int32)
    entries = prepared.aliases.entries(sample, chosen)
    if prepared.common is not None:
        rates = jnp.minimum(prepared.cells[sample, 0], COMMON_RATES).astype(jnp.int32)[:, None]
        common = _take(jnp.asarray(prepared.common), rates % COMMON_RATES * SLOTS + chosen)
        entries = jnp.where(rates < COMMON_RATES, common, entries)
    slots = jnp.where(words >> shift < entries >> shift, words, entries) & low
    return slots.astype(jnp.int32).astype(jnp.float64)


def _log_below_peak(slots: _Slots, starts: jax.Array, deviations: jax.Array) -> jax.Array:
    """The log density at `deviations`, less its largest in the slots that begin at `starts`."""
    peaks = jnp.where(starts < 0, starts + (slots.width - 1), starts)
    return log_step(slots.rate, peaks, deviations - peaks)


def _take(array: AnyArray, index: jax.Array) -> jax.Array:
    return jnp.ravel(array).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _from_shelf(shelf: Shelf, rates: Floats, rows: int) -> _Stored:
    """A CPU reads the shelf itself. A card is sent the tables that it needs."""
    tables, places = shelf.find(rates)
    if current_plan().accelerator:
        needed, inverse = np.unique(places, return_inverse=True)
        cells = rates[0].size
        room = rows * cells if cells <= _MOST_OWN_TABLES else 2 ** len(needed).bit_length()
        sent = np.zeros((room, SLOTS), tables.dtype)
        sent[: len(needed)] = tables[needed]
        tables, places = sent, inverse.astype(np.int32).reshape(rates.shape)
    return _Stored(tables, with_rows(places, rows))


@dataclass(frozen=True)
class ConditionalBinomials(Sampler):
    """The same distribution by one binomial after another, for very many similar cells."""

    def draw(self, prepared: Populations, sample: jax.Array, numbers: jax.Array) -> Candidates:
        frequencies = prepared.weights[sample]
        tables = binomial_chain(prepared.seeds[sample], numbers, frequencies.sum(), frequencies)
        return Candidates(tables, jnp.ones(len(numbers), bool))


def binomial_chain(
    seed: jax.Array, numbers: jax.Array, total: jax.Array, weights: jax.Array
) -> jax.Array:
    """A column for each of `numbers`, drawn from multinomial(total, weights/Σ weights)."""
    later = jnp.cumsum(weights[::-1])[::-1]
    shares = jnp.minimum(weights / jnp.where(later > 0, later, 1.0), 1.0)

    def cell(left: jax.Array, row: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        stream, share = row
        drawn = binomial(bits(stream, numbers), left, share)
        return left - drawn, drawn

    rows = streams(seed[None], len(shares))[0], shares
    return loops.scan(cell, jnp.full(len(numbers), total), rows)[1]
