"""Poisson draws that are right at any rate."""

import jax
import jax.numpy as jnp

from jaxest.common import loops

# `jax.random.poisson` computes in float32, which is exact enough up to here.
_SMALL = 1_000.0
# An arrival this many standard deviations early is late with a chance of 1e-23.
_MARGIN = 10.0


def poisson(key: jax.Array, rates: jax.Array) -> jax.Array:
    """The m-th arrival of a Poisson process comes at a gamma time, and the rest are Poisson again.

    So each turn leaves a rate of about 10 √rate (Ahrens and Dieter 1974).
    """

    def is_large(rates: jax.Array) -> jax.Array:
        return (rates > _SMALL) & jnp.isfinite(rates)

    def skip(state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        key, counts, rates = state
        key, own = jax.random.split(key)
        arrivals = jnp.where(is_large(rates), jnp.floor(rates - _MARGIN * jnp.sqrt(rates)), 0.0)
        times = jnp.where(is_large(rates), jax.random.gamma(own, jnp.maximum(arrivals, 1.0)), 0.0)
        return key, counts + arrivals, jnp.maximum(rates - times, 0.0)

    key, rates = loops.alike(key, rates)
    start = key, jnp.zeros_like(rates), rates
    key, counts, rates = loops.while_loop(lambda state: is_large(state[2]).any(), skip, start)
    return counts.astype(jnp.int64) + jax.random.poisson(key, rates, dtype=jnp.int64)
