"""The bootstrap on the CPU plan. The host takes the quantiles, which NumPy does faster than XLA."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxest.data import Floats
from jaxest.resampling._bootstrap import Bootstrap, Piece, summarise_pieces
from jaxest.resampling._sampler import with_rows
from jaxest.resampling._strips import Strips
from jaxest.resampling._summary import Summary, summarise_on_host
from jaxest.runtime import FITS_IN_TURN, current_plan, fit_in_turn, select


def bootstrap_on_cpu(job: Bootstrap) -> Iterator[Summary]:
    if job.kernel.iterative:  # It is too costly to run on candidates that are then rejected.
        yield from summarise_pieces(job, _fit_accepted(job))
        return
    strips = Strips(job, job.kernel)
    if not strips.at_once:
        yield from summarise_pieces(job, (Piece(*arrays) for _, arrays in strips.pieces()))
        return

    def summarise(first: int) -> Summary:
        sizes, statuses = (array.reshape(-1, job.count) for array in strips.whole(first))
        summary = summarise_on_host(sizes, statuses, job.ranks)
        return summary._replace(sizes=sizes.copy()) if job.keep else summary

    for summary in current_plan().map_jobs(summarise, range(0, job.samples, strips.at_once)):
        job.advance(len(summary.median) * job.count)
        yield summary


def _fit_accepted(job: Bootstrap) -> Iterator[Piece]:
    plan = current_plan()
    width = plan.width(
        job.count,
        on_cpu=FITS_IN_TURN,
        bytes_each=job.bytes_a_replicate,
        chunk_size=job.chunk_size,
    )
    blocks = (
        (sample, tables[first : first + width])
        for sample, (tables,) in Strips(job, None).pieces()
        for first in range(0, len(tables), width)
    )

    def fit(block: tuple[int, Floats]) -> tuple[Any, int]:
        sample, tables = block
        constants = jax.tree.map(lambda array: np.asarray(array[sample]), job.constants)
        return fit_in_turn(job.kernel, with_rows(tables, width), constants), len(tables)

    for results, count in plan.launch(fit, blocks):
        yield Piece(*select(results, slice(count)))
