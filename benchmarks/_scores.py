"""How well a predictive law foretold a count of new classes."""

from typing import Any

import jax
import jax.numpy as jnp

from jaxest.methods.ensemble.intensities._law import Law, student


def _standardised(law: Law, found: Any) -> tuple[jax.Array, jax.Array]:
    """The gap and the deviation of log(1 + count), with a Poisson count's chance added."""
    share = jax.nn.sigmoid(law.centres)
    gaps = jnp.log1p(found)[None] - jax.nn.softplus(law.centres)
    spread = share * jnp.where(gaps > 0, law.upward, law.downward)
    deviations = jnp.sqrt(spread**2 + (1 - share) * (0.1 + 0.9 * share))
    return gaps / deviations, deviations


def chance_below(law: Law, found: Any) -> jax.Array:
    return law.weights @ student(_standardised(law, found)[0])


def log_score(law: Law, found: Any) -> jax.Array:
    t, deviations = _standardised(law, found)
    density = jax.jvp(student, (t,), (1 / deviations,))[1]
    return jnp.log(law.weights @ density + 1e-4)
