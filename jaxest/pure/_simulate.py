"""`simulate`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, as_float64, loops, our_rules
from jaxest.data import integer
from jaxest.numerics import no_derivative
from jaxest.pytrees import Histogram, is_known, on_any_mesh, with_last_pooled
from jaxest.resampling import binomial_chain, key_of, seed_of

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import ArrayLike, Float, PRNGKeyArray

    from jaxest.populations import Setting

# P(0) underflows above a rate of 708, where no count up to this has a chance.
_MOST_TERMS = 450
_NO_DERIVATIVE = "A simulated table holds whole numbers, so it has no derivative in the rates."


def simulate(
    key: PRNGKeyArray,
    rates: Float[ArrayLike, " classes"] | Setting | str,
    terms: int,
    *,
    size: Float[ArrayLike, ""] | None = None,
) -> Histogram:
    """What one sample sees of a population, drawn exactly and in float64.

    A class with the rate λ is seen j times with the probability exp(-λ) λ^j/j!. The histogram has
    f_1 .. f_terms, and a last cell for all the classes seen more often, which is its `tail` if it
    holds any. Traced rates that are negative or NaN give NaN.

    Args:
        key: map over keys for many samples.
        rates: the mean count of each class. Or a `jaxest.simulate.Setting` of one sample, or its
            name such as "wang-3", whose classes are then drawn too.
        terms: the highest count that has a cell of its own; a plain number.
        size: with a setting, the number of classes. It may be traced, and costs no time.

    >>> with jax.enable_x64(True):
    ...     seen = simulate(jax.random.key(0), "kuhnert-1", 10, size=10**9)
    ...     print(round(float(seen.observed / 10**9), 3))  # 1 - 1/e
    0.632
    """
    if not is_known(terms):
        raise InputError("terms sets a shape, so it must be static, and here it is traced.")
    with our_rules():
        if isinstance(rates, str) or hasattr(rates, "distribution"):
            return _of_setting(key, rates, integer(terms, "terms", 1, 10**5), size)
        if size is not None:
            raise InputError("size goes with a setting. With rates, there is one for each class.")
        means = as_float64(rates, "rates")  # type: ignore[arg-type]
        if means.ndim != 1:
            raise InputError(
                f"rates must be a vector with an entry for each class, not of shape {means.shape}. "
                "For several populations, use jax.vmap."
            )
        if is_known(rates) and not (np.asarray(rates) >= 0).all():
            raise InputError("rates must be 0 or more.")
        terms = integer(terms, "terms", 1, _MOST_TERMS)
        return with_last_pooled(_drawn(_poisson_table, terms, seed_of(key), means), None)


@partial(jax.jit, static_argnums=(0, 1))
def _drawn(sampler: Callable[..., Array], terms: int, *arguments: Any) -> Array:
    return on_any_mesh(partial(sampler, terms), *arguments)


def _poisson_table(terms: int, seed: Array, rates: Array) -> Array:
    """By inversion, since `jax.random.poisson` computes in float32."""
    rates = no_derivative(rates, _NO_DERIVATIVE)
    finite = jnp.minimum(rates, 1e300)

    def step(state: tuple[Array, Array], count: Array) -> tuple[Any, Array]:
        left, chance = state
        left -= chance
        return (left, chance * finite / (count + 1)), jnp.sum(left >= 0, dtype=float)

    start = (
        jax.random.uniform(key_of(seed, jnp.zeros((), int)), rates.shape, float),
        jnp.exp(-finite),
    )
    above = loops.scan(step, start, jnp.arange(terms + 1.0))[1]
    return jnp.where(jnp.all(rates >= 0), above - jnp.append(above[1:], 0.0), jnp.nan)


def _of_setting(key: Any, given: Any, terms: int, size: Any) -> Histogram:
    from jaxest.populations import settings  # It imports scipy.stats, which is slow.

    chosen = settings(given) if isinstance(given, str) else (given,)
    if len(chosen) > 1:
        raise InputError(
            f"{given!r} names {len(chosen)} settings. Pick one, such as {chosen[0].name!r}."
        )
    if size is None:
        raise InputError("A setting needs the number of classes, as in size=10_000.")
    classes = as_float64(integer(size, "size", 1) if is_known(size) else size, "size")
    if classes.ndim:
        raise InputError(f"size must be one number, not of shape {classes.shape}.")
    shares = chosen[0].probabilities(terms)
    shares = np.append(shares, max(1 - shares.sum(), 0.0))
    occasions: Any = chosen[0].occasions
    if occasions is not None:
        shares[occasions + 1 :] = 0
    classes = no_derivative(classes, _NO_DERIVATIVE)
    drawn = _drawn(_multinomial_table, terms, seed_of(key), classes, shares)
    return with_last_pooled(drawn, occasions)


def _multinomial_table(terms: int, seed: Array, classes: Array, shares: Array) -> Array:
    drawn = binomial_chain(seed, jnp.zeros(1, np.uint64), classes, shares)[1 : terms + 2, 0]
    return jnp.where((classes >= 0) & (classes % 1 == 0), drawn, jnp.nan)
