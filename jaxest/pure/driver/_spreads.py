"""What the BCa and the studentised interval need of a size: its skewness, and its error."""

from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp

from jaxest.numerics import influences_by_gradient, influences_by_jackknife
from jaxest.resampling import spread_of_draws
from jaxest.runtime import Fit, Kernel, current_plan

# A gradient keeps what a kernel would otherwise overwrite, and a jackknife fits many tables.
_MEMORY = 64


@dataclass(frozen=True)
class Spreads(Kernel):
    """In place of the unseen count, it gives the `Spread` of another kernel's size."""

    differentiable: ClassVar[bool] = False

    kernel: Kernel
    by_gradient: bool

    @property
    def iterative(self) -> bool:  # type: ignore[override]
        return self.kernel.iterative

    def working_floats(self, cells: int) -> int:
        return _MEMORY * self.kernel.working_floats(cells)

    def __call__(self, cells: jax.Array, constants: Any) -> Fit:
        def without(removed: jax.Array) -> jax.Array:
            left = cells - removed
            return (left.sum() + self.kernel(left, constants).unseen)[None]

        fit = self.kernel(cells, constants)
        find = influences_by_gradient if self.by_gradient else influences_by_jackknife
        spread = spread_of_draws(
            find(without, cells)[None], cells[None], self.kernel.zero_cell(fit)
        )
        return Fit(spread.error[0], jnp.asarray(fit.status, jnp.int8), spread.acceleration[0])

    def on_replicates(self, draws: jax.Array, constants: Any) -> tuple[jax.Array, jax.Array]:
        def one(cells: jax.Array) -> tuple[jax.Array, jax.Array]:
            return self(cells, constants)[:2]

        if self.iterative:
            return current_plan().map_tables(one, draws[1:].T)
        return jax.vmap(one, 1)(draws[1:])
