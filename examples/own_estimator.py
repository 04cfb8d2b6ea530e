"""Your own estimator: as a formula, and as a class with an option and a spelling.

Among the lines it prints:

    my-chao: 5249.6, standard error 314.2
    good-turing:cutoff=5: 4750.8
"""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp

import jaxest
from jaxest.methods import Fit, Kernel, Method, Problem, Stack, custom, first_status

traffic = jaxest.datasets.load("traffic")

chao = custom(lambda f, observed: f[0] ** 2 / (2 * f[1]), terms=2, name="my-chao")
fit = jaxest.estimate(traffic, chao)
print(f"{fit.method}: {fit.size:.1f}, standard error {fit.se:.1f}")


class GoodTuringKernel(Kernel):
    def __call__(self, cells: jax.Array, constants: Any) -> Fit:
        f = cells[1:]  # cells[0] holds the classes that were seen more often.
        coverage = 1 - f[0] / (f @ jnp.arange(1, len(f) + 1))
        status = first_status((coverage <= 0, jaxest.Status.INSUFFICIENT))
        return Fit(f.sum() / coverage - f.sum(), status)


@dataclass(frozen=True)
class GoodTuring(Method):
    """The rare classes, divided by their sample coverage."""

    name = "good-turing"
    cutoff: int = 10

    def __post_init__(self) -> None:
        self.check_choice("cutoff", span=range(2, 101))

    def prepare_frequencies(self, stack: Stack) -> Problem:
        return Problem(GoodTuringKernel(), stack.cells(self.cutoff))


fit = jaxest.estimate(traffic, "good-turing:cutoff=5")
print(f"{fit.method}: {fit.size:.1f}")
