"""The one place where tests reach into the resamplers."""

import inspect

import jax
import numpy as np

from jaxest.batch._dirichlet import dirichlet
from jaxest.batch._multinomial import multinomial
from jaxest.batch._poisson_table import SLOT_BITS, SLOTS, poisson_table
from jaxest.batch._replicates import accepted


def sampler(kind, cells, seed=0):
    """multinomial(n, cells/n) or n · Dirichlet(cells), with n the sum of the cells."""
    cells = np.asarray(cells, float)
    return (
        multinomial(cells, seed) if kind == "multinomial" else dirichlet(cells, cells.sum(), seed)
    )


def draw(kind, cells, count, seed=0, lanes=4096):
    """A row a replicate."""
    with jax.enable_x64(True):
        chunks = accepted(sampler(kind, cells, seed), count, lanes, lambda draws: (draws,))
        return np.concatenate([chunk for (chunk,) in chunks], axis=1).T


def is_fallback(kind, cells):
    return sampler(kind, cells).acceptance == 1.0


def traceable(kind, cells):
    """A chunk of draws as a function, and its arguments."""
    made = sampler(kind, cells)
    plain = inspect.unwrap(made.draw)  # A jit with compiler options cannot be nested.
    return lambda plan, start: plain(64, plan, start), (made.plan, np.uint64(0))


def alias_slots(rate):
    """The first value of each slot of a Poisson table, the slots' width, and their chances."""
    table = poisson_table(float(rate))
    stay = (table.entries >> np.uint64(SLOT_BITS)) / 2.0 ** (64 - SLOT_BITS)
    alias = (table.entries & np.uint64(SLOTS - 1)).astype(int)
    chances = (stay + np.bincount(alias, 1 - stay, SLOTS)) / SLOTS
    return rate + table.first + table.width * np.arange(SLOTS), table.width, chances
