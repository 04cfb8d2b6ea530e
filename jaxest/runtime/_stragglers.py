"""Slow fits, gathered into a later launch.

Loops in lockstep all last as long as the slowest. That costs nothing while a card has room to
spare. But a launch that fills it takes only the steps that most tables need, and a narrower one
fits the others again. Those start afresh, and so end exactly where they would have in one pass.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jaxest.common import Status
from jaxest.runtime._kernel import Kernel
from jaxest.runtime._plan import current_plan

# In a narrower launch, starting a step's kernels takes about as long as running them.
_LEAST_WIDTH = 8192
# The second launch is this many times as narrow, which holds all the slow fits as a rule.
_NARROWING = 8


def first_pass(kernel: Kernel, width: int) -> Kernel | None:
    """The kernel for the first of two launches; None if one launch is better."""
    return kernel.first_pass() if current_plan().accelerator and width >= _LEAST_WIDTH else None


def refit(fit_lanes: Callable[[jax.Array], Any], results: Any, statuses: jax.Array) -> Any:
    """Within a program: `results`, with `fit_lanes` of the lanes that were cut short."""
    width = len(statuses) // _NARROWING
    unfinished = statuses == Status.NOT_CONVERGED.number
    lanes, count = jnp.argsort(~unfinished), jnp.sum(unfinished)

    def fit_next(turn: jax.Array, results: Any) -> Any:
        chosen = lanes[jnp.minimum(turn * width + jnp.arange(width), count - 1)]
        return jax.tree.map(lambda old, new: old.at[chosen].set(new), results, fit_lanes(chosen))

    return lax.fori_loop(0, -(-count // width), fit_next, results)
