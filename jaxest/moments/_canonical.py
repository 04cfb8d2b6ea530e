"""Canonical moments of measures on [0, 1], and the Jacobians of all three coordinates."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxest.common import loops, unknown
from jaxest.moments._qd import moments_to_pseudo, pseudo_to_moments
from jaxest.moments._vectors import TOLERANCE, add, as_vector, delay, divide

_COORDINATES = ("pseudo", "canonical", "recurrence")


def canonical_to_pseudo(canonical: ArrayLike) -> jax.Array:
    """z_k = (1 - c_(k-1)) c_k, with c_0 = 0."""
    c = as_vector(canonical, "canonical")
    return (1 - delay(c)) * c


def pseudo_to_canonical(pseudo: ArrayLike) -> jax.Array:
    """The inverse of `canonical_to_pseudo`; NaN after a c_k of 1."""

    def step(state: tuple[jax.Array, jax.Array], z: jax.Array) -> tuple[tuple, jax.Array]:
        previous, defined = state
        room = add(jnp.ones(()), -previous, jnp.zeros(()), TOLERANCE)
        defined &= (room != 0) & jnp.isfinite(z)
        c = divide(z, room, defined)
        return (c, defined), jnp.where(defined, c, jnp.nan)

    z = as_vector(pseudo, "pseudo")
    return loops.scan(step, (jnp.zeros(()), jnp.array(True)), z)[1]


def moments_to_canonical(moments: ArrayLike) -> jax.Array:
    """Canonical moments c_k = (s_k - s_k⁻) / (s_k⁺ - s_k⁻) of s_0..s_n (Thesis 2.1).

    s_k⁻ and s_k⁺ are the extremes that the earlier moments allow on [0, 1]. All c_k are in
    (0, 1) just when the sequence is inside that moment space.

    >>> with jax.enable_x64(True):
    ...     moments_to_canonical([1, 1 / 2, 3 / 8, 5 / 16]).round(12).tolist()
    [0.5, 0.5, 0.5]
    """
    return pseudo_to_canonical(moments_to_pseudo(moments))


def canonical_to_moments(canonical: ArrayLike) -> jax.Array:
    """Moments (1, s_1, ..., s_n) from c_1..c_n: the inverse of `moments_to_canonical`."""
    return pseudo_to_moments(canonical_to_pseudo(canonical))


def log_jacobian(values: ArrayLike, coordinates: str) -> jax.Array:
    """log |det ∂(s_1..s_n) / ∂values| for the map from `coordinates` to moments with s_0 = 1.

    - "pseudo": Σ (n - k) log z_k (Thesis 2.16)
    - "canonical": Σ (n - k) log c_k (1 - c_k) (Thesis 2.9)
    - "recurrence": Σ (n - 2k) log b_k

    Negate it for the inverse map. From one of the three to another, subtract the target's
    value from the source's.
    """
    if coordinates not in _COORDINATES:
        raise unknown("coordinates", coordinates, _COORDINATES)
    # The last entry has power 0 and may lie on the boundary.
    factors = as_vector(values, "values")[:-1]
    powers = np.arange(factors.size, 0, -1, dtype=float)
    if coordinates == "canonical":
        factors = factors * (1 - factors)
    elif coordinates == "recurrence":
        factors, powers = factors[1::2], powers[1::2]
    return jnp.sum(powers * jnp.log(abs(factors)))
