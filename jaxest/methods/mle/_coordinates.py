"""Three unconstrained coordinates for one moment space (Catenacci's thesis, section 3.4)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp

from jaxest.moments import pseudo_to_canonical, pseudo_to_recurrence


@dataclass(frozen=True)
class Coordinates:
    """log z, the logs of the recurrence coefficients, or logits of canonical moments."""

    kind: str
    bound: float  # The end u of the support [0, u], for "compact".

    def encode(self, z: jax.Array) -> jax.Array:
        if self.kind == "compact":
            # Each c is below 1/2 if every z is below u/4.
            canonical = pseudo_to_canonical(jnp.minimum(z / self.bound, 0.24))
            return jnp.log(canonical) - jnp.log1p(-canonical)
        return jnp.log(pseudo_to_recurrence(z) if self.kind == "recurrence" else z)

    def to_chart(self, point: jax.Array, used: jax.Array) -> jax.Array:
        """The coordinates in which a step is straight.

        Positive a and b do not keep a measure on [0, ∞), and the region that does is too thin
        near its boundary for a straight step. So steps in a and b follow straight lines in log z.
        """
        return _from_recurrence(point, used) if self.kind == "recurrence" else point

    def from_chart(self, point: jax.Array) -> jax.Array:
        return self.encode(jnp.exp(point)) if self.kind == "recurrence" else point

    def decode(self, point: jax.Array, used: jax.Array) -> tuple[jax.Array, jax.Array]:
        """z at a point of the chart, and the log of the product of the Hankel determinants."""
        left = used.sum() - jnp.arange(len(point))
        barrier: jax.Array | float = 0.0
        log_z = point
        if self.kind == "compact":
            complement = jax.nn.log_sigmoid(-point)
            log_z = (
                jnp.log(self.bound) + jax.nn.log_sigmoid(point) + jnp.append(0.0, complement[:-1])
            )
            barrier = jnp.sum(jnp.where(used, complement, 0.0))
        log_z = jnp.where(used, log_z, 0.0)
        return jnp.exp(log_z), jnp.sum(left * log_z) + barrier


def _from_recurrence(point: jax.Array, used: jax.Array) -> jax.Array:
    """log z from a_k = z_2k + z_2k+1 and b_k = z_2k-1 z_2k."""
    logs = [point[0]]
    for k in range(1, len(point)):
        if k % 2:
            logs.append(point[k] - logs[-1])
        else:
            logs.append(
                point[k] + jnp.log(-jnp.expm1(jnp.where(used[k], logs[-1] - point[k], -1.0)))
            )
    return jnp.stack(logs)
