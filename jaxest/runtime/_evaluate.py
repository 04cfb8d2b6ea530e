"""A kernel on the tables that were observed, with standard errors by the delta method."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import Floats, Ints
from jaxest.runtime._compile import Program
from jaxest.runtime._kernel import Fit, Kernel, bytes_a_row, select
from jaxest.runtime._plan import blocks_of, current_plan
from jaxest.runtime._stragglers import first_pass, refit

_FORMULAS_ON_CPU = 512
# A gradient keeps what a formula would otherwise overwrite. Loops are differentiated implicitly.
_GRADIENT_MEMORY = 64


def evaluate(
    kernel: Kernel, cells: Floats, constants: Any, usable: Any, chunk_size: int | None = None
) -> tuple[Fit, Floats]:
    """The fit of each row of `cells`, and its standard error.

    A row that is not `usable` is not computed, and holds a copy of another.
    """
    plan, rows = current_plan(), np.flatnonzero(usable)
    floats = kernel.working_floats(cells.shape[1]) * (1 if kernel.iterative else _GRADIENT_MEMORY)
    width = plan.width(
        len(rows),
        on_cpu=1 if len(rows) == 1 or kernel.iterative else _FORMULAS_ON_CPU,
        bytes_each=8 * floats + bytes_a_row(constants),
        chunk_size=chunk_size,
    )
    hasty = first_pass(kernel, width)

    def work(block: Ints) -> tuple[Fit, jax.Array]:
        tables = cells[block], select(constants, block)
        results = _evaluate(hasty or kernel, *tables)
        return _evaluate_slow(kernel, *tables, results) if hasty else results

    parts = plan.launch(work, blocks_of(rows, width))
    places = np.maximum(np.cumsum(usable) - 1, 0)
    return jax.tree.map(lambda *arrays: np.concatenate(arrays)[places], *parts)


@Program
def _evaluate(kernel: Kernel, cells: jax.Array, constants: Any) -> tuple[Fit, jax.Array]:
    map_tables = current_plan().map_tables if kernel.iterative else _vmap
    return map_tables(partial(_with_error, kernel), (cells, constants))


@Program
def _evaluate_slow(
    kernel: Kernel, cells: jax.Array, constants: Any, results: tuple[Fit, jax.Array]
) -> tuple[Fit, jax.Array]:
    def fit_lanes(lanes: jax.Array) -> tuple[Fit, jax.Array]:
        return _evaluate.function(kernel, *select((cells, constants), lanes))

    return refit(fit_lanes, results, results[0].status)


def _vmap(function: Any, tables: Any) -> Any:
    return jax.vmap(function)(tables)


def _with_error(kernel: Kernel, table: tuple[jax.Array, Any]) -> tuple[Fit, jax.Array]:
    cells, constants = table
    if not kernel.differentiable:
        return kernel(cells, constants), jnp.float64(jnp.nan)

    def unseen(cells: jax.Array) -> tuple[jax.Array, Fit]:
        fit = kernel(cells, constants)
        return fit.unseen, fit

    slope, fit = jax.grad(unseen, has_aux=True)(cells)
    return fit, jnp.sqrt(kernel.variance(cells, jnp.where(cells > 0, slope, 0.0), fit))
