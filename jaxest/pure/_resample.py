"""`resample`, `bootstrap` and `bootstrap_interval`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, as_float64, our_rules, unknown
from jaxest.data import integer
from jaxest.numerics import no_derivative
from jaxest.pure._replicates import Draws, replicated, unflattened
from jaxest.pure._schemes import (
    Classes,
    Individuals,
    Scheme,
    fitted_community,
    map_stacks,
    map_tables,
    name_of,
    of_law,
    of_units,
)
from jaxest.pure.driver import Settings
from jaxest.pytrees import (
    Histogram,
    Overlaps,
    as_the_caller_sees_it,
    check_whole,
    checked,
    for_each_table,
    is_known,
)
from jaxest.resampling import INTERVALS, NO_DERIVATIVE, seed_of
from jaxest.runtime import NEEDS_VALUES

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import Float, PRNGKeyArray, PyTree

Seen = TypeVar("Seen", Histogram, Overlaps)
MOST_REPLICATES = 2**31


class Interval(NamedTuple):
    """A statistic with its bootstrap errors. Each field is a pytree like its result, in floats.

    Attributes:
        value: the statistic of the data themselves.
        se: the standard deviation of its replicates.
        lower: its lower confidence limit, or `value` if that is lower.
        upper: its upper limit, likewise.
        replicates: along a new first axis.
    """

    value: PyTree
    se: PyTree
    lower: PyTree
    upper: PyTree
    replicates: PyTree


def resample(
    key: PRNGKeyArray,
    histogram: Seen,
    replicates: int,
    *,
    unseen: Float[Array, "*#batch"] | float = 0,
    resample: Any = "classes",
) -> Seen:
    """Replicate tables. By default they are exact draws from multinomial(n, f/n) of the n classes.

    The replicates lie along a new first axis of `frequencies`, and for the other schemes of the
    other fields too. Every function here takes that batch as it is. To map one of your own, use
    `bootstrap`. The frequencies must be whole. If they are traced and are not, every replicate is
    NaN.

    Args:
        key: every histogram of a batch uses the same, and so gets what it would get alone. Map
            over keys for independent replicates.
        histogram: one, or a batch.
        replicates: how many; a plain number.
        unseen: so many more classes are drawn too and then dropped, so that the number seen
            varies (Mao and Lindsay 2001a, section 4.5). It is rounded down.
        resample: "classes", "individuals" or a law, as for `bootstrap`.

    >>> seen = Histogram(np.arange(1, 4), np.array([30.0, 8, 2]))
    >>> with jax.enable_x64(True):
    ...     drawn = resample(jax.random.key(0), seen, 1000)
    ...     print(drawn.frequencies.shape, drawn.observed.min(), drawn.observed.max())
    (1000, 3) 40.0 40.0
    """
    if name_of(resample) == "units":
        raise InputError(
            "Redrawn units give errors of a statistic, and no tables. Use pure.bootstrap."
        )
    with our_rules():
        data, scheme = _prepared(histogram, resample, unseen, joint=False)
        drawn = _resampled(_count(replicates, 1), data, scheme, seed_of(key))
        return histogram._replace(frequencies=drawn) if isinstance(scheme, Classes) else drawn


@partial(jax.jit, static_argnums=0)
def _resampled(count: int, data: Any, scheme: Scheme, seed: Array) -> Any:
    def kept(table: Any) -> Any:
        return table.frequencies if isinstance(scheme, Classes) else table

    return _mapped(kept, count, data, scheme, seed)


def bootstrap(
    key: PRNGKeyArray,
    statistic: Callable[[Any], PyTree],
    histogram: Histogram | Overlaps | Float[Array, "*batch units classes"],
    replicates: int,
    *,
    unseen: Float[Array, "*#batch"] | float = 0,
    resample: Any = "classes",
    joint: bool = False,
) -> PyTree:
    """`statistic` of each of so many replicate tables (Efron 1979).

    `statistic` maps one histogram to any pytree, and the result is that pytree with the replicates
    along a new first axis. The tables are drawn a block at a time, so only the result grows with
    their number. The result is differentiable in whatever `statistic` closes over.

    Args:
        key: as for `resample`.
        statistic: a JAX function. Unless the classes are resampled, a replicate has other cells
            than the data, so it must read `counts` or use `frequency`.
        histogram: one, or a batch. For "units" it is a matrix with a row a unit and a column a
            class, and the statistic gets its incidence table.
        replicates: how many; a plain number.
        unseen: as for `resample`.
        resample: what was sampled. "classes" draws the classes seen again, which is wrong for a
            diversity. "individuals" draws a new sample of the same effort from the community
            fitted to this one, unseen classes included. "units" also allows for classes that
            turn up together in plots or nights. A law from `jaxest.distributions` draws the
            counts of n (1 + `unseen_odds`) classes; if its parameters are traced, a replicate
            with a count over 256 is NaN.
            With "individuals" and "units" the statistic must be smooth in the counts over 24.
        joint: the statistic takes the whole batch, whose tables are drawn independently.

    >>> seen = Histogram(np.arange(1, 4), np.array([30.0, 8, 2]))
    >>> with jax.enable_x64(True):
    ...     shares = bootstrap(jax.random.key(0), lambda h: h.frequency(1) / 40, seen, 100_000)
    ...     print(shares.shape, f"{shares.std():.2f}")  # A binomial share's is 0.068.
    (100000,) 0.07
    """
    if name_of(resample) == "units":
        options: dict[str, Any] = {"unseen": unseen, "resample": resample, "joint": joint}
        return bootstrap_interval(key, statistic, histogram, replicates, **options).replicates
    function = as_the_caller_sees_it(_explained(statistic))
    with our_rules():
        data, scheme = _prepared(histogram, resample, unseen, joint)
        count, seed = _count(replicates, 1), seed_of(key)
        if joint:
            return map_stacks(function, scheme, _broadcast(data), seed, count)
        return _mapped(function, count, data, scheme, seed)


def bootstrap_interval(
    key: PRNGKeyArray,
    statistic: Callable[[Any], PyTree],
    histogram: Histogram | Overlaps | Float[Array, "*batch units classes"],
    replicates: int,
    *,
    unseen: Float[Array, "*#batch"] | float = 0,
    resample: Any = "classes",
    interval: str = "percentile",
    joint: bool = False,
    level: float = 0.95,
) -> Interval:
    """The replicates of `bootstrap`, with the error and the limits that `jaxest.bootstrap` gives.

    `interval` is "percentile", "basic", "bca" (Efron 1987) or "t" (Efron 1981). The last two take
    the acceleration and each replicate's own error from the statistic's gradient in the
    frequencies, or from the jackknife if it has none. `level` is a plain number.

    >>> seen = Histogram(np.arange(1, 4), np.array([30.0, 8, 2]))
    >>> with jax.enable_x64(True):
    ...     share = bootstrap_interval(jax.random.key(0), lambda h: h.frequency(1) / 40, seen, 9999)
    ...     print(f"{share.lower:.3f} {share.value:.3f} {share.upper:.3f}")
    0.600 0.750 0.875
    """
    if not is_known(level):
        raise InputError("level must be static, and here it is traced.")
    level, function = Settings(level=level).level, as_the_caller_sees_it(_explained(statistic))
    draws = Draws(_count(replicates, 2), checked_interval(interval), bool(joint))

    def of_one(table: Any, scheme: Scheme, seed: Array) -> Any:
        found, like = (
            replicated(function, draws, table, scheme, seed),
            jax.eval_shape(function, table),
        )
        numbers = found.values, *found.limits(interval, level), found.drawn.T
        return Interval(*(unflattened(like, each) for each in numbers))

    with our_rules():
        data, scheme = _prepared(histogram, resample, unseen, joint)
        if joint:
            return of_one(_broadcast(data), scheme, seed_of(key))
        found = for_each_table(of_one, data, scheme, seed_of(key))
        return found._replace(replicates=_replicates_first(found.replicates, data))


def checked_interval(interval: Any) -> str:
    if not isinstance(interval, str) or interval not in INTERVALS:
        raise unknown("interval", interval, INTERVALS)
    return interval


def untraceable(error: Exception) -> InputError:
    return InputError(
        "JAX cannot trace the statistic, because it needs the values in the histogram, and a trace "
        "has only their shapes. Use jax.numpy in place of numpy and math, jnp.where in place of "
        f"if and of masks, and no int() or float(). JAX says: {str(error).splitlines()[0]}"
    )


def _explained(statistic: Any) -> Callable[[Any], Any]:
    if not callable(statistic):
        raise InputError(
            f"The statistic must be a function of a histogram, not {type(statistic).__name__}. "
            "The order is key, statistic, histogram, replicates."
        )

    def explained(table: Any) -> Any:
        try:
            return statistic(table)
        except NEEDS_VALUES as error:
            raise untraceable(error) from error

    return explained


def _count(replicates: Any, least: int) -> int:
    if not is_known(replicates):
        raise InputError("replicates sets a shape, so it must be static, and here it is traced.")
    return integer(replicates, "replicates", least, MOST_REPLICATES)


def _prepared(given: Any, resample: Any, unseen: Any, joint: bool) -> tuple[Any, Scheme]:
    name, held = name_of(resample), None
    if name == "units":
        if isinstance(given, Histogram | Overlaps) or np.ndim(given) < 2 or np.shape(given)[-2] < 2:
            raise InputError(
                'resample="units" takes a matrix with a row for each of two units or more, and a '
                'column a class. For a table of incidences alone, use resample="individuals".'
            )
        if is_known(given) and not (np.asarray(given) >= 0).all():
            raise InputError("The matrix of units must hold counts of 0 or more.")
        given, held = of_units(as_float64(given, "The matrix of units"))
    data = checked(given)
    check_whole(given)
    batch = data.frequencies.shape[:-1]
    if joint and len(batch) != 1:
        raise InputError(
            f"joint=True takes a stack with one axis of samples, not the batch {batch}."
        )
    if name == "classes":
        return data, Classes(jnp.broadcast_to(_zero_cell(unseen, batch), batch))
    if not is_known(unseen) or np.any(unseen):
        raise InputError('unseen goes with resample="classes". The other schemes bring their own.')
    check_resampled(given, name)
    data = data._replace(frequencies=no_derivative(data.frequencies, NO_DERIVATIVE))
    if name == "law":
        return data, of_law(resample, data)
    return data, Individuals(_communities(data), held)


def check_resampled(data: Histogram | Overlaps, name: str) -> None:
    """That a scheme other than the classes' suits these data."""
    if isinstance(data, Overlaps):
        raise InputError(
            'On lists, only resample="classes" is defined. For one count a class, use data.pool().'
        )
    if name != "law" and data.tail is not None and is_known(data):
        is_pooled = np.asarray(data.counts) >= np.asarray(data.tail)[..., None]
        if (is_pooled * np.asarray(data.frequencies)).any():
            raise InputError(
                "The highest counts are pooled, so the effort is not known, and no sample of the "
                'same effort can be drawn. Give every count on its own, or resample="classes".'
            )


@jax.jit
def _communities(data: Histogram) -> Any:
    return for_each_table(lambda table, *_: fitted_community(table), data, None, None)


def _zero_cell(unseen: Any, batch: tuple[int, ...]) -> Array:
    if is_known(unseen) and not (np.asarray(unseen) >= 0).all():
        raise InputError("unseen must be 0 or more.")
    zero_cell = jnp.floor(as_float64(unseen, "unseen"))
    if zero_cell.shape not in ((), batch):
        raise InputError(f"unseen has the shape {zero_cell.shape}, and the batch {batch}.")
    return zero_cell


def _broadcast(data: Any) -> Any:
    """With the batch's axis on every field."""
    return for_each_table(lambda table, *_: table, data, None, None)


def _mapped(
    function: Callable[[Any], Any], count: int, data: Any, scheme: Scheme, seed: Array
) -> Any:
    def of_one(table: Any, own: Scheme, seed: Array) -> Any:
        return map_tables(function, own, table, seed, count)

    return _replicates_first(for_each_table(of_one, data, scheme, seed), data)


def _replicates_first(found: Any, data: Any) -> Any:
    return jax.tree.map(lambda each: jnp.moveaxis(each, data.frequencies.ndim - 1, 0), found)
