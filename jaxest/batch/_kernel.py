"""The shape that every estimator has."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp

from jaxest._status import Status
from jaxest.batch._plan import current_plan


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

    def first_pass(self) -> "Kernel | None":
        """The same function with only the steps that most tables need; None if it has no loop.

        Any fit that it cuts short must have the status `NOT_CONVERGED`, and is made again.
        """
        return None

    def working_floats(self, cells: int) -> int:
        """At least as many numbers as one fit holds at a time. It sets the width of a launch."""
        return 8 * cells + 16

    def of_many(self, draws: jax.Array, constants: Any) -> tuple[jax.Array, jax.Array]:
        """The size and status of each column of `draws`, whose row 0 is the zero cell."""

        def one(cells: jax.Array) -> tuple[jax.Array, jax.Array]:
            fit = self(cells, constants)
            # A short sum written out fuses with the kernel; a reduction is a pass of its own.
            return (sum(cells) if len(cells) <= 32 else cells.sum()) + fit.unseen, fit.status

        if self.iterative:
            return current_plan().map_tables(one, draws[1:].T)
        return jax.vmap(one, 1)(draws[1:])


def first_status(*cases: tuple[Any, Status]) -> jax.Array:
    """The number of the first status whose condition holds, or of `Status.OK`."""
    number = jnp.int8(Status.OK.number)
    for condition, status in reversed(cases):
        number = jnp.where(condition, jnp.int8(status.number), number)
    return number


def select(tree: Any, rows: Any) -> Any:
    """The given rows of every array in `tree`."""
    return jax.tree.map(lambda array: array[rows], tree)


def bytes_a_row(tree: Any) -> int:
    return sum(array[:1].nbytes for array in jax.tree.leaves(tree))
