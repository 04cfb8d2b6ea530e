"""The one bootstrap of a statistic: its replicates, and what each interval needs of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.data import namespace
from jaxest.numerics import influence_function
from jaxest.pure._schemes import (
    Classes,
    Individuals,
    Law,
    Scheme,
    cells_of,
    classes_by_cell,
    map_stacks,
    map_tables,
)
from jaxest.pytrees import Histogram
from jaxest.resampling import (
    Spread,
    limits_by,
    spread_of_draws,
    spread_of_sightings,
    student_factor,
    with_units_redrawn,
)
from jaxest.runtime import select

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import Float


@dataclass(frozen=True)
class Draws:
    """All that is static."""

    count: int
    interval: str
    joint: bool

    def needs_influences(self, scheme: Scheme) -> bool:
        return self.interval in ("bca", "t") or getattr(scheme, "held", None) is not None

    def examples(self, data: Any, scheme: Scheme) -> list[Any]:
        """The data, and a table of each other shape that the statistic will be given."""
        if isinstance(scheme, Classes):
            return [data]
        own, drawn = data.frequencies.shape[-1], cells_of(scheme, data)
        is_moved = isinstance(scheme, Individuals) and self.needs_influences(scheme)
        lengths = [drawn, *[2 * own] * is_moved, *[2 * drawn] * (is_moved and self.interval == "t")]
        batch = data.frequencies.shape[:-1]
        tail = data.tail if isinstance(scheme, Law) else None  # Individuals have no tail.
        cells: Any = (np.ones((*batch, n)) for n in lengths)
        return [data, *(Histogram(each, each, data.occasions, tail) for each in cells)]


class Replicates(NamedTuple):
    """The statistic's numbers lie along one axis, in the order of `flattened`."""

    values: Float[Array, "*batch numbers"]
    drawn: Float[Array, "*batch numbers replicates"]
    # What the replicates estimate, less the values. It is None where those are the same.
    offsets: Float[Array, "*batch numbers"] | None
    acceleration: Float[Array, "*batch numbers"] | None
    error_ratios: Float[Array, "*batch numbers replicates"] | None
    freedom: Float[Array, "*batch numbers"] | None  # Of the errors, if units were redrawn.

    def limits(self, interval: str, level: float) -> tuple[Any, Any, Any]:
        """The standard errors, and the lower and upper limits, which enclose the values."""
        xp, shape = namespace(self.drawn), self.values.shape
        values, drawn, offsets, acceleration, ratios, freedom = jax.tree.map(
            lambda each: each.reshape(-1, *each.shape[len(shape) :]), self
        )
        with np.errstate(invalid="ignore"):
            se = xp.where(xp.isinf(drawn).any(axis=1), np.inf, drawn.std(axis=1, ddof=1))
            drawn = drawn if offsets is None else drawn - offsets[:, None]
        ends = limits_by(
            interval, level, values, drawn, acceleration=acceleration, error_ratios=ratios
        )
        if freedom is not None:
            factors = student_factor(freedom, level)[:, None]
            ends = values[:, None] + (ends - values[:, None]) * factors
        found = se, xp.minimum(ends[:, 0], values), xp.maximum(ends[:, 1], values)
        return jax.tree.map(lambda each: each.reshape(shape), found)


def flattened(tree: Any) -> Array:
    return jnp.concatenate([jnp.ravel(each).astype(float) for each in jax.tree.leaves(tree)])


def unflattened(like: Any, numbers: Any) -> Any:
    """From a last axis of numbers to a pytree `like` the statistic's result, after any others."""
    leaves, structure = jax.tree.flatten(like)
    ends = np.cumsum([np.prod(each.shape, dtype=int) for each in leaves])
    parts = zip(namespace(numbers).split(numbers, ends[:-1], axis=-1), leaves, strict=True)
    return jax.tree.unflatten(
        structure, [x.reshape((*x.shape[:-1], *each.shape)) for x, each in parts]
    )


def replicated(
    statistic: Callable[[Any], Any], draws: Draws, data: Any, scheme: Scheme, seed: Array
) -> Replicates:
    """Of one table, or with `joint` of one stack."""

    def as_stack(tree: Any) -> Any:
        return tree if draws.joint else jax.tree.map(lambda each: each[None], tree)

    def of_stack(stack: Any) -> Array:
        return flattened(statistic(stack if draws.joint else select(stack, 0)))

    stack, schemes = jax.lax.stop_gradient(as_stack((data, scheme)))
    is_fitted = isinstance(schemes, Individuals)
    held = schemes.held if is_fitted else None
    influences = _influences(of_stack, stack, is_fitted) if draws.needs_influences(scheme) else None

    def spread(stack: Any) -> Spread:
        assert influences is not None
        if is_fitted:
            return spread_of_sightings(influences(stack), *stack[:3])
        return spread_of_draws(influences(stack), classes_by_cell(stack), schemes.unseen)

    def of_replicate(table: Any) -> tuple[Array, Array | None]:
        own = as_stack(table)
        return of_stack(own), spread(own).error if draws.interval == "t" else None

    mapped = map_stacks if draws.joint else map_tables
    drawn, errors = mapped(of_replicate, scheme, data, seed, draws.count)
    values, offsets, freedom = of_stack(as_stack(data)), None, None
    if is_fitted:  # The community's own mean is the truth that its samples scatter about.
        centres = jnp.mean(drawn, axis=0, where=jnp.isfinite(drawn))
        is_flat = (drawn == drawn[:1]).all(axis=0)
        centres = jnp.where(is_flat, drawn[0], centres)
        offsets = centres - values
        if held is not None and influences is not None:
            gaps, freedom = with_units_redrawn(
                drawn - centres[None], influences(stack), stack, held, seed
            )
            drawn, freedom = centres[None] + gaps, jax.lax.stop_gradient(freedom)
    return Replicates(
        values,
        drawn.T,
        offsets,
        spread(stack).acceleration if draws.interval == "bca" else None,
        None if errors is None else (spread(stack).error[None] / errors).T,
        freedom,
    )


def _influences(
    statistic: Callable[[Any], Array], example: Any, by_sighting: bool
) -> Callable[[Any], Array]:
    """The function that gives them for a stack: those of a sighting, or else of a class."""

    def without(stack: Any, removed: Array) -> Array:
        left = stack._replace(frequencies=stack.frequencies - removed)
        if not by_sighting:
            return statistic(left)
        counts = jnp.hstack([stack.counts, jnp.maximum(stack.counts - 1, 0)])
        moved = jnp.hstack([left.frequencies, removed * (stack.counts > 1)])
        return statistic(stack._replace(counts=counts, frequencies=moved))

    return influence_function(without, classes_by_cell, example)
