"""Hankel matrices and the test that a sequence holds the moments of a measure."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxest.common import unknown
from jaxest.moments._qd import moments_to_pseudo
from jaxest.moments._recurrence import moments_to_recurrence
from jaxest.moments._vectors import TOLERANCE, add, as_vector


def hankel(moments: ArrayLike, *, upper: bool = False) -> jax.Array:
    """The Hankel matrix of s_0..s_n whose last entry holds s_n (Thesis 2.1).

    The lower matrix has entries s_(i+j) for even n and s_(i+j+1) for odd n. The upper one,
    for measures on [0, 1], is made in the same way from the differences s_k - s_(k+1).

    >>> with jax.enable_x64(True):
    ...     hankel([1, 1, 2, 6]).tolist()
    [[1.0, 2.0], [2.0, 6.0]]
    """
    s = as_vector(moments, "moments", 1 + upper)
    if upper:
        s = s[:-1] - s[1:]
    index = np.arange((s.size + 1) // 2)
    return s[np.add.outer(index, index) + (s.size - 1) % 2]


def is_admissible(moments: ArrayLike, support: str = "positive") -> jax.Array:
    """Whether s_0..s_n is inside the moment space, and not on its boundary (Thesis 2.4, 2.11).

    `support` is "positive" for [0, ∞), "unit" for [0, 1] or "real". A difference is positive
    only if it exceeds 1e-10 of the terms subtracted, so that rounding cannot pass for a pivot.

    >>> with jax.enable_x64(True):
    ...     bool(is_admissible([1, 1, 2, 6])), bool(is_admissible([1, 0.1, 0.01]))
    (True, False)
    """
    if support not in ("positive", "unit", "real"):
        raise unknown("support", support, ["positive", "unit", "real"])
    s = as_vector(moments, "moments", 2)
    if support == "real":
        recurrence = moments_to_recurrence(s)
        return (s[0] > 0) & jnp.all(recurrence[1::2] > 0) & jnp.all(jnp.isfinite(recurrence))
    inside = (s[0] > 0) & jnp.all(moments_to_pseudo(s) > 0)
    if support == "unit":
        # The upper Hankel matrices are the lower ones of the measure (1 - x) dμ.
        differences = add(s[:-1], -s[1:], jnp.zeros(()), TOLERANCE)
        inside &= is_admissible(differences) if s.size > 2 else differences[0] > 0
    return inside
