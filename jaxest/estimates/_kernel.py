"""A method as a pure JAX function."""

from dataclasses import dataclass, field
from typing import Any

import jax
from jax.typing import ArrayLike

from jaxest.common import InputError, as_float64, in_float64
from jaxest.data import Data, Floats, Samples, batches
from jaxest.estimates._samples import one_sample
from jaxest.methods import Method, PosteriorMethod, parse
from jaxest.methods.contract import UnusableError
from jaxest.runtime import Kernel, select


@dataclass(frozen=True, eq=False)
class PureKernel:
    """A function from cell counts to the size and the number of its status.

    It works under `jit`, `vmap` and `grad`, in float64. The counts need not be whole.

    Attributes:
        cells: the counts of the data that the kernel was made for.
        labels: what each cell counts. The first, "rest", is every class not listed after it;
            None marks padding, which must stay 0.
    """

    cells: Floats
    labels: tuple[Any, ...]
    _kernel: Kernel = field(repr=False)
    _constants: Any = field(repr=False)

    def __call__(self, cells: ArrayLike) -> tuple[jax.Array, jax.Array]:
        counts = as_float64(cells, "cells")
        if counts.shape != self.cells.shape:
            raise InputError(
                f"Expected cells of shape {self.cells.shape}, not {counts.shape}. "
                "For a batch, use jax.vmap."
            )
        fit = self._kernel(counts, jax.tree.map(jax.numpy.asarray, self._constants))
        return counts.sum() + fit.unseen, fit.status


@in_float64
def kernel(data: Data | Samples, method: str | Method = "moment") -> PureKernel:
    """The pure function behind `estimate(data, method)`; for a bag, that of one replicate.

    >>> from jaxest import Frequencies
    >>> chao = kernel(Frequencies([32, 16, 6, 1]), "chao1")
    >>> with jax.enable_x64(True):
    ...     slope, status = jax.grad(chao, has_aux=True)(chao.cells)
    >>> dict(zip(chao.labels, slope.tolist()))
    {'rest': 1.0, 1: 3.0, 2: -1.0}
    """
    _, batch = next(batches(one_sample(data)[1]))
    chosen = parse(method)
    if isinstance(chosen, PosteriorMethod):
        raise InputError(
            f"{method} has no kernel: it summarises a posterior. Use jaxest.pure.size."
        )
    try:
        problem = chosen.prepare(chosen.convert(batch))
    except UnusableError as unusable:
        raise InputError(f"{method} has no kernel for these data. {unusable.note}") from None
    width = problem.cells.shape[1]
    labels = ("rest", *(problem.labels or range(1, width)), *[None] * width)[:width]
    constants = select(problem.constants, 0)
    return PureKernel(problem.cells[0], labels, problem.kernel, constants)
