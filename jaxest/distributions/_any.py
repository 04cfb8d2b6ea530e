"""Any of numpyro's counts, given that it is not 0."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING, Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist
from numpyro.distributions import constraints

from jaxest.common import InputError, as_float64, loops, our_rules
from jaxest.distributions._law import Shape, greatest, log_chances
from jaxest.distributions._truncated import Truncation

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import Int, PRNGKeyArray

# A tail is a sum over so many counts, or 1 less such a sum. Each serves if it keeps nine digits.
_SUMMED, _DIGITS = 1_000, 1e-9
_MOST_ATTEMPTS = 100_000


class ZeroTruncated(Truncation):
    """P(j) = P_base(j)/(1 - P_base(0)) for j ≥ 1, for any numpyro distribution of a count.

    The named laws are more exact, and faster. Here a tail is a sum of 1,000 terms, on either side
    of its start, and is NaN where neither sum will do. A draw is repeated until it is not 0, up to
    100,000 times.

    Args:
        base_dist: the count of any class, seen or not. Its support starts at 0.

    >>> with jax.enable_x64(True):
    ...     print(round(float(ZeroTruncated(dist.BetaBinomial(1.0, 1.0, 4)).unseen_odds), 4))
    0.25
    """

    arg_constraints: ClassVar[dict[str, Any]] = {"base_dist": constraints.dependent}
    pytree_data_fields = ("base_dist", "_extent")
    pytree_aux_fields = ("_rank",)

    def __init__(self, base_dist: Any, *, validate_args: bool | None = None) -> None:
        is_count = isinstance(base_dist, dist.Distribution) and not base_dist.event_shape
        least = getattr(base_dist.support, "lower_bound", None) if is_count else None
        if not (isinstance(least, int) and least == 0 and base_dist.is_discrete):
            raise InputError(
                f"ZeroTruncated takes a numpyro count from 0, not {type(base_dist).__name__}."
            )
        for leaf in jax.tree.leaves(base_dist):
            as_float64(leaf, "A parameter of the distribution")
        is_expanded = isinstance(base_dist, dist.ExpandedDistribution)
        self.base_dist = base_dist.base_dist if is_expanded else base_dist
        # An array of the batch's shape, to which `vmap` and `scan` add their axes.
        self._extent, self._rank = jnp.zeros(base_dist.batch_shape), len(base_dist.batch_shape)
        super().__init__(base_dist.batch_shape, validate_args=validate_args)

    @property
    def batch_shape(self) -> Shape:
        return self._extent.shape

    def expand(self, batch_shape: Shape) -> ZeroTruncated:
        new, shape = copy(self), self._batch_with(tuple(batch_shape), "expansion")
        new.base_dist, new._extent, new._rank = self._base, jnp.zeros(shape), len(shape)
        return new

    @constraints.dependent_property(is_discrete=True, event_dim=0)
    def support(self) -> Any:
        most = greatest(self._base)
        return (
            constraints.positive_integer if most is None else constraints.integer_interval(1, most)
        )

    def sample(self, key: PRNGKeyArray, sample_shape: Shape = ()) -> Int[Array, "*sample"]:
        def attempt(state: tuple[Any, ...]) -> tuple[Any, ...]:
            key, own = jax.random.split(state[0])
            drawn = self._base.expand(self.batch_shape).sample(own, sample_shape).astype(int)
            return key, jnp.where(state[1] > 0, state[1], drawn), state[2] + 1

        with our_rules():
            start = key, jnp.zeros(sample_shape + self.batch_shape, int), 0
            return loops.while_loop(
                lambda state: (state[1] == 0).any() & (state[2] < _MOST_ATTEMPTS), attempt, start
            )[1]

    @property
    def _base(self) -> Any:
        """`base_dist`, in line with any axes that `vmap` or `scan` has added or taken."""
        base, added = self.base_dist, self._extent.ndim - self._rank
        if not added:
            return base
        if added < 0 and len(base.batch_shape) < self._rank:
            raise InputError(
                "This law was expanded, so its parameters lack the axis that is mapped."
            )
        gap = range(added, added + self._rank - len(base.batch_shape)) if added > 0 else ()
        base = jax.tree.map(lambda leaf: jnp.expand_dims(leaf, tuple(gap)), base)
        own = (1,) * len(gap) + base.batch_shape[max(-added, 0) :]
        base._batch_shape = self.batch_shape[: max(added, 0)] + own
        return base

    def _log_unseen(self) -> Array:
        return self._base.log_prob(jnp.zeros((), int))

    def _moments(self) -> tuple[Array, Array]:
        return self._base.mean, self._base.variance

    def _log_prob(self, counts: Array) -> Array:
        return self._base.log_prob(counts.astype(int)) - jnp.log(-jnp.expm1(self._log_unseen()))

    def _log_tail(self, count: Array) -> Array:
        logs = log_chances(self, count + self._steps(count))
        above, rest = jax.nn.logsumexp(logs, axis=0), 1 - self._sum_below(count)
        has_ended = logs[-1] < above + np.log(_DIGITS / _SUMMED)
        is_sound = (count <= _SUMMED + 1) & (rest > np.finfo(float).eps / _DIGITS)
        from_below = jnp.where(is_sound, jnp.log(jnp.where(is_sound, rest, 1.0)), np.nan)
        return jnp.where(has_ended, above, from_below)

    def _chance_below(self, count: Array) -> Array:
        return jnp.where(
            count <= _SUMMED + 1, self._sum_below(count), -jnp.expm1(self._log_tail(count))
        )

    def _sum_below(self, count: Array) -> Array:
        counts = 1 + self._steps(count)
        return jnp.sum(jnp.exp(log_chances(self, counts)) * (counts < count), axis=0)

    def _steps(self, count: Array) -> Array:
        rank = max(count.ndim, len(self.batch_shape))
        return jnp.arange(float(_SUMMED)).reshape(-1, *[1] * rank)
