"""The one place where tests reach into the resamplers."""

import jax
import numpy as np

from jaxest.resampling._bootstrap import Bootstrap
from jaxest.resampling._choice import samplers_for
from jaxest.resampling._poisson_table import SLOT_BITS, SLOTS, alias_table, layout
from jaxest.resampling._sampler import Populations
from jaxest.resampling._strips import Strips
from jaxest.runtime._kernel import Kernel


def sampler(kind, cells, seed=0):
    """multinomial(n, cells/n) or n · Dirichlet(cells), with n the sum of the cells."""
    cells = np.array([cells], float)
    ((chosen, _),) = samplers_for(kind, cells)
    return chosen, Populations(cells, cells.sum(axis=1), np.array([seed], np.uint64))


def draw(kind, cells, count, seed=0, lanes=None):
    """A row a replicate."""
    job = Bootstrap(Kernel(), (), *sampler(kind, cells, seed), count, None, True, lanes, None)
    with jax.enable_x64(True):
        return np.concatenate([tables for _, (tables,) in Strips(job, None).pieces()])


def is_fallback(kind, cells):
    return type(sampler(kind, cells)[0]).__name__ in ("ConditionalBinomials", "GammaByCell")


def traceable(kind, cells):
    """A batch of draws as a function, and its arguments."""
    chosen, populations = sampler(kind, cells)
    numbers = np.arange(64, dtype=np.uint64)
    return lambda *args: tuple(chosen.draw(*args)), (
        chosen.prepare(populations, 1),
        np.int32(0),
        numbers,
    )


def alias_slots(rate):
    """The first value of each slot of a Poisson table, the slots' width, and their chances."""
    entries, (first, width) = alias_table(float(rate)), map(float, layout(float(rate)))
    stay = (entries >> np.uint64(SLOT_BITS)) / 2.0 ** (64 - SLOT_BITS)
    alias = (entries & np.uint64(SLOTS - 1)).astype(int)
    chances = (stay + np.bincount(alias, 1 - stay, SLOTS)) / SLOTS
    return rate + first + width * np.arange(SLOTS), width, chances
