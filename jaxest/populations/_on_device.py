"""Many multinomial tables from one distribution, drawn in a few launches."""

import math

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import Floats, Ints
from jaxest.resampling import binomial_chain, streams
from jaxest.runtime import Program, blocks_of, current_plan, round_up

_TABLES_ON_CPU, _BYTES_A_CELL = 256, 64


def multinomials(size: int, shares: Floats, seed: int, numbers: range) -> Ints:
    """A row for each of `numbers`, which depends on no other."""
    # In a square, a table takes two runs of √cells binomials in place of one of all the cells.
    side = round_up(math.isqrt(len(shares) - 1) + 1)
    square = np.pad(shares, (0, side**2 - len(shares))).reshape(side, side)
    seeds, plan = streams(np.array([seed], np.uint64), side + 1)[0], current_plan()
    width = plan.width(
        len(numbers), on_cpu=_TABLES_ON_CPU, bytes_each=_BYTES_A_CELL * side**2, chunk_size=None
    )
    parts = plan.launch(
        lambda block: _tables(None, np.float64(size), square, seeds, block.astype(np.uint64)),
        blocks_of(np.array(numbers), width),
    )
    return np.concatenate([part[:, : len(shares)] for part in parts])[: len(numbers)]


@Program
def _tables(
    _: None, size: jax.Array, square: jax.Array, seeds: jax.Array, numbers: jax.Array
) -> jax.Array:
    by_row = binomial_chain(seeds[0], numbers, size, square.sum(axis=1))
    cells = jax.vmap(binomial_chain, (0, None, 0, 0))(seeds[1:], numbers, by_row, square)
    return cells.reshape(square.size, -1).T.astype(jnp.int64)
