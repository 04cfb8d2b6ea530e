"""The Poisson log-normal."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import jax
import jax.numpy as jnp
from jax.scipy.special import log_ndtr
from numpyro.distributions import constraints

from jaxest.common import loops, our_rules
from jaxest.distributions._law import Shape, broadcast_together
from jaxest.distributions._truncated import Truncation, ZeroTruncatedPoisson
from jaxest.likelihoods import log_normal_chance, log_normal_seen, log_normal_tail
from jaxest.numerics import bisect

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import ArrayLike, Float, Int, PRNGKeyArray

# A deviate is found within this of the kink, by so many halvings.
_DEVIATIONS, _HALVINGS = 9.0, 50
# A higher rate would overflow its count.
_HIGHEST_RATE = 4e18


class ZeroTruncatedPoissonLogNormal(Truncation):
    """A Poisson count whose rate is log-normal, given that it is not 0 (Bulmer 1974).

    P(j) ∝ E exp(-λ) λ^j/j! for j ≥ 1, where log λ is normal. Its log is right to 1e-9 at any count
    for scales up to 5, and to 1e-6 up to 10.

    Args:
        loc: the mean of log λ.
        scale: its standard deviation.

    >>> with jax.enable_x64(True):
    ...     print(round(float(ZeroTruncatedPoissonLogNormal(0.0, 1.0).unseen_odds), 4))
    0.6175
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "loc": constraints.real,
        "scale": constraints.positive,
    }

    def __init__(
        self,
        loc: Float[ArrayLike, "*#batch"],
        scale: Float[ArrayLike, "*#batch"],
        *,
        validate_args: bool | None = None,
    ) -> None:
        (self.loc, self.scale), shape = broadcast_together(loc=loc, scale=scale)
        super().__init__(shape, validate_args=validate_args)

    @property
    def unseen_odds(self) -> Float[Array, "*batch"]:
        """P(0)/(1 - P(0)) before the truncation."""
        with our_rules():
            return jnp.exp(self._log_prob(jnp.zeros(())))

    def sample(self, key: PRNGKeyArray, sample_shape: Shape = ()) -> Int[Array, "*sample"]:
        """The rate of a class that was seen is drawn by rejection, and then its count.

        The proposal weighs the log-normal by min(λ, 1), so at least 63% are accepted.
        """
        shape = sample_shape + self.batch_shape

        def attempt(state: tuple[Array, ...]) -> tuple[Array, ...]:
            key, rates, is_done = state
            key, own = jax.random.split(key)
            shares = jax.random.uniform(own, (3, *shape), float)
            new = jnp.exp(self.loc + self.scale * self._proposed(*shares[:2]))
            is_refused = shares[2] * jnp.minimum(new, 1.0) > -jnp.expm1(-new)
            return key, jnp.where(is_done, rates, new), is_done | ~is_refused

        with our_rules():
            first, rest = jax.random.split(key)
            start = first, jnp.zeros(shape), jnp.zeros(shape, bool)
            rates = loops.while_loop(lambda state: ~state[2].all(), attempt, start)[1]
            rates = jnp.clip(jax.lax.stop_gradient(rates), 1e-300, _HIGHEST_RATE)
            return ZeroTruncatedPoisson(rates, validate_args=False).sample(rest)

    def _proposed(self, side: Array, share: Array) -> Array:
        """z is standard normal above the rate 1, and below it normal about the scale."""
        loc, scale = jax.lax.stop_gradient((self.loc, self.scale))
        kink = -loc / scale
        odds = loc + scale**2 / 2 + log_ndtr(kink - scale) - log_ndtr(-kink)
        is_below = side < jax.nn.sigmoid(odds)
        end = jnp.where(is_below, kink - scale, -kink)
        # By inversion in logs, since the chance below that end may underflow.
        target = jnp.log1p(-share) + log_ndtr(end)
        low, high = jnp.minimum(end, 0) - _DEVIATIONS, jnp.minimum(end, _DEVIATIONS)
        found = bisect(lambda z: log_ndtr(z) > target, low, high, _HALVINGS)[0]
        return jnp.where(is_below, scale + found, -found)

    def _moments(self) -> tuple[Array, Array]:
        mean = jnp.exp(self.loc + self.scale**2 / 2)
        return mean, mean + mean**2 * jnp.expm1(self.scale**2)

    def _log_prob(self, counts: Array) -> Array:
        logs = log_normal_chance(counts, self.loc, self.scale)
        return logs - log_normal_seen(self.loc, self.scale)

    def _log_side(self, count: Array, above: bool) -> Array:
        logs = log_normal_tail(count, self.loc, self.scale, above)
        return logs - log_normal_seen(self.loc, self.scale)
