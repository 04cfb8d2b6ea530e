"""Where the time of a bootstrap on the CPU goes, beside the least that it could take."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from _timing import show, side_by_side

from jaxest.common import cores, in_float64
from jaxest.resampling._bits import bits
from jaxest.resampling._sampler import Candidates, Sampler
from jaxest.runtime import Kernel
from jaxest.runtime._compile import Launch, record_launches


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
    """The launches of `job` again, one at a time and with some of their work taken out."""
    with record_launches() as launches:
        job()

    def run(**changes: Any) -> None:
        for launch in launches:
            jax.block_until_ready(_changed(launch, changes))

    bits_only, drawing, fitting = side_by_side(
        partial(run, sampler=_OnlyBits(), kernel=_OnlySum()), partial(run, kernel=_OnlySum()), run
    )
    show("  on one core: the random bits", bits_only)
    show("    turning them into tables", drawing - bits_only)
    show("    the estimates", fitting - drawing)
    show("  on the host, if the cores share that evenly", whole - fitting / cores())


def _changed(launch: Launch, changes: dict[str, Any]) -> Any:
    return launch.program(replace(launch.static, **changes), *launch.args)
