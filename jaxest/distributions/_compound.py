"""Distributions that are built from others."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist
from numpyro.distributions import constraints
from numpyro.distributions.util import validate_sample

from jaxest.common import InputError, as_float64, loops, our_rules
from jaxest.distributions._law import (
    Law,
    Shape,
    broadcast_together,
    greatest,
    log_chances,
    ranked,
    with_rank,
)
from jaxest.distributions._moments import MomentModel as MomentModel  # Pickles look for it here.

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import ArrayLike, Float, Int, PRNGKeyArray

# Above this an exponential overflows.
_LARGEST_LOG = 700.0


def _check_truncated(given: Any, name: str) -> None:
    if not hasattr(given, "unseen_odds"):
        raise InputError(
            f"{name} must be a distribution of jaxest.distributions, not {type(given).__name__}. "
            "For a batch, give it arrays of parameters."
        )


def _log_mixed(weights: Array, logs: Array) -> Array:
    """log Σ w exp(logs) along the last axis, with the right slope in a weight of 0."""
    top = jax.lax.stop_gradient(jnp.max(jnp.where(weights > 0, logs, -jnp.inf), axis=-1))
    impossible = jnp.isneginf(top)
    gaps = jnp.minimum(logs - jnp.where(impossible, 0.0, top)[..., None], _LARGEST_LOG)
    return top + jnp.log(jnp.where(impossible, 1.0, jnp.sum(weights * jnp.exp(gaps), axis=-1)))


class OneInflated(Law):
    """A share ω of the classes seen have a count of 1, whatever their rate.

    P(j) = ω [j = 1] + (1 - ω) P_base(j) (Godwin and Böhning 2017). Being seen once deters a second
    sighting, and so changes nothing about the unseen.

    Args:
        base_dist: the count without the inflation.
        gate: ω.

    >>> from jaxest.distributions import ZeroTruncatedBinomial
    >>> with jax.enable_x64(True):
    ...     law = OneInflated(ZeroTruncatedBinomial(2, 0.5), 0.25)
    ...     print(round(float(jnp.exp(law.log_prob(1))), 4))
    0.75
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "base_dist": constraints.dependent,
        "gate": constraints.unit_interval,
    }
    pytree_data_fields = ("base_dist", "gate")

    def __init__(
        self,
        base_dist: Any,
        gate: Float[ArrayLike, "*#batch"],
        *,
        validate_args: bool | None = None,
    ) -> None:
        _check_truncated(base_dist, "base_dist")
        (self.gate, _), shape = broadcast_together(gate=gate, base_dist=base_dist.unseen_odds)
        self.base_dist = with_rank(base_dist, len(shape))
        super().__init__(shape, validate_args=validate_args)

    @constraints.dependent_property(is_discrete=True, event_dim=0)
    def support(self) -> Any:
        return self.base_dist.support

    @property
    def unseen_odds(self) -> Float[Array, "*batch"]:
        """Those of `base_dist`."""
        return jnp.broadcast_to(self.base_dist.unseen_odds, self.batch_shape)

    @property
    def mean(self) -> Float[Array, "*batch"]:
        with our_rules():
            return self.gate + (1 - self.gate) * self.base_dist.mean

    @property
    def variance(self) -> Float[Array, "*batch"]:
        with our_rules():
            between = self.gate * (self.base_dist.mean - 1) ** 2
            return (1 - self.gate) * (self.base_dist.variance + between)

    def sample(self, key: PRNGKeyArray, sample_shape: Shape = ()) -> Int[Array, "*sample"]:
        choice, count = jax.random.split(key)
        with our_rules():
            counts = self.base_dist.expand(self.batch_shape).sample(count, sample_shape)
            return jnp.where(jax.random.uniform(choice, counts.shape, float) < self.gate, 1, counts)

    @validate_sample
    def log_prob(self, value: ArrayLike) -> Float[Array, "*values"]:
        with our_rules():
            logs, is_one = self.base_dist.log_prob(value), jnp.asarray(value) == 1
            parts = jnp.broadcast_arrays(self.gate, jnp.where(is_one, 0.0, -jnp.inf), logs)
            return _log_mixed(jnp.stack([parts[0], 1 - parts[0]], -1), jnp.stack(parts[1:], -1))

    def _log_tail(self, count: Array) -> Array:
        return jnp.log1p(-self.gate) + self.base_dist._log_from(count)

    def _chance_below(self, count: Array) -> Array:
        return self.gate + (1 - self.gate) * self.base_dist.cdf(count - 1)


