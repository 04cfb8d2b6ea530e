"""The shape that every estimator has, and its evaluation on many tables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest._status import Status
from jaxest.batch._compile import compiled
from jaxest.batch._threads import spread
from jaxest.data._validate import Floats

_TABLES_AT_ONCE = 512


class Fit(NamedTuple):
    """What a kernel returns for one table."""

    unseen: Any  # +inf where the formula diverges; NaN where it has no value.
    status: Any
    extra: Any = ()  # Arrays that only the point estimate needs.


@dataclass(frozen=True)
class Kernel:
    """A pure function from disjoint cell counts to a `Fit`. Its fields are static."""

    # An iterative kernel is costly: it gets few tables at a time, and no rejected draw.
    iterative: ClassVar[bool] = False
    differentiable: ClassVar[bool] = True

    def __call__(self, cells: jax.Array, constants: Any) -> Fit:
        raise NotImplementedError

    def zero_cell(self, fit: Fit) -> Any:
        """The estimated number of classes in none of the cells."""
        return fit.unseen

    def variance(self, cells: jax.Array, slope: jax.Array, fit: Fit) -> jax.Array:
        """Σ f g² - (Σ f g)²/N, with g the gradient of the size: the multinomial's delta method."""
        g, zero = 1 + slope, self.zero_cell(fit)
        mean = jnp.sum(cells * g) / (jnp.sum(cells) + zero)
        return jnp.sum(cells * (g - mean) ** 2) + zero * mean**2  # Centred, to keep its digits.

    def for_replicates(self) -> "Kernel":
        """The same function, in the form that is fastest where no gradient is taken."""
        return self

    def of_many(self, draws: jax.Array, constants: Any) -> tuple[jax.Array, jax.Array]:
        """The size and status of each column of `draws`, whose row 0 is the zero cell."""

        def one(cells: jax.Array) -> tuple[jax.Array, jax.Array]:
            fit = self(cells, constants)
            # A short sum written out fuses with the kernel; a reduction is a pass of its own.
            return (sum(cells) if len(cells) <= 32 else cells.sum()) + fit.unseen, fit.status

        return side_by_side(one, draws[1:].T) if self.iterative else jax.vmap(one, 1)(draws[1:])


def first_status(*cases: tuple[Any, Status]) -> jax.Array:
    """The number of the first status whose condition holds, or of `Status.OK`."""
    number = jnp.int8(Status.OK.number)
    for condition, status in reversed(cases):
        number = jnp.where(condition, jnp.int8(status.number), number)
    return number


def evaluate(kernel: Kernel, cells: Floats, constants: Any, usable: Any) -> tuple[Fit, Floats]:
    """The fit of each row of `cells`, and its standard error by the delta method.

    A row that is not `usable` is not computed, and holds a copy of another.
    """
    rows = np.flatnonzero(usable)
    lanes = 1 if len(rows) == 1 or kernel.iterative else _TABLES_AT_ONCE
    blocks = np.pad(rows, (0, -len(rows) % lanes), "edge").reshape(-1, lanes)
    parts = spread(lambda block: _evaluate(kernel, cells[block], select(constants, block)), blocks)
    places = np.maximum(np.cumsum(usable) - 1, 0)
    return jax.tree.map(lambda *arrays: np.concatenate(arrays)[places], *parts)


def side_by_side(one: Callable[[Any], Any], tables: Any) -> Any:
    """`one`, which loops, of each table. On a CPU, loops in lockstep only wait for each other."""
    if jax.default_backend() == "cpu":
        return jax.lax.map(one, tables)
    return jax.vmap(one)(tables)


def select(tree: Any, rows: Any) -> Any:
    return jax.tree.map(lambda array: array[rows], tree)


@compiled
def _evaluate(kernel: Kernel, cells: jax.Array, constants: Any) -> tuple[Fit, jax.Array]:
    def one(cells: jax.Array, constants: Any) -> tuple[Fit, jax.Array]:
        if not kernel.differentiable:
            return kernel(cells, constants), jnp.float64(jnp.nan)
        slope, fit = jax.grad(lambda f: ((fit := kernel(f, constants)).unseen, fit), has_aux=True)(
            cells
        )
        return fit, jnp.sqrt(kernel.variance(cells, jnp.where(cells > 0, slope, 0.0), fit))

    if kernel.iterative:
        return side_by_side(lambda table: one(*table), (cells, constants))
    return jax.vmap(one)(cells, constants)
