"""The replicates of many samples, by the right sampler and on the current plan."""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from jaxest.data import Floats, Ints
from jaxest.resampling._bootstrap import Bootstrap
from jaxest.resampling._bootstrap_accelerator import bootstrap_on_accelerator
from jaxest.resampling._bootstrap_cpu import bootstrap_on_cpu
from jaxest.resampling._dirichlet import GammaByCell, GammaRejection
from jaxest.resampling._multinomial import ConditionalBinomials, PoissonRejection
from jaxest.resampling._sampler import Populations, Sampler
from jaxest.resampling._strips import Strips
from jaxest.resampling._summary import Summary, limit_ranks
from jaxest.runtime import Kernel, current_plan, select

# Each distribution's sampler, and the one that takes over where that accepts too little.
_SAMPLERS = {
    "multinomial": (PoissonRejection(), ConditionalBinomials()),
    "dirichlet": (GammaRejection(), GammaByCell()),
}
# Below this acceptance rate, JAX's own looping samplers are the faster ones.
_LEAST_ACCEPTANCE = 0.01


def replicate(
    kernel: Kernel,
    constants: Any,
    distribution: str,
    populations: Populations,
    *,
    count: int,
    level: float,
    keep: bool,
    chunk_size: int | None,
    advance: Callable[[int], None],
) -> Iterator[tuple[Ints, Summary]]:
    """The rows of a few samples at a time, and what `count` replicates of each show.

    `distribution` is "multinomial" or "dirichlet". Cell 0 of the weights is the zero cell, which
    is drawn with the others and hidden from the kernel.
    """
    run = bootstrap_on_accelerator if current_plan().accelerator else bootstrap_on_cpu
    for sampler, rows in samplers_for(distribution, populations.weights):
        job = Bootstrap(
            kernel.for_replicates(),
            select(constants, rows),
            sampler,
            select(populations, rows),
            count,
            limit_ranks(count, level),
            keep,
            chunk_size,
            advance,
        )
        done = 0
        with closing(run(job)) as summaries:  # type: ignore[type-var]
            for summary in summaries:
                yield rows[done : done + len(summary.median)], summary
                done += len(summary.median)


def replicate_tables(
    weights: Floats, seed: int, count: int, width: int, chunk_size: int | None
) -> Iterator[Floats]:
    """The multinomial replicates of one population, `width` at a time. The last is filled out."""
    populations = Populations(
        weights[None], weights.sum(keepdims=True), np.array([seed], np.uint64)
    )
    ((sampler, _),) = samplers_for("multinomial", populations.weights)
    ranks, total = np.zeros(3, np.int64), count + -count % width
    job = Bootstrap(
        Kernel(), (), sampler, populations, total, ranks, False, chunk_size, lambda _: None
    )
    waiting = np.empty((0, len(weights)))
    for _, (tables,) in Strips(job, None).pieces():
        waiting = np.concatenate([waiting, tables])
        while len(waiting) >= width:
            yield waiting[:width]
            waiting = waiting[width:]


def samplers_for(distribution: str, weights: Floats) -> list[tuple[Sampler, Ints]]:
    """Each sampler that is needed, with the rows that it draws."""
    usual, fallback = _SAMPLERS[distribution]
    suited = usual.acceptance(weights) >= _LEAST_ACCEPTANCE
    shares = (usual, np.flatnonzero(suited)), (fallback, np.flatnonzero(~suited))
    return [(sampler, rows) for sampler, rows in shares if len(rows)]
