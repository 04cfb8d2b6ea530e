"""The size that maximises the likelihood for given odds θ of being unseen.

It solves ψ(N + 1) - ψ(f0 + 1) = log(1 + 1/θ). Writing exp ψ(x + 1) = x + 1/2 + e(x) turns that
into f0 = nθ - 1/2 + θ e(N) - (1 + θ) e(f0), which keeps its digits at any N.
"""

import jax
import jax.numpy as jnp

from jaxest.common import loops


def shortfall(observed: jax.Array, odds: jax.Array) -> jax.Array:
    """f0 - nθ at the best real f0 ≥ 0."""
    expected = observed * odds

    def improve(_: int, gap: jax.Array) -> jax.Array:
        e = _excess(jnp.maximum(expected + gap, 0.0) + jnp.array([1.0, 0.0]) * observed)
        return jnp.maximum(odds * e[0] - (1 + odds) * e[1] - 0.5, -expected)

    return loops.fori_loop(0, 5, improve, jnp.float64(-0.5))


def _excess(x: jax.Array) -> jax.Array:
    def series(y: jax.Array) -> jax.Array:
        return (1 / 24 - (37 / 5760 - 10313 / 2903040 / y**2) / y**2) / y

    # Below 8 the series is applied 8 higher, and ψ(x + 1) = ψ(x) + 1/x brings it back.
    shifted = (x + 8.5 + series(x + 8.5)) * jnp.exp(-sum(1 / (x + i) for i in range(1, 9)))
    return jnp.where(x < 8, shifted - x - 0.5, series(x + 0.5))
