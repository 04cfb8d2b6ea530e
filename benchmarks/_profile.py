"""Where the time of a bootstrap on the CPU goes, beside the least that it could take."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from _timing import show, side_by_side

from jaxest.common import in_float64
from jaxest.resampling._bits import bits
from jaxest.resampling._sampler import Candidates, Sampler
from jaxest.runtime import Kernel
from jaxest.runtime._compile import record_launches


class _OnlyBits(Sampler):
    """A word for each cell and one for the test, as the real sampler draws."""

    def draw(self, prepared: Any, sample: jax.Array, numbers: jax.Array) -> Candidates:
        words = bits(prepared.streams[sample][:, None], numbers[None, :])
        tables = jax.lax.bitcast_convert_type(words[1:] >> np.uint64(2), jnp.float64)
        return Candidates(tables, words[0] > 2**62)


class _OnlySum(Kernel):
    """It reads every cell, so that the compiler can leave none out."""

    def on_replicates(self, draws: jax.Array, constants: Any) -> tuple[jax.Array, jax.Array]:
        return jnp.ones(len(draws)) @ draws, jnp.zeros(draws.shape[1], jnp.int8)


@in_float64
def show_parts(job: Callable[[], object], whole: float) -> None:
    """The launch of `job` again, and the share of each part of its work."""
    with record_launches() as launches:
        job()

    (launch,) = launches

    def run(task: Any, **changes: Any) -> None:
        static = replace(launch.static, **changes)
        jax.block_until_ready(launch.program(static, *launch.args[:-1], task))

    # The stand-ins accept other candidates, so each gets the same strips, and no count to reach.
    same = partial(run, np.array([1, 2**40, 0, launch.static.strips // 2]))
    bits_only, drawing, fitting, launching = side_by_side(
        partial(same, sampler=_OnlyBits(), kernel=_OnlySum()),
        partial(same, kernel=_OnlySum()),
        same,
        partial(run, launch.args[-1]),
    )
    show("  the random bits", launching * bits_only / fitting)
    show("  turning them into tables", launching * (drawing - bits_only) / fitting)
    show("  the estimates", launching * (fitting - drawing) / fitting)
    show("  on the host", whole - launching)
