"""A kernel on the tables that were observed, with standard errors by the delta method."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxest.data import Floats, Ints, Mask
from jaxest.numerics import is_traced
from jaxest.runtime._compile import Program
from jaxest.runtime._kernel import Fit, Kernel, SizeOnly, Solver, bytes_a_row, select
from jaxest.runtime._plan import blocks_of, current_plan
from jaxest.runtime._stragglers import first_pass, refit

# The tables of one launch on a CPU, for a kernel that loops and for one that does not.
FITS_IN_TURN, _FORMULAS_ON_CPU = 20, 512
# The launches of a formula that are worth handing to another thread.
_FORMULAS_TOGETHER = 32
# A gradient keeps what a formula would otherwise overwrite. Loops are differentiated implicitly.
_GRADIENT_MEMORY = 64


def evaluate(
    kernel: Kernel,
    cells: Floats,
    constants: Any,
    usable: Mask,
    chunk_size: int | None = None,
    *,
    errors: bool = True,
) -> tuple[Fit, Floats]:
    """The fit of each row of `cells`, and its standard error.

    A row that is not `usable` is not computed, and holds a copy of another. Traced tables are
    fitted within the caller's trace. Only there does leaving out the `errors` save anything.
    """
    if is_traced((cells, constants)):
        fit = _differentiable_with_error if errors else _without_error
        return map_traced(partial(fit, kernel), (cells, constants))
    plan, rows = current_plan(), np.flatnonzero(usable)
    floats = kernel.working_floats(cells.shape[1]) * (1 if kernel.iterative else _GRADIENT_MEMORY)
    in_turn = isinstance(kernel, Solver) and not plan.accelerator
    on_cpu = 1 if len(rows) == 1 or kernel.iterative else _FORMULAS_ON_CPU
    width = plan.width(
        len(rows),
        on_cpu=FITS_IN_TURN if in_turn else on_cpu,
        bytes_each=8 * floats + bytes_a_row(constants),
        chunk_size=chunk_size,
    )
    hasty = first_pass(kernel, width)

    def work(block: Ints) -> tuple[Fit, jax.Array]:
        tables = cells[block], select(constants, block)
        if in_turn:
            return _solve_in_turn(kernel, *tables, np.int64(len(set(block))), np.True_)
        results = _evaluate(hasty or kernel, *tables)
        return _evaluate_slow(kernel, *tables, results) if hasty else results

    return launch_rows(work, usable, width, 1 if kernel.iterative else _FORMULAS_TOGETHER)


def launch_rows(work: Callable[[Ints], Any], usable: Mask, width: int, together: int = 1) -> Any:
    """`work` of blocks of the `usable` rows, joined. Any other row holds a copy of one of them."""
    parts = current_plan().launch(work, blocks_of(np.flatnonzero(usable), width), together)
    places = np.maximum(np.cumsum(usable) - 1, 0)
    return jax.tree.map(lambda *arrays: np.concatenate(arrays)[places], *parts)


def map_traced(function: Callable[[Any], Any], tables: Any) -> Any:
    """Within the caller's trace: `function` of each row, of which there is mostly one."""
    tables = jax.tree.map(jnp.asarray, tables)
    if len(jax.tree.leaves(tables)[0]) > 1:
        return lax.map(function, tables)
    return jax.tree.map(lambda each: jnp.asarray(each)[None], function(select(tables, 0)))


def fit_in_turn(kernel: Kernel, tables: Floats, constants: Any) -> tuple[Floats, Any]:
    """On a CPU: the size and status of each replicate, a row of `tables` with its zero cell."""
    if not isinstance(kernel, SizeOnly):
        return _on_replicates(kernel, tables, constants)
    cells = tables[:, 1:]
    each = jax.tree.map(lambda array: np.repeat(array[None], len(cells), axis=0), constants)
    fit, _ = _solve_in_turn(kernel.solver, cells, each, np.int64(len(cells)), np.False_)
    return cells.sum(axis=1) + np.asarray(fit.unseen), fit.status


@Program
def _on_replicates(kernel: Kernel, tables: jax.Array, constants: Any) -> tuple[jax.Array, ...]:
    return kernel.on_replicates(tables.T, constants)


@Program
def _solve_in_turn(
    solver: Solver, cells: jax.Array, constants: Any, used: jax.Array, thorough: jax.Array
) -> tuple[Fit, jax.Array]:
    """Only the first `used` rows are fitted."""

    @partial(jax.jit, inline=True)  # So that it is traced once, not twice.
    def fit(row: jax.Array) -> tuple[Fit, jax.Array]:
        solve = partial(solver.solve, thorough=thorough)
        return _with_error(solver, solve, select((cells, constants), row))

    def enter(row: jax.Array, results: Any) -> Any:
        return jax.tree.map(partial(put, index=row, axis=0), results, fit(row))

    put = lax.dynamic_update_index_in_dim
    shapes = jax.eval_shape(fit, used)
    blank = jax.tree.map(lambda each: jnp.zeros((len(cells), *each.shape), each.dtype), shapes)
    return lax.fori_loop(np.int64(0), used, enter, blank)


@Program
def _evaluate(kernel: Kernel, cells: jax.Array, constants: Any) -> tuple[Fit, jax.Array]:
    map_tables = current_plan().map_tables if kernel.iterative else _vmap
    return map_tables(partial(_with_error, kernel, kernel), (cells, constants))


@Program
def _evaluate_slow(
    kernel: Kernel, cells: jax.Array, constants: Any, results: tuple[Fit, jax.Array]
) -> tuple[Fit, jax.Array]:
    def fit_lanes(lanes: jax.Array) -> tuple[Fit, jax.Array]:
        return _evaluate.function(kernel, *select((cells, constants), lanes))

    return refit(fit_lanes, results, results[0].status)


def _vmap(function: Any, tables: Any) -> Any:
    return jax.vmap(function)(tables)


def _with_error(
    kernel: Kernel, solve: Callable[..., Fit], table: tuple[jax.Array, Any]
) -> tuple[Fit, jax.Array]:
    cells, constants = table
    if not kernel.differentiable:
        return solve(cells, constants), jnp.float64(jnp.nan)

    def unseen(cells: jax.Array) -> tuple[jax.Array, Fit]:
        fit = solve(cells, constants)
        return fit.unseen, fit

    slope, fit = jax.grad(unseen, has_aux=True)(cells)
    return fit, jnp.sqrt(kernel.variance(cells, jnp.where(cells > 0, slope, 0.0), fit))


def _without_error(kernel: Kernel, table: tuple[jax.Array, Any]) -> tuple[Fit, jax.Array]:
    return kernel(*table), jnp.float64(jnp.nan)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _differentiable_with_error(kernel: Kernel, table: tuple[jax.Array, Any]) -> Any:
    """The error is itself a derivative, and a solver has no second. So only the fit gets one."""
    return jax.tree.map(jnp.asarray, _with_error(kernel, kernel, table))


@_differentiable_with_error.defjvp
def _moved(kernel: Kernel, primals: Any, tangents: Any) -> Any:
    fit, change = jax.jvp(
        lambda table: jax.tree.map(jnp.asarray, kernel(*table)), primals, tangents
    )
    error = _differentiable_with_error(kernel, lax.stop_gradient(primals[0]))[1]
    return (fit, error), (change, jnp.zeros_like(error))
