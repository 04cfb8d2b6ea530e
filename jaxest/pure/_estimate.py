"""`estimate` and `size`: the driver, within the caller's trace."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, Status, our_rules
from jaxest.data import Alone, AnyArray, Batch, Stack, integer
from jaxest.methods import Method, parse
from jaxest.numerics import unknown_derivative
from jaxest.pure._traced import traced
from jaxest.pure.driver import (
    MOST_REPLICATES,
    Job,
    Settings,
    Solution,
    blank,
    either,
    failed,
    solve,
)
from jaxest.pytrees import (
    Histogram,
    Overlaps,
    check_whole,
    checked,
    for_each_table,
    is_known,
    known_occasions,
)
from jaxest.resampling import seed_of
from jaxest.runtime import NEEDS_VALUES, select

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import Float, Int, PRNGKeyArray

_INVALID = Status.UNDEFINED.note(
    "The traced table breaks a rule: a frequency is negative or not finite, or a count, the "
    "occasions or the tail is not a possible whole number.",
    "Call the function outside jit for the exact cause.",
)
_ERRORS = "se", "lower", "upper", "lower_limit"


class Size(NamedTuple):
    """An estimated number of classes. Read `status` before the numbers.

    Attributes:
        size: the classes seen and unseen.
        unseen: those that the sample missed.
        status: the `number` of a `jaxest.Status`; 0 is "ok".
    """

    size: Float[Array, "*batch"]
    unseen: Float[Array, "*batch"]
    status: Int[Array, "*batch"]


def estimate(
    histogram: Histogram | Overlaps,
    method: str | Method = "ensemble",
    *,
    key: PRNGKeyArray | None = None,
    replicates: int | None = None,
    level: float = 0.95,
    interval: str | None = None,
) -> Solution:
    """The size with its error, limits, status and flags: all that `jaxest.estimate` gives.

    `size` has the derivative that `pure.size` has. So have the error and the limits of "ensemble".
    For other methods their derivative is NaN.

    Args:
        histogram: one, or a batch.
        method: any but "bayes" and "latent-class", which sample on the host.
        key: for the bootstrap or the bag. `jax.random.key(7)` draws what the host's `seed=7` does,
            and every histogram of a batch uses the same.
        replicates: a plain number. By default it is the method's own if there is a key, and 0 if
            there is none. With 0 the interval is asymptotic, or a profile likelihood's.
        level: the confidence level; a plain number.
        interval: as for `jaxest.estimate`, such as "bca".

    >>> cholera = Histogram(np.arange(1, 5), np.array([32.0, 16, 6, 1]))
    >>> with jax.enable_x64(True):
    ...     found = estimate(cholera, "chao1")
    ...     print(found.size, f"{found.lower:.1f}", found.interval, found.flags["lower-bound"])
    87.0 68.4 log-unseen True
    """
    if not is_known((replicates, level)):
        raise InputError("replicates and level must be static, and here one is traced.")
    chosen = _traceable(method, key)
    level = level.item() if isinstance(level, jax.Array) and not level.ndim else level
    settings = Settings(replicates, level, interval=interval)
    if key is None and replicates is None and interval is None:
        settings = replace(settings, replicates=0)
    if (draws := settings.count(chosen)) and key is None:
        raise InputError("Replicates need a key, such as key=jax.random.key(0).")
    with our_rules():
        data = checked(histogram)
        if draws:
            check_whole(histogram)
        task = _Task(chosen, settings, known_occasions(histogram), wants_limits=True)
        return _solutions(task, data, None if key is None else seed_of(key))


def size(
    histogram: Histogram | Overlaps,
    method: str | Method = "ensemble",
    key: PRNGKeyArray | None = None,
    *,
    replicates: int | None = None,
) -> Size:
    """The size and status of `estimate`, without the work that its limits take.

    It is differentiable in the frequencies. An optimiser's result is differentiated implicitly, and
    a choice that the data make, such as an order, is held fixed. A bag has no derivative.

    Args:
        histogram: one, or a batch.
        method: any but "bayes" and "latent-class", which sample. The default is where `predict`
            ends.
        key: for a bagged method, whose size is the median over resampled tables. Every histogram
            of a batch uses the same key.
        replicates: the size of that bag; by default the method's own.

    >>> cholera = Histogram(np.arange(1, 5), np.array([32.0, 16, 6, 1]))
    >>> def chao(frequencies):  # n + f1²/(2 f2)
    ...     return size(cholera._replace(frequencies=frequencies), "chao1").size
    >>> with jax.enable_x64(True):
    ...     print(*jax.value_and_grad(chao)(cholera.frequencies))
    87.0 [ 3. -1.  1.  1.]
    """
    chosen = _traceable(method, key)
    if replicates is not None and not chosen.bag:
        raise InputError(f"replicates is for a bag. To resample {chosen.name}, use pure.estimate.")
    count = 0 if replicates is None else integer(replicates, "replicates", 1, MOST_REPLICATES)
    with our_rules():
        task = _Task(chosen, Settings(count), known_occasions(histogram), wants_limits=False)
        return Size(*_solutions(task, checked(histogram), seed_of(key) if chosen.bag else None))


def _traceable(method: str | Method, key: object) -> Method:
    chosen = parse(method)
    if not chosen._has_kernel:
        raise InputError(
            f"{chosen.name} summarises a posterior on the host, so it has no pure function. Use "
            "jaxest.estimate."
        )
    if chosen.bag and key is None:
        raise InputError(f"{chosen.name} resamples, so it needs a key, such as jax.random.key(0).")
    return chosen


@dataclass(frozen=True)
class _Task:
    """All that is static."""

    method: Method
    settings: Settings
    occasions: int | None  # If they are known, and the same for the whole batch.
    wants_limits: bool


@partial(jax.jit, static_argnums=0)
def _solutions(task: _Task, data: Any, seed: Array | None) -> Any:
    def one(table: Histogram | Overlaps, _: None, seed: Array | None) -> Any:
        found = _solution(task, table, np.zeros(1, np.uint64) if seed is None else seed[None])
        return found if task.wants_limits else (found.size, found.unseen, found.status)

    try:
        return for_each_table(one, data, None, seed)
    except NEEDS_VALUES as error:
        raise InputError(
            f"{task.method} needs the values of a histogram, and here they are traced. If it needs "
            "the occasions, close over them as a plain number. A method of your own must use "
            f"stack.xp in place of numpy. JAX says: {str(error).splitlines()[0]}"
        ) from error


def _solution(task: _Task, table: Histogram | Overlaps, seeds: AnyArray) -> Solution:
    given, found = traced(table, task.occasions), None
    for holds, data in task.method._readings(given):
        data = _still_traced(data, given)
        own = solve(Job(task.method, given, data, task.settings, seeds, task.wants_limits))
        found = own if found is None else either(holds, own, found)
    assert found is not None
    # Only a traced table can be invalid without having been refused.
    is_invalid = ~jnp.all(jnp.isfinite(table.frequencies) & (table.frequencies >= 0))
    found = select(
        either(is_invalid, failed(blank(jnp.full(1, np.nan)), [(True, _INVALID)]), found), 0
    )
    if found.interval == "posterior":
        return found
    errors = {name: unknown_derivative(getattr(found, name), table.frequencies) for name in _ERRORS}
    return replace(found, **errors)


def _still_traced(converted: Batch, given: Batch) -> Batch:
    """A user's own `convert` sees only the outline of the patterns."""
    if converted.xp is not np:
        return converted
    return given.pool() if isinstance(converted, Stack) and isinstance(given, Alone) else given
