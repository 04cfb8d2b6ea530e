"""The bound b'A⁻¹b by two other routes: Gauss quadrature, and a search on the unseen mass."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxest.common import InputError, loops, unknown
from jaxest.moments._qd import pairs, qd
from jaxest.moments._quadrature import leading_rule
from jaxest.moments._recurrence import chebyshev, pseudo_to_recurrence
from jaxest.moments._vectors import as_vector, divide
from jaxest.numerics import bisect

# The search covers 2^256 times the first bound; 62 halvings of its logarithm reach rounding.
_BRACKET = 2.0**256
_BISECTIONS = 62


def quadrature_bound(
    moments: ArrayLike, order: ArrayLike, algorithm: str = "chebyshev"
) -> jax.Array:
    """o_1 Σ w_i / x_i over the `order`-point Gauss rule of o_1, o_2, ... (Thesis 4.2.3).

    `moments` is o_1..o_2P, of which the first 2 * order are read; `order` may be traced.
    `algorithm`, "chebyshev" or "qd", gives the recurrence coefficients. The order must be
    admissible (see `admissible_bound`): a pivot that is not positive gives NaN.

    >>> with jax.enable_x64(True):
    ...     round(float(quadrature_bound([1, 2, 6, 24], 2)), 9)
    0.666666667
    """
    if algorithm not in ("chebyshev", "qd"):
        raise unknown("algorithm", algorithm, ["chebyshev", "qd"])
    o, known, valid = _leading(moments, order)
    if algorithm == "qd":
        z, defined = qd(o, known, 0.0)
        recurrence = pseudo_to_recurrence(z)
    else:
        recurrence, defined = chebyshev(o, known, 0.0)
    valid &= jnp.all(~known[1:] | (defined & (recurrence > 0)))
    used = known[0::2] & valid
    nodes, weights = leading_rule(recurrence[0::2], jnp.pad(recurrence[1::2], (1, 0)), used)
    bound = o[0] * jnp.sum(weights * divide(jnp.ones(()), nodes, nodes > 0))
    return jnp.where(valid & (nodes[0] > 0), bound, jnp.nan)


def sequential_bound(moments: ArrayLike, order: ArrayLike) -> jax.Array:
    """The least s_0 for which (s_0, o_1, ..., o_(2 order)) has only positive z (Thesis 4.3).

    It is found by bisection, and differentiated implicitly. The arguments are those of
    `quadrature_bound`.

    >>> with jax.enable_x64(True):
    ...     round(float(sequential_bound([1, 2, 6, 24], 2)), 9)
    0.666666667
    """
    o, known, valid = _leading(moments, order)
    z, defined = qd(o, known, 0.0)
    valid &= jnp.all(~known[1:] | (defined & (z > 0)))
    # s_0 changes only the top diagonal of the QD table, and z is the diagonal below it.
    q, e = pairs(jnp.where(known[1:] & valid, z, 1.0))
    used = known[0::2] & valid
    last = jnp.arange(q.size) == jnp.maximum(used.sum() - 1, 0)

    def is_feasible(mass: jax.Array) -> jax.Array:
        """Whether all z are positive for s_0 = mass * o_1; the odd ones follow the even."""
        shift, feasible = 1 / mass, jnp.array(True)
        for k in range(q.size):
            even = q[k] - shift
            feasible &= (even > 0) | ~used[k]
            shift = e[k] * shift / even
        return feasible

    def search(_: Callable, low: jax.Array) -> jax.Array:
        return bisect(is_feasible, low, low * _BRACKET, _BISECTIONS, in_logs=True)[1]

    def last_pivot(mass: jax.Array) -> jax.Array:
        """The last z divided by its shift: it has the same root, and no pole beside it."""

        def step(inverse: jax.Array, row: tuple[jax.Array, ...]) -> tuple[jax.Array, jax.Array]:
            pivot = row[0] * inverse - 1
            return divide(pivot, row[1], row[2]), pivot

        pivots = loops.scan(step, mass, (q, e, used & ~last))[1]
        return jnp.sum(jnp.where(last, pivots, 0.0))

    mass = jax.lax.custom_root(
        last_pivot, 1 / q[0], search, lambda slope, y: y / slope(jnp.ones_like(y))
    )
    return jnp.where(valid & is_feasible(2 * mass), o[0] * mass, jnp.nan)


def _leading(moments: ArrayLike, order: ArrayLike) -> tuple[jax.Array, jax.Array, jax.Array]:
    """An even number of moments, which of them `order` reads, and whether it can."""
    o = as_vector(moments, "moments", 2)
    o = o[: o.size // 2 * 2]
    order = jnp.asarray(order)
    if order.ndim or not jnp.issubdtype(order.dtype, jnp.integer):
        raise InputError(f"order must be one integer, not {order.dtype} of shape {order.shape}.")
    known = jnp.arange(o.size) < 2 * order
    usable = jnp.isfinite(o) & (o > 0)
    valid = (order >= 1) & (order <= o.size // 2) & jnp.all(usable | ~known)
    return jnp.where(known & usable, o, 1.0), known, valid
