"""Counts given that they are not 0.

Each is drawn with no rejection: first the time of the first sighting, given that there is one, and
then the sightings after it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist
from numpyro.distributions import constraints
from numpyro.distributions.util import validate_sample

from jaxest.common import InputError, as_float64, loops, our_rules
from jaxest.distributions._law import Law, Shape, broadcast_together
from jaxest.distributions._poisson import poisson
from jaxest.likelihoods import log_beta_ratio, log_gamma_ratio, log_unseen, zero_truncated
from jaxest.pytrees import is_known
from jaxest.resampling import binomial

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import ArrayLike, Float, Int, PRNGKeyArray


class Truncation(Law):
    """A subclass describes the count before its truncation."""

    support = constraints.positive_integer

    @property
    def unseen_odds(self) -> Float[Array, "*batch"]:
        """P(0)/(1 - P(0)) before the truncation."""
        with our_rules():
            logs = self._log_unseen()
            return jnp.broadcast_to(jnp.exp(logs) / -jnp.expm1(logs), self.batch_shape)

    @property
    def mean(self) -> Float[Array, "*batch"]:
        with our_rules():
            return self._moments()[0] * (1 + self.unseen_odds)

    @property
    def variance(self) -> Float[Array, "*batch"]:
        with our_rules():
            mean, variance = self._moments()
            return self.mean * (variance / mean - mean * self.unseen_odds)

    def sample(self, key: PRNGKeyArray, sample_shape: Shape = ()) -> Int[Array, "*sample"]:
        first, rest = jax.random.split(key)
        with our_rules():
            # The log of the chance of no sighting until the first.
            shares = jax.random.uniform(first, sample_shape + self.batch_shape, float)
            waited = jnp.log1p(shares * jnp.expm1(self._log_unseen()))
            return 1 + self._after_the_first(rest, waited)

    @validate_sample
    def log_prob(self, value: ArrayLike) -> Float[Array, "*values"]:
        with our_rules():
            counts = as_float64(value, "value")  # type: ignore[arg-type]
            possible = self.support(counts)
            # An impossible count is masked on the way in too, which keeps gradients finite.
            return jnp.where(possible, self._log_prob(jnp.where(possible, counts, 1.0)), -jnp.inf)

    def _chance_below(self, count: Array) -> Array:
        """From whichever tail is the smaller before the truncation, and so keeps its digits."""
        below = self._log_side(count, above=False)
        is_smaller = jnp.exp(below) < (1 + self.unseen_odds) / 2
        from_below = jnp.exp(jnp.where(is_smaller, below, 0.0)) - self.unseen_odds
        return jnp.where(is_smaller, from_below, -jnp.expm1(self._log_tail(count)))

    def _log_tail(self, count: Array) -> Array:
        return self._log_side(count, above=True)

    def _log_side(self, count: Array, above: bool) -> Array:
        """The log of P(X ≥ count), or else of P(X < count), over P(X > 0)."""
        raise NotImplementedError

    def _log_unseen(self) -> Array:
        raise NotImplementedError

    def _moments(self) -> tuple[Array, Array]:
        """The mean and the variance."""
        raise NotImplementedError

    def _log_prob(self, counts: Array) -> Array:
        raise NotImplementedError

    def _after_the_first(self, key: Array, waited: Array) -> Array:
        raise NotImplementedError


class ZeroTruncatedPoisson(Truncation):
    """P(j) = λ^j/(j! (exp(λ) - 1)) for j ≥ 1.

    Args:
        rate: λ, the mean before the truncation.

    >>> with jax.enable_x64(True):
    ...     print(round(float(jnp.exp(ZeroTruncatedPoisson(1.0).log_prob(1))), 4))
    0.582
    """

    arg_constraints: ClassVar[dict[str, Any]] = {"rate": constraints.positive}

    def __init__(
        self, rate: Float[ArrayLike, "*batch"], *, validate_args: bool | None = None
    ) -> None:
        (self.rate,), shape = broadcast_together(rate=rate)
        super().__init__(shape, validate_args=validate_args)

    def _log_unseen(self) -> Array:
        return log_unseen(self.rate)

    def _moments(self) -> tuple[Array, Array]:
        return self.rate, self.rate

    def _log_prob(self, counts: Array) -> Array:
        return zero_truncated(counts, self.rate)

    def _log_side(self, count: Array, above: bool) -> Array:
        return jnp.log(count) + self._log_prob(count) + log_gamma_ratio(count, self.rate, above)

    def _after_the_first(self, key: Array, waited: Array) -> Array:
        return poisson(key, jnp.maximum(self.rate + waited, 0.0))


class ZeroTruncatedNegativeBinomial(Truncation):
    """A Poisson count whose rate is gamma, given that it is not 0.

    P(j) ∝ Γ(k + j)/j! (μ/(k + μ))^j for j ≥ 1. The arguments are those of numpyro's
    `NegativeBinomial2`. It keeps its digits as k grows and the count becomes Poisson.

    Args:
        mean: μ, the mean before the truncation. It is kept as `rate`, since `mean` is that after.
        concentration: k, the gamma's shape; 1 gives the geometric distribution.
        rate: μ, under the name by which `get_args` gives it.

    >>> with jax.enable_x64(True):
    ...     print(round(float(jnp.exp(ZeroTruncatedNegativeBinomial(1.0, 1.0).log_prob(2))), 4))
    0.25
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "rate": constraints.positive,
        "concentration": constraints.positive,
    }

    def __init__(
        self,
        mean: Float[ArrayLike, "*#batch"] | None = None,
        concentration: Float[ArrayLike, "*#batch"] | None = None,
        *,
        rate: Float[ArrayLike, "*#batch"] | None = None,
        validate_args: bool | None = None,
    ) -> None:
        if concentration is None or (mean is None) == (rate is None):
            raise InputError("A negative binomial needs one mean and one concentration.")
        mean = rate if mean is None else mean
        parameters, shape = broadcast_together(mean=mean, concentration=concentration)
        self.rate, self.concentration = parameters
        super().__init__(shape, validate_args=validate_args)

    def _log_unseen(self) -> Array:
        return log_unseen(self.rate, 1 / self.concentration)

    def _moments(self) -> tuple[Array, Array]:
        return self.rate, self.rate + self.rate**2 / self.concentration

    def _log_prob(self, counts: Array) -> Array:
        return zero_truncated(counts, self.rate, 1 / self.concentration)

    def _log_side(self, count: Array, above: bool) -> Array:
        k = self.concentration
        ratio = log_beta_ratio(count, count + k, jnp.log(self.rate / k), above)
        return jnp.log(count) + self._log_prob(count) + ratio

    def _after_the_first(self, key: Array, waited: Array) -> Array:
        """A first sighting at the time t leaves the rate a gamma, with one more in its shape."""
        k, keys = self.concentration, jax.random.split(key)
        time = jnp.expm1(-waited / k) * k / self.rate
        own, shape = loops.alike(keys[0], k + 1)
        rates = jax.random.gamma(own, shape, waited.shape) / (k / self.rate + time)
        return poisson(keys[1], rates * jnp.maximum(1 - time, 0.0))