class FiniteMixture(Law, dist.MixtureSameFamily):
    """P(j) = Σ_k q_k P_k(j), where q_k is the share of component k among the classes seen.

    It is the model of the method `mixture` (Kuhnert et al. 2008), and is numpyro's
    `MixtureSameFamily` with `unseen_odds` added.

    Args:
        weights: q, along the last axis. They are scaled to sum to 1.
        components: one distribution, with the components along the last axis of its batch.

    >>> from jaxest.distributions import ZeroTruncatedPoisson
    >>> with jax.enable_x64(True):
    ...     two = FiniteMixture([0.5, 0.5], ZeroTruncatedPoisson(jnp.log(jnp.array([2.0, 3]))))
    ...     print(round(float(two.unseen_odds), 4))  # Half of 1, and half of 1/2.
    0.75
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "weights": constraints.simplex,
        "components": constraints.dependent,
    }
    pytree_data_fields = ()
    _own_axes = 1

    def __init__(
        self,
        weights: Float[ArrayLike, "*#batch components"],
        components: Any,
        *,
        validate_args: bool | None = None,
    ) -> None:
        _check_truncated(components, "components")
        shares = as_float64(weights, "weights")  # type: ignore[arg-type]
        if not shares.ndim or shares.shape[-1:] != components.batch_shape[-1:]:
            raise InputError(
                f"weights has the shape {shares.shape} and components {components.batch_shape}. "
                "Both need an entry for each component along their last axis."
            )
        shares /= shares.sum(axis=-1, keepdims=True)
        shape = jnp.broadcast_shapes(shares.shape, components.batch_shape)
        shares = ranked(shares, len(shape))
        # numpyro's own constructor refuses a support that has parameters, as a binomial's does.
        self._mixing_distribution = dist.CategoricalProbs(shares, validate_args=False)
        self._component_distribution = with_rank(components, len(shape))
        self._mixture_size = shape[-1]
        dist.Distribution.__init__(self, shape[:-1], validate_args=validate_args)

    @property
    def weights(self) -> Float[Array, "*#batch components"]:
        """q."""
        return self._mixing_distribution.probs

    @property
    def components(self) -> Any:
        """As they were given."""
        return self._component_distribution

    @property
    def mixing_distribution(self) -> Any:
        # The one that is kept has a stale shape after `vmap` or `scan`.
        return dist.CategoricalProbs(self.weights, validate_args=False)

    @constraints.dependent_property(is_discrete=True, event_dim=0)
    def support(self) -> Any:
        if (most := greatest(self.components)) is None:
            return constraints.positive_integer
        return constraints.integer_interval(1, most.max(axis=-1) if np.ndim(most) else most)

    @property
    def unseen_odds(self) -> Float[Array, "*batch"]:
        """Σ_k q_k times the odds of component k."""
        with our_rules():
            each = self.weights * self.components.unseen_odds
            return jnp.sum(each, axis=-1)

    @property
    def mean(self) -> Float[Array, "*batch"]:
        with our_rules():
            return super().mean

    @property
    def variance(self) -> Float[Array, "*batch"]:
        with our_rules():
            return super().variance

    def sample_with_intermediates(self, key: PRNGKeyArray, sample_shape: Shape = ()) -> Any:
        with our_rules():
            key = loops.alike(key, self.weights)[0]
            return super().sample_with_intermediates(key, sample_shape)

    @validate_sample
    def log_prob(self, value: ArrayLike, intermediates: Any = None) -> Float[Array, "*values"]:
        with our_rules():
            return _log_mixed(
                self.weights, log_chances(self.components, jnp.asarray(value)[..., None])
            )

    def _log_tail(self, count: Array) -> Array:
        return _log_mixed(self.weights, self.components._log_from(count[..., None]))

    def _chance_below(self, count: Array) -> Array:
        return jnp.sum(self.weights * self.components.cdf(count[..., None] - 1), axis=-1)
