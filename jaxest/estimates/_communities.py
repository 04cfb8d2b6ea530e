"""On the host: the communities that a bootstrap draws its individuals from."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import LARGEST, UNIT_BINS, Floats, Ints, Stack
from jaxest.methods.ensemble import intensities
from jaxest.pure.driver import Settings
from jaxest.resampling import RARE, Community, Groups
from jaxest.runtime import Program, blocks_of, current_plan, select

_TABLES_ON_CPU, _FEWEST_CELLS, _FEWEST_GROUPS = 32, 32, 8


class Fitted(NamedTuple):
    """With a row a table."""

    community: Community
    knots: Floats  # Some further efforts, in units of the sample's.
    limits: Floats  # The posterior's lower and upper limits of the new classes expected at those.


def padded_length(length: int, least: int) -> int:
    """`least` times a power of two, so that tables of like lengths share programs."""
    return least * 2 ** (max(length - 1, 0) // least).bit_length()


def communities_of(stack: Stack, rows: Ints, settings: Settings) -> Fitted:
    """Of these `rows`, which have no pooled tail. Each is what `pure.bootstrap` would fit."""
    cells, counts = stack.distinct(
        np.full(len(stack), LARGEST), lambda length: padded_length(length, _FEWEST_CELLS)
    )
    tables, groups = (1.0 * counts, cells[:, 1:], stack.efforts), intensities.counts_of(stack)
    model, plan = intensities.model_of(stack.occasions, intensities.LEARNED), current_plan()
    width = plan.width(
        len(rows),
        on_cpu=1 if len(rows) < 4 * _TABLES_ON_CPU else _TABLES_ON_CPU,
        bytes_each=intensities.BYTES_A_TABLE + 100 * RARE * counts.shape[1],
        chunk_size=settings.chunk_size,
    )

    def work(block: Ints) -> Fitted:
        shares = np.array([1 - settings.level, 1 + settings.level]) / 2
        unseen, band = _unseen(None, model, shares, select(groups._replace(left=None), block))
        return Fitted(_communities(stack.binomial, *unseen, *select(tables, block)), *band)

    parts = plan.launch(work, blocks_of(rows, width))
    community, *band = jax.tree.map(lambda *arrays: np.concatenate(arrays)[: len(rows)], *parts)
    used = np.flatnonzero(community.common.classes.any(axis=0)).max(initial=0) + 1
    kept = slice(None), slice(padded_length(int(used), _FEWEST_GROUPS))
    return Fitted(community._replace(common=Groups(*select(community.common, kept))), *band)


def held_by(stack: Stack) -> Floats | None:
    """By table, unit and bin. It is NaN for a table that lacks its units, and None if all do."""
    known = {row: each.held for row, each in enumerate(stack.units) if each is not None}
    if not (known := {row: held for row, held in known.items() if held is not None}):
        return None
    held = np.full(
        (len(stack), padded_length(stack.occasions or 0, _FEWEST_GROUPS), UNIT_BINS), np.nan
    )
    for row, own in known.items():
        held[row] = np.pad(own, ((0, held.shape[1] - len(own)), (0, 0)))
    return held


@Program
def _unseen(
    _: None, model: intensities.Model, shares: jax.Array, counts: intensities.Counts
) -> Any:
    def of_one(own: intensities.Counts) -> Any:
        found = intensities.predict(model, own)
        limits = jnp.exp(found.band(shares).log_errors) * found.new_classes(found.knots)[None]
        return found[:2], (found.knots, jax.lax.cummax(limits, axis=1))

    return jax.vmap(of_one)(counts)


@Program
def _communities(incidence: bool, *tables: jax.Array) -> Community:
    return jax.vmap(partial(intensities.community_of, incidence=incidence))(*tables)
