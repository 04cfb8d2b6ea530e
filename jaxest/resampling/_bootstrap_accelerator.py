"""The bootstrap on the accelerator plan.

As many samples as there is room for share each launch. One launch draws their replicates, one
fits them, one fits the stragglers again, and one takes the quantiles. Each reads the last one's
results on the device, and no shape depends on them, so the host queues all four at once.
"""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import Ints
from jaxest.resampling._accepted import Drawn, DrawShape, draw_accepted
from jaxest.resampling._bootstrap import Bootstrap, Piece, summarise_pieces
from jaxest.resampling._summary import Summary, summarise_on_device
from jaxest.runtime import (
    Kernel,
    Program,
    blocks_of,
    current_device,
    current_plan,
    first_pass,
    on_device,
    refit,
    round_up,
    select,
    usable_devices,
)


def bootstrap_on_accelerator(job: Bootstrap) -> Iterator[Summary]:
    plan = current_plan()
    room = plan.room(job.bytes_a_replicate + job.bytes_a_sample / job.count, job.chunk_size)
    if job.count > room or job.samples < len(usable_devices()):
        yield from summarise_pieces(job, _in_pieces(job))
        return
    lanes = min(round_up(job.count), room)
    shape = DrawShape(job.sampler, job.cells, lanes, lanes)
    width = plan.width(
        job.samples,
        bytes_each=shape.replicates * job.bytes_a_replicate + job.bytes_a_sample,
        chunk_size=room // shape.replicates,
        narrowest=1,
    )

    def work(block: Ints) -> Summary:
        prepared = job.sampler.prepare(select(job.populations, block), width)
        drawn = _draw_accepted(shape, prepared, np.zeros(width, np.int64))
        sizes, statuses = _fit(job.kernel, drawn.tables, select(job.constants, block))
        summary = summarise_on_device(None, sizes, statuses, np.int64(job.count), job.ranks)
        return summary._replace(sizes=sizes) if job.keep else summary

    summaries = plan.launch(work, blocks_of(np.arange(job.samples), width))
    for first, summary in zip(range(0, job.samples, width), summaries, strict=True):
        samples = min(width, job.samples - first)
        job.advance(samples * job.count)
        summary = select(summary, slice(samples))
        yield summary._replace(sizes=summary.sizes[:, : job.count]) if job.keep else summary


def _in_pieces(job: Bootstrap) -> Iterator[Piece]:
    """Each sample over several launches, if one has no room for it or would leave devices idle."""
    plan, home = current_plan(), current_device()
    width = plan.width(job.count, bytes_each=job.bytes_a_replicate, chunk_size=job.chunk_size)
    shape = DrawShape(job.sampler, job.cells, width, width)
    counts = [min(width, job.count - first) for first in range(0, job.count, width)]

    def draws() -> Iterator[tuple[jax.Array, Any]]:
        for sample in range(job.samples):
            prepared = job.sampler.prepare(select(job.populations, [sample]), 1)
            prepared, following = jax.device_put((prepared, np.zeros(1, np.int64)), home)
            for _ in counts:
                with on_device(home):  # Each launch goes on where the last one stopped.
                    tables, _, following = _draw_accepted(shape, prepared, following)
                yield tables, select(job.constants, [sample])

    def work(drawn: tuple[jax.Array, Any]) -> tuple[jax.Array, jax.Array]:
        return _fit(job.kernel, *jax.device_put(drawn, current_device()))

    for count, results in zip(counts * job.samples, plan.launch(work, draws()), strict=True):
        yield Piece(*select(results, (0, slice(count))))


def _fit(kernel: Kernel, tables: jax.Array, constants: Any) -> tuple[jax.Array, jax.Array]:
    hasty = first_pass(kernel, tables.shape[0] * tables.shape[2])
    results = _fit_replicates(hasty or kernel, tables, constants)
    return _fit_slow_replicates(kernel, tables, constants, results) if hasty else results


@Program
def _draw_accepted(shape: DrawShape, prepared: Any, following: jax.Array) -> Drawn:
    """With the tables by sample, cell and replicate, as the kernels take them."""
    drawn = draw_accepted(shape, prepared, following)
    return drawn._replace(tables=drawn.tables.swapaxes(1, 2))


@Program
def _fit_replicates(kernel: Kernel, tables: jax.Array, constants: Any) -> tuple[jax.Array, ...]:
    return jax.vmap(kernel.on_replicates)(tables, constants)


@Program
def _fit_slow_replicates(
    kernel: Kernel, tables: jax.Array, constants: Any, results: tuple[jax.Array, jax.Array]
) -> tuple[jax.Array, ...]:
    def fit_lanes(lanes: jax.Array) -> tuple[jax.Array, ...]:
        samples, replicates = jnp.divmod(lanes, tables.shape[2])
        alone = tables[samples, :, replicates][:, :, None]
        found = _fit_replicates.function(kernel, alone, select(constants, samples))
        return tuple(array.ravel() for array in found)

    sizes, statuses = (array.ravel() for array in results)
    mended = refit(fit_lanes, (sizes, statuses), statuses)
    return tuple(array.reshape(results[0].shape) for array in mended)
