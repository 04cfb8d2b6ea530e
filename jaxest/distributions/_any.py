"""Any of numpyro's counts, given that it is not 0."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist
from numpyro.distributions import constraints
from numpyro.distributions.batch_util import promote_batch_shape

from jaxest.common import InputError, as_float64, loops, our_rules
from jaxest.distributions._law import Shape, greatest, log_chances
from jaxest.distributions._truncated import Truncation

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import Int, PRNGKeyArray

# The counts whose chances are summed for a tail. What they leave of 1 is rounding if it is less.
_SUMMED, _ROUNDING = 1_000, 1e-12
_MOST_ATTEMPTS = 100_000


class ZeroTruncated(Truncation):
    """P(j) = P_base(j)/(1 - P_base(0)) for j ≥ 1, for any numpyro distribution of a count.

    The named laws are more exact, and faster. Here a tail is a sum over the first 1,000 counts, so
    beyond those it is NaN unless they leave nothing. A draw is repeated until it is not 0.

    Args:
        base_dist: the count of any class, seen or not. Its support starts at 0.

    >>> with jax.enable_x64(True):
    ...     print(round(float(ZeroTruncated(dist.BetaBinomial(1.0, 1.0, 4)).unseen_odds), 4))
    0.25
    """

    arg_constraints: ClassVar[dict[str, Any]] = {"base_dist": constraints.dependent}
    pytree_data_fields = ("base_dist",)

    def __init__(self, base_dist: Any, *, validate_args: bool | None = None) -> None:
        is_count = isinstance(base_dist, dist.Distribution) and not base_dist.event_shape
        least = getattr(base_dist.support, "lower_bound", None) if is_count else None
        if not (isinstance(least, int) and least == 0 and base_dist.is_discrete):
            raise InputError(
                f"ZeroTruncated takes a numpyro count from 0, not {type(base_dist).__name__}."
            )
        for leaf in jax.tree.leaves(base_dist):
            as_float64(leaf, "A parameter of the distribution")
        self.base_dist = base_dist
        super().__init__(base_dist.batch_shape, validate_args=validate_args)

    @constraints.dependent_property(is_discrete=True, event_dim=0)
    def support(self) -> Any:
        most = greatest(self.base_dist)
        return (
            constraints.positive_integer if most is None else constraints.integer_interval(1, most)
        )

    def sample(self, key: PRNGKeyArray, sample_shape: Shape = ()) -> Int[Array, "*sample"]:
        def attempt(state: tuple[Any, ...]) -> tuple[Any, ...]:
            key, own = jax.random.split(state[0])
            drawn = self._base.sample(own, sample_shape).astype(int)
            return key, jnp.where(state[1] > 0, state[1], drawn), state[2] + 1

        with our_rules():
            start = key, jnp.zeros(sample_shape + self.batch_shape, int), 0
            return loops.while_loop(
                lambda state: (state[1] == 0).any() & (state[2] < _MOST_ATTEMPTS), attempt, start
            )[1]

    @property
    def _base(self) -> Any:
        return promote_batch_shape(self.base_dist)

    def _log_unseen(self) -> Array:
        return self._base.log_prob(jnp.zeros((), int))

    def _moments(self) -> tuple[Array, Array]:
        return self._base.mean, self._base.variance

    def _log_prob(self, counts: Array) -> Array:
        return self._base.log_prob(counts.astype(int)) - jnp.log(-jnp.expm1(self._log_unseen()))

    def _log_tail(self, count: Array) -> Array:
        return jnp.log(self._sums(count)[1])

    def _chance_below(self, count: Array) -> Array:
        return self._sums(count)[0]

    def _sums(self, count: Array) -> tuple[Array, Array]:
        """P(X < count) and P(X ≥ count)."""
        shape = jnp.broadcast_shapes(count.shape, self.batch_shape)
        counts = jnp.arange(1.0, _SUMMED + 1).reshape(-1, *[1] * len(shape))
        chances = jnp.exp(log_chances(self, counts))
        rest = 1 - chances.sum(axis=0)
        rest = jnp.where(rest > _ROUNDING, jnp.where(count > _SUMMED + 1, np.nan, rest), 0.0)
        below, above = (
            jnp.sum(chances * side, axis=0) for side in (counts < count, counts >= count)
        )
        return below + 0 * rest, above + rest