class ZeroTruncatedBinomial(Truncation):
    """P(j) = C(M, j) p^j (1 - p)^(M - j)/(1 - (1 - p)^M) for j from 1 to M.

    Args:
        total_count: M, the number of occasions.
        probs: p, the chance of a sighting on each; above 0.

    >>> with jax.enable_x64(True):
    ...     print(round(float(jnp.exp(ZeroTruncatedBinomial(2, 0.5).log_prob(2))), 4))
    0.3333
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "total_count": constraints.positive_integer,
        "probs": constraints.unit_interval,
    }

    def __init__(
        self,
        total_count: Int[ArrayLike, "*#batch"],
        probs: Float[ArrayLike, "*#batch"],
        *,
        validate_args: bool | None = None,
    ) -> None:
        parameters, shape = broadcast_together(total_count=total_count, probs=probs)
        self.total_count, self.probs = parameters
        if is_known(total_count):  # It stays so within a trace, where a support is enumerated.
            self.total_count = np.asarray(total_count, float).reshape(parameters[0].shape)  # type: ignore[assignment]
        super().__init__(shape, validate_args=validate_args)

    @constraints.dependent_property(is_discrete=True, event_dim=0)
    def support(self) -> Any:
        return constraints.integer_interval(1, self.total_count)

    def _log_unseen(self) -> Array:
        return self.total_count * jnp.log1p(-self.probs)

    def _moments(self) -> tuple[Array, Array]:
        mean = self.total_count * self.probs
        return mean, mean * (1 - self.probs)

    def _log_prob(self, counts: Array) -> Array:
        whole = dist.BinomialProbs(self.probs, self.total_count, validate_args=False)
        logs = whole.log_prob(counts) - jnp.log(-jnp.expm1(self._log_unseen()))
        return jnp.where(self.probs > 0, logs, jnp.nan)

    def _log_side(self, count: Array, above: bool) -> Array:
        p = jnp.minimum(self.probs, 1 - 2**-53)  # So that its odds are finite.
        pmf = ZeroTruncatedBinomial(self.total_count, p, validate_args=False)._log_prob(count)
        ratio = log_beta_ratio(count, self.total_count + 1, jnp.log(p) - jnp.log1p(-p), above)
        return jnp.log(count) + jnp.log1p(-p) + pmf + ratio

    def _after_the_first(self, key: Array, waited: Array) -> Array:
        missed = jnp.floor(waited / jnp.log1p(-self.probs))
        left = jnp.maximum(self.total_count - 1 - missed, 0.0)
        streams = jax.random.bits(key, left.shape, jnp.uint64)
        return binomial(streams, left, self.probs).astype(jnp.int64)
