"""Replicates within a program: a sampler's first accepted candidates, and a statistic of each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import loops
from jaxest.numerics import no_derivative
from jaxest.resampling._choice import CHOICES, LEAST_ACCEPTANCE
from jaxest.resampling._multinomial import ConditionalBinomials
from jaxest.resampling._sampler import Populations, Sampler

NO_DERIVATIVE = (
    "Resampled tables are whole numbers, so they have no derivative in the frequencies, nor in a "
    "law. Differentiate the statistic itself, or use jax.lax.stop_gradient on the histogram."
)
# The cells that a CPU draws at a time, which fit its cache, and that a statistic gets at a time.
_CELLS_A_TURN, _CELLS_A_BLOCK = 2**14, 2**19
_FEWEST_LANES, _MOST_A_BLOCK = 64, 2**15


@dataclass(frozen=True)
class DrawShape:
    sampler: Sampler
    cells: int
    replicates: int  # Of each sample.
    lanes: int  # Its candidates in one turn.


class Drawn(NamedTuple):
    """A row a sample."""

    tables: jax.Array  # By replicate and cell.
    filled: jax.Array  # The replicates so far.
    following: jax.Array  # The number of the first candidate not yet used.


def draw_accepted(shape: DrawShape, prepared: Any, following: jax.Array) -> Drawn:
    """The first accepted candidates of each sample, from the number `following` on."""
    lanes = jnp.arange(shape.lanes)

    def add(sample: jax.Array, drawn: Drawn) -> Drawn:
        numbers = (drawn.following + lanes).astype(jnp.uint64)
        candidates, passed = shape.sampler.draw(prepared, sample, numbers)
        before = drawn.filled + jnp.cumsum(passed) - passed
        # A place past the end drops the candidate.
        places = jnp.where(passed, before, shape.replicates)
        return Drawn(
            drawn.tables.at[places].set(candidates.T, mode="drop"),
            drawn.filled + jnp.sum(passed),
            drawn.following + jnp.sum(before < shape.replicates),
        )

    samples = jnp.arange(len(following), dtype=jnp.int32)

    def add_to_all(drawn: Drawn) -> Drawn:
        if len(samples) > 1:
            return jax.vmap(add)(samples, drawn)
        alone = add(samples[0], Drawn(*(each[0] for each in drawn)))
        return Drawn(*(each[None] for each in alone))

    tables = jnp.zeros((len(samples), shape.replicates, shape.cells))
    return loops.while_loop(
        lambda drawn: jnp.any(drawn.filled < shape.replicates),
        add_to_all,
        Drawn(tables, jnp.zeros_like(following), following),
    )


def map_replicates(
    statistic: Callable[[jax.Array], Any], distribution: str, population: Populations, count: int
) -> Any:
    """`statistic` of blocks of replicates of one traced population, joined along their first axis.

    The replicates are those that the host draws from the same seed, and do not depend on the size
    of a block. They are NaN if the weights cannot be drawn from.
    """
    weights = no_derivative(population.weights, NO_DERIVATIVE)
    totals = jax.lax.stop_gradient(population.totals)
    drawable = (weights >= 0) & (weights <= 2.0**53) & (weights == jnp.floor(weights))
    is_valid = drawable.all() & ((totals[0] > 0) | (distribution == "multinomial"))
    usual, fallback, few_cells = CHOICES[distribution]

    def guarded(tables: jax.Array) -> Any:
        return statistic(jnp.where(is_valid, tables, jnp.nan))

    def run(sampler: Sampler, is_chosen: Any) -> Any:
        # A sampler might never end on weights that are not for it, and under vmap both run.
        safe: Any = jnp.where(is_valid & is_chosen, weights, np.eye(1, weights.shape[1]))
        return _map_blocks(guarded, Populations(safe, totals, population.seeds), count, sampler)

    if weights.shape[1] <= few_cells:
        return run(usual, True)
    pays = usual.acceptance(weights)[0] >= LEAST_ACCEPTANCE  # type: ignore[arg-type]
    return jax.lax.cond(pays, partial(run, usual, pays), partial(run, fallback, True))


def _map_blocks(
    statistic: Callable[[jax.Array], Any], population: Populations, count: int, sampler: Sampler
) -> Any:
    cells = population.weights.shape[1]
    blocks = -(-count // max(1, min(_CELLS_A_BLOCK // cells, _MOST_A_BLOCK)))
    width = lanes = -(-count // blocks)
    if not loops.for_accelerator() and not isinstance(sampler, ConditionalBinomials):
        lanes = max(min(_CELLS_A_TURN // cells, width + width // 2), _FEWEST_LANES)
    shape, prepared = DrawShape(sampler, cells, width, lanes), sampler.prepare(population, 1)

    def block(following: jax.Array, _: None) -> tuple[jax.Array, Any]:
        drawn = draw_accepted(shape, prepared, following)
        return drawn.following, statistic(drawn.tables[0])

    first = jnp.zeros(1, jnp.int64)
    if blocks == 1:
        return block(first, None)[1]
    parts = loops.scan(block, first, length=blocks)[1]
    return jax.tree.map(lambda each: each.reshape(-1, *each.shape[2:])[:count], parts)
