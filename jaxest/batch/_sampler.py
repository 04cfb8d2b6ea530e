"""What every resampler looks like."""

from collections.abc import Callable
from typing import Any, NamedTuple

# Below this acceptance rate, JAX's own looping samplers are the faster ones.
LEAST_ACCEPTANCE = 0.01


class Sampler(NamedTuple):
    """A rejection sampler that tests whole tables, and so needs no loop on the device.

    `draw(lanes, plan, start)` returns candidates start, start + 1, ... as the columns of an
    array, and which of them are accepted. The replicates are the accepted candidates in
    order, so they do not depend on how many are drawn at a time.
    """

    draw: Callable[..., Any]
    plan: Any
    cells: int
    acceptance: float
