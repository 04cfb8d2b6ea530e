"""`rarefy`, `coverage` and `hill`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, as_float64, our_rules
from jaxest.methods.rarefaction import chao
from jaxest.numerics import at_least, at_most
from jaxest.pytrees import Histogram, checked, for_each_table, is_known

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import ArrayLike, Float

# The order that stands for the coverage, which is no Hill number.
_COVERAGE = -1


def rarefy(
    histogram: Histogram, effort: Float[ArrayLike, "*points"], *, per_sample: bool = False
) -> Float[Array, "*batch *points"]:
    """The classes that a sample of `effort` individuals, or occasions, would show on average.

    Up to the sample's own effort T it is Σ f_j (1 - C(T - j, m)/C(T, m)) (Hurlbert 1971). Beyond,
    it is the extrapolation of Chao et al. (2014), a lower bound past twice the effort. It is
    `hill` of order 0.

    >>> with jax.enable_x64(True):
    ...     print(round(float(rarefy(Histogram(np.array([1, 2]), np.array([2.0, 1])), 2)), 4))
    1.8333
    """
    return hill(histogram, 0, effort, per_sample=per_sample)


def hill(
    histogram: Histogram,
    q: float | Sequence[float],
    effort: Float[ArrayLike, "*points"] | None = None,
    *,
    per_sample: bool = False,
) -> Float[Array, "*batch *orders *points"]:
    """The Hill number (Σ p^q)^(1/(1 - q)) of a sample of this effort (Chao et al. 2014).

    It equals `jaxest.curve` with the method "chao" at whole efforts. Between them it is smooth,
    where the curve is straight, so that it has a derivative in the effort and the frequencies.
    At the sample's own effort the formula changes, and the slopes are those beyond it. With a
    pooled tail the result is NaN.

    Args:
        histogram: one, or a batch.
        q: from 0 to 100. 0 counts the classes, 1 is the exponential of Shannon's entropy, and 2 the
            inverse of Simpson's index. Several orders get an axis after the batch's.
        effort: in individuals or occasions; by default the sample's own. Infinity gives the
            asymptote. Every histogram of a batch is read at all of them.
        per_sample: `effort` begins with the axes of the batch, and each histogram has its own.

    >>> with jax.enable_x64(True):
    ...     print(round(float(hill(Histogram(np.array([1, 2]), np.array([2.0, 1])), 2)), 4))  # 16/6
    2.6667
    """
    if not is_known(q):
        raise InputError("q must be static, and here it is traced.")
    if np.ndim(q) > 1 or not np.size(q):
        raise InputError(f"q must be one order or a list of some, not of shape {np.shape(q)}.")
    orders = tuple(map(chao.checked_order, q)) if np.ndim(q) else chao.checked_order(q)  # type: ignore[arg-type]
    return _at(orders, histogram, effort, per_sample)


def coverage(
    histogram: Histogram,
    effort: Float[ArrayLike, "*points"] | None = None,
    *,
    per_sample: bool = False,
) -> Float[Array, "*batch *points"]:
    """The share of all individuals whose class a sample has seen.

    With no effort it is 1 - f1/s for s sightings (Good 1953), as `jaxest.coverage`. At an effort it
    is the estimator of Chao and Jost (2012), as in `jaxest.curve` with the method "chao". A
    pooled tail hides some of s, so the first is then too low and the second is NaN. `per_sample`
    is as for `hill`.

    >>> with jax.enable_x64(True):
    ...     print(coverage(Histogram(np.array([1, 2]), np.array([2.0, 4]))))
    0.8
    """
    if effort is not None:
        return _at(_COVERAGE, histogram, effort, per_sample)
    with our_rules():
        data = checked(histogram, lists_too=False)
        return _good(data)


@jax.jit
def _good(data: Histogram) -> Array:
    def one(table: Histogram, *_: None) -> Array:
        return 1 - chao.missed_share(table.frequency(1), table.individuals)

    return for_each_table(one, data, None, None)


def _at(
    orders: float | tuple[float, ...], histogram: Histogram, effort: Any, per_sample: bool
) -> Array:
    with our_rules():
        data = checked(histogram, lists_too=False)
        if effort is None:
            return _curves(orders, data, None, None)
        if is_known(effort) and not (np.asarray(effort) >= 0).all():
            raise InputError("effort must be 0 or more.")
        points, batch = as_float64(effort, "effort"), data.frequencies.shape[:-1]
        if per_sample and points.shape[: len(batch)] != batch:
            raise InputError(
                f"With per_sample, the shape of effort must begin with the batch's, {batch}. It "
                f"is {points.shape}."
            )
        return _curves(orders, data, *((points, None) if per_sample else (None, points)))


@partial(jax.jit, static_argnums=0)
def _curves(orders: float | tuple[float, ...], data: Histogram, *efforts: Array | None) -> Array:
    def one(table: Histogram, own: Array | None, shared: Array | None) -> Array:
        effort = shared if own is None else own
        if isinstance(orders, tuple):
            return jnp.stack([curve_of_one(order, table, effort) for order in orders])
        return curve_of_one(orders, table, effort)

    return for_each_table(one, data, *efforts)


def curve_of_one(order: float, table: Histogram, effort: Array | None) -> Array:
    total: Any = table.individuals if table.occasions is None else table.occasions
    efforts = jnp.ravel(total if effort is None else effort)
    if effort is None:
        value = _own(order, table)[None]
    else:
        # An infinite effort would make every gradient NaN. This one is as far, to rounding.
        at = at_most(at_least(efforts, 0), 1e100)
        terms = chao.terms(table.counts, total, at, entropy=order == 1, smooth=True)
        sums = chao.summed(terms, table.frequencies)
        if order == _COVERAGE:
            value = 1 - chao.coverage_deficit(sums, total, at)
        elif order in chao.CLASSIC_ORDERS:
            value = chao.hill(sums, total, at, order, smooth=True)
        else:
            scale = chao.Scale(jnp.asarray(total, float), _largest(table))
            powers = chao.power_terms((order,), 1.0 * table.counts, scale, at, smooth=True)
            sums = chao.summed(terms._replace(powers=powers), table.frequencies)
            (value,) = chao.other_hills(sums, scale, at, (order,), smooth=True)
    is_pooled = table.tail is not None and jnp.any(
        (table.counts >= table.tail) & (table.frequencies > 0)
    )
    undefined = is_pooled | ~(efforts >= 0) | jnp.isnan(table.observed)
    return jnp.where(undefined, jnp.nan, value).reshape(() if effort is None else effort.shape)


def _largest(table: Histogram) -> Array:
    return jax.lax.stop_gradient(1.0 * jnp.max(table.counts * (table.frequencies > 0)))


def _own(order: float, table: Histogram) -> Array:
    """Straight from the shares, since the curve has a corner at the sample's own effort."""
    if order == 0:
        return table.observed
    shares = table.counts / table.individuals
    if order != 1:
        top = _largest(table) / table.individuals
        powers = (shares > 0) * (jnp.where(shares > 0, shares, top) / top) ** order
        return jnp.exp((jnp.log(table.frequencies @ powers) + order * jnp.log(top)) / (1 - order))
    return jnp.exp(-table.frequencies @ (shares * jnp.log(jnp.where(shares > 0, shares, 1.0))))
