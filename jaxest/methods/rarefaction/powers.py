"""What one class adds to a sum of powers, for an order q other than 0, 1 and 2."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, gammasgn

from jaxest.methods.rarefaction.hypergeometric import log_rising

# A count's probabilities are summed at so many steps below and above its mean.
_BELOW, _ABOVE = 32, 48
# The trapezoid rule in log s for the unseen part.
_STEP = 1 / 4
_NODES = np.exp(np.arange(-50, 5.5, _STEP))


def mean_powers(
    orders: tuple[float, ...], total: jax.Array, count: jax.Array, drawn: jax.Array, unit: jax.Array
) -> jax.Array:
    """E (Y/unit)^q with a row an order, where Y of the class are drawn.

    A step is 1 or at most two thirds of a standard deviation. The terms are so smooth that the
    sum is then exact to rounding, at a cost that does not depend on the counts.
    """
    mean, others = count * drawn / total, total - count - drawn
    variance = jnp.maximum(mean * (1 - count / total) * (1 - drawn / total), 0)
    step = jnp.maximum(jnp.floor(jnp.sqrt(jax.lax.stop_gradient(variance)) / 1.5), 1)
    centre = jnp.maximum(jnp.floor(mean), jnp.ceil(-others - 1e-9))
    # A power moves the largest term up by at most q.
    steps = np.arange(-_BELOW, _ABOVE + math.ceil(max(orders)) + 1.0)
    shift = steps.reshape(-1, *[1] * mean.ndim) * step[None]
    # The probability is inversely as the factorials of the four cells of a table.
    cells = 1 + jnp.stack([centre, count - centre, drawn - centre, others + centre])[:, None]
    signs = np.array([1.0, -1, -1, 1]).reshape(4, *[1] * shift.ndim)
    possible = jnp.all(cells + signs * shift[None] > 0, axis=0)
    shift = jnp.where(possible, shift, 0.0)
    weights = possible * jnp.exp(-log_rising(cells, signs * shift[None]).sum(axis=0))
    weights /= weights.sum(axis=0, keepdims=True)
    y = centre[None] + shift
    logs, weights = jnp.log(jnp.maximum(y, 1) / unit[None]), weights * (y > 0)
    return jax.lax.map(lambda q: jnp.sum(weights * jnp.exp(q * logs), axis=0), np.array(orders))


def falling_powers(q: np.ndarray, count: jax.Array, unit: jax.Array) -> jax.Array:
    """Γ(count + 1)/Γ(count + 1 - q), over unit^q.

    Its ratio to that of the total is the sum of Chao and Jost (2015, equation 7) in closed form.
    """
    count, left = count + 0 * q, count + 1 - q
    vanishes = (count == 0) | ((left <= 0) & (left == jnp.floor(left)))
    positive, negative = jnp.where(left > 0, left, 1.0), jnp.where((left > 0) | vanishes, 0.5, left)
    logs = jnp.where(left > 0, log_rising(positive, q), gammaln(count + 1) - gammaln(negative))
    return jnp.where(vanishes, 0.0, gammasgn(negative) * jnp.exp(logs - q * jnp.log(unit)))


def unseen_power(q: np.ndarray, total: jax.Array, decay: jax.Array, unit: jax.Array) -> jax.Array:
    """What each singleton adds for the unseen, in the scale of (count/unit)^q. `q` is a column.

    The published difference loses every digit. It equals sin(πq)/(πT) times
    ∫ exp(-(T + 1 - q)s) (1 - exp(-s))^(q - 1)/(exp(λ) - exp(-s)) ds, which loses none.
    """
    s = _NODES[None] / jnp.maximum(total + 1 - q, 1e-3)
    logs = (q - 1) * jnp.log(-jnp.expm1(-s) * total / unit) - _NODES[None]
    heights = s * jnp.exp(logs) / (jnp.expm1(jnp.minimum(decay, 100.0)) - jnp.expm1(-s))
    # Below the first node the heights fall as a geometric series.
    area = _STEP * (heights.sum(axis=1) + heights[:, 0] / jnp.expm1(_STEP * q[:, 0]))
    sine = jnp.where(q == jnp.round(q), 0.0, jnp.sin(np.pi * q))[:, 0]
    return sine / np.pi * area / unit
