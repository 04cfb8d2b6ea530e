"""The posterior under a caller's jit, and `pure.resample` beside NumPy's multinomial."""

from functools import partial
from typing import Any

import jax
import numpy as np
from _timing import at_least, header, once, reference, show, side_by_side

import jaxest
from jaxest import pure


def compare(name: str, data: Any, replicates: int) -> None:
    table, key = jax.device_put(pure.histogram(data)), jax.random.key(0)
    program = jax.jit(partial(pure.resample, replicates=replicates))
    shares, rng = data.frequencies / data.observed, np.random.default_rng(0)

    def ours() -> None:
        program(key, table).frequencies.block_until_ready()

    label = f"{name}, {len(shares):,} cells, {replicates:,} replicates"
    show(f"{label}, first call", once(ours))
    warm, numpy = side_by_side(
        ours, partial(rng.multinomial, data.observed, shares, replicates), rounds=5
    )
    show("  warm", warm)
    at_least("  times as fast as NumPy", numpy / warm, 1)


def posterior(name: str, function: Any) -> None:
    table, steps = pure.histogram(jaxest.datasets.load("est")), []
    show(f"{name}, tracing", once(lambda: steps.append(jax.jit(function).lower(table))))
    show("  compiling", once(lambda: steps.append(steps[0].compile())))
    show("  warm", *side_by_side(lambda: jax.block_until_ready(steps[1](table)), rounds=20))


if __name__ == "__main__":
    header()
    with jax.enable_x64(True):
        posterior("size", pure.size)
        posterior("predict", partial(pure.predict, times=np.array([2.0, 10])))
        for replicates in (200, 1_000, 20_000):
            compare("est", jaxest.datasets.load("est"), replicates)
        compare("billions", jaxest.Frequencies([1e10, 7e9, 4e9, 3e9, 1e6, 40]), 20_000)
        if library := reference("SRR611492"):
            compare("SRR611492", library, 200)
