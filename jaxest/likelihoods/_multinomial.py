"""Multinomial log-probabilities, extended to counts that are not whole by the gamma function."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.scipy.special import digamma, gammaln


@jax.custom_jvp
def log_multinomial(counts: jax.Array, p: jax.Array, log_p: jax.Array) -> jax.Array:
    """log N!/Π f! + Σ f log p over the first axis; -inf if a count is negative.

    `log_p` repeats `p` with all its digits, and carries no derivative of its own.
    """
    total, empty = counts.sum(axis=0, keepdims=True), counts == 0
    # Stirling's leading terms, N log N - Σ f log f, are Σ f log(N/f), which cannot cancel.
    log_inverse_share = jnp.log1p((total - counts) / counts)
    terms = jnp.where(empty, 0.0, counts * (log_p + log_inverse_share))
    remainders = stirling(total[0]) - stirling(counts).sum(axis=0)
    value = jnp.where((counts < 0).any(axis=0), -jnp.inf, remainders + terms.sum(axis=0))
    return jnp.where((p >= 0).all(axis=0), value, jnp.nan)


@partial(log_multinomial.defjvp, symbolic_zeros=True)
def _derivative(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    """In closed form, since the terms above have infinite slopes that cancel at an empty cell."""
    (counts, p, log_p), (counts_change, p_change, _) = primals, tangents
    possible = ~(counts < 0).any(axis=0, keepdims=True)
    f = jnp.where(possible, counts, 0.0)
    change = jnp.zeros_like(f)
    # A slope may be infinite, so it is used only if its argument moves.
    if not isinstance(counts_change, SymbolicZero):
        slope = digamma(f.sum(axis=0, keepdims=True) + 1) - digamma(f + 1) + log_p
        change += jnp.where(possible, slope, 0.0) * counts_change
    if not isinstance(p_change, SymbolicZero):
        change += f / jnp.where((f == 0) & (p == 0), 1.0, p) * p_change
    return log_multinomial(counts, p, log_p), change.sum(axis=0)


def multinomial(f: jax.Array, p: jax.Array) -> jax.Array:
    """log n!/Π f! + Σ f log p for a solver's inner loop, where no empty cell moves."""
    n = f.sum()
    seen = f > 0
    ratio = jnp.where(seen, p * n, 1.0) / jnp.where(seen, f, 1.0)
    return stirling(n) + jnp.sum(f * jnp.log(ratio) - stirling(f))


def binomial(f0: jax.Array, n: jax.Array, p0: jax.Array, p1: jax.Array) -> jax.Array:
    """log C(f0 + n, n) p0^f0 p1^n, likewise. p1 is 1 - p0, to full precision."""
    excess = f0 * p1 - n * p0
    unseen = f0 * jnp.log1p(-jnp.where(f0 > 0, excess, 0.0) / jnp.where(f0 > 0, f0, 1.0))
    seen = n * jnp.log1p(jnp.where(n > 0, excess, 0.0) / jnp.where(n > 0, n, 1.0))
    return stirling(f0 + n) - stirling(f0) - stirling(n) + unseen + seen


def stirling(x: jax.Array) -> jax.Array:
    """log x! - x log x + x."""
    large, small = jnp.maximum(x, 30.0), jnp.where((x > 0) & (x < 30), x, 1.0)
    tail = (1 / 12 - (1 / 360 - 1 / (1260 * large**2)) / large**2) / large
    direct = gammaln(small + 1) - small * jnp.log(small) + small
    return jnp.where(x >= 30, jnp.log(2 * np.pi * large) / 2 + tail, jnp.where(x > 0, direct, 0.0))
