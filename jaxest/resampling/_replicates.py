"""The replicates of many samples, by the right sampler and on the current plan."""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import Floats, Ints, Mask
from jaxest.numerics import computed_once, is_traced
from jaxest.resampling._accepted import map_replicates
from jaxest.resampling._bootstrap import Bootstrap
from jaxest.resampling._bootstrap_accelerator import bootstrap_on_accelerator
from jaxest.resampling._bootstrap_cpu import bootstrap_on_cpu
from jaxest.resampling._choice import samplers_for
from jaxest.resampling._sampler import Populations
from jaxest.resampling._strips import Strips
from jaxest.resampling._summary import Summary, limit_ranks, summarise_on_device
from jaxest.runtime import Kernel, current_plan, select


def replicate(
    kernel: Kernel,
    constants: Any,
    distribution: str,
    populations: Populations,
    usable: Mask,
    *,
    count: int,
    level: float,
    packed: bool,
    keep: bool,
    chunk_size: int | None,
    advance: Callable[[int], None],
) -> Summary:
    """What `count` replicates of each `usable` sample show. Any that are kept come by row.

    `distribution` is "multinomial" or "dirichlet". Cell 0 of the weights is the zero cell, which
    is drawn with the others and hidden from the kernel. One traced sample is drawn within the
    caller's trace. `packed` says that on the host it would have no empty cell before a full one.
    """
    kernel, ranks = kernel.for_replicates(), limit_ranks(count, level)
    if is_traced(populations):
        return _in_a_trace(kernel, constants, distribution, populations, count, ranks, packed)
    run = bootstrap_on_accelerator if current_plan().accelerator else bootstrap_on_cpu
    wanted, order, parts = np.flatnonzero(usable), list[int](), list[Summary]()
    for sampler, positions in samplers_for(distribution, populations.weights[wanted]):
        rows = wanted[positions]
        own = select(constants, rows), sampler, select(populations, rows)
        with closing(
            run(Bootstrap(kernel, *own, count, ranks, keep, chunk_size, advance))
        ) as found:  # type: ignore[type-var]
            parts += found
        order += rows.tolist()
    places = np.zeros(len(usable), np.int64)
    places[order] = np.arange(len(order))
    columns = zip(*(part[:-1] for part in parts), strict=True)
    summary = Summary(*(np.concatenate(column)[places] for column in columns))
    kept = (sizes for part in parts for sizes in part.sizes)
    return summary._replace(sizes=dict(zip(order, kept, strict=True)) if keep else None)


def _in_a_trace(
    kernel: Kernel,
    constants: Any,
    distribution: str,
    population: Populations,
    count: int,
    ranks: Ints,
    packed: bool,
) -> Summary:
    own, back = jax.tree.map(jnp.asarray, select(constants, 0)), None
    if packed:  # A cell's place sets its random numbers. The zero cell and the rest stay put.
        is_empty = (population.weights[0] == 0) & (np.arange(population.weights.shape[1]) > 1)
        order = jnp.argsort(is_empty, stable=True)
        population, back = (
            population._replace(weights=population.weights[:, order]),
            jnp.argsort(order),
        )

    def fit(tables: jax.Array) -> tuple[jax.Array, jax.Array]:
        return kernel.on_replicates(tables.T if back is None else tables.T[back], own)

    sizes, statuses = map_replicates(fit, distribution, population, count)
    summary = summarise_on_device.function(None, sizes[None], statuses[None], count, ranks)
    return computed_once(summary._replace(sizes={0: sizes}))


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
