"""`predict`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, as_float64, our_rules
from jaxest.data import Stack
from jaxest.methods import Ensemble
from jaxest.methods.ensemble import intensities
from jaxest.numerics import at_least, at_most
from jaxest.pure._diversity import curve_of_one
from jaxest.pure._traced import TracedStack
from jaxest.pytrees import Histogram, checked, for_each_table, is_known, known_occasions
from jaxest.runtime import select

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import ArrayLike, Float


class Prediction(NamedTuple):
    """The classes that a larger sample would show, with those already seen.

    Attributes:
        value: their expected number.
        lower: the lower end of a band for their count.
        upper: its upper end.
    """

    value: Float[Array, "*batch *points"]
    lower: Float[Array, "*batch *points"]
    upper: Float[Array, "*batch *points"]


def predict(
    histogram: Histogram, times: Float[ArrayLike, "*points"], *, level: float = 0.95
) -> Prediction:
    """The default `jaxest.curve` at multiples of the sample's effort.

    With u(x) missed classes at the rate x, it is n + Σ u(x) (1 - exp(-(times - 1) x)), for one u
    from the posterior of `size`. All three fields are differentiable in the frequencies and in
    `times`, and at 1 the slopes are those beyond it. A `Histogram` does not know of whole units,
    so this is the curve of a plain table.

    With no singletons the value is the number seen and the limits are NaN. All are NaN for a sample
    of under two individuals or occasions, if f2 is pooled, and at infinity if no class was seen
    twice.

    Args:
        histogram: one, or a batch.
        times: every histogram is read at all of them. Infinity gives the size and its limits.
            Below 1, all three fields are the exact mean that `rarefy` gives.
        level: the confidence level of the band.

    >>> cholera = Histogram(np.arange(1, 5), np.array([32.0, 16, 6, 1]))
    >>> with jax.enable_x64(True):  # Classes first turn up at the rate of the singletons.
    ...     print(round(float(jax.grad(lambda times: predict(cholera, times).value)(1.0)), 9))
    32.0
    """
    if is_known(level) and not (np.ndim(level) == 0 and 0 < level < 1):
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    if is_known(times) and not (np.asarray(times) >= 0).all():
        raise InputError("times must be 0 or more.")
    is_beyond = is_known(times) and bool((np.asarray(times) >= 1).all())
    with our_rules():
        data, points = checked(histogram, lists_too=False), as_float64(times, "times")
        occasions = known_occasions(histogram)
        return _predictions(occasions, is_beyond, data, points, jnp.asarray(level, float))


@partial(jax.jit, static_argnums=(0, 1))
def _predictions(
    occasions: int | None, is_beyond: bool, data: Histogram, times: Array, level: Array
) -> Prediction:
    def one(table: Histogram, _: None, shared: tuple[Array, Array]) -> Prediction:
        times, level = shared
        rows = _beyond(TracedStack(table, occasions), times.ravel(), level)
        if not is_beyond:
            rows = jnp.where(times.ravel()[None] < 1, _within(table, times.ravel())[None], rows)
        is_valid = (times.ravel() >= 0) & jnp.isfinite(table.observed)
        return Prediction(*jnp.where(is_valid[None], rows, jnp.nan).reshape(3, *times.shape))

    return for_each_table(one, data, None, (times, level))


def _beyond(stack: Stack, times: Array, level: Array) -> Array:
    counts = select(intensities.counts_of(stack), 0)
    prediction = intensities.predict(Ensemble().model(stack.occasions), counts)
    further, shares = at_least(times - 1, 0.0), jnp.stack([1 - level, 1 + level]) / 2
    new = jnp.vstack([prediction.new_classes(further), prediction.band(shares).at(further)])
    new = jnp.where(counts.classes[0] > 0, new, np.array([0, np.nan, np.nan])[:, None])
    effort = stack.individuals[0] if stack.occasions is None else stack.occasions
    # Singletons alone say how fast new classes come, but not where that ends.
    has_end = counts.classes[1:].sum() > 0
    is_given = (effort > 1) & (stack.tails[0] > 2) & (has_end | jnp.isfinite(times))
    return jnp.where(is_given[None], stack.observed[0] + new, jnp.nan)


def _within(table: Histogram, times: Array) -> Array:
    total: Any = table.individuals if table.occasions is None else table.occasions
    return curve_of_one(0, table, at_most(at_least(times, 0.0), 1.0) * total)
