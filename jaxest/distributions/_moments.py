"""The law that some moments give."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist
from numpyro.distributions import constraints
from numpyro.distributions.util import validate_sample

from jaxest.common import InputError, as_float64, loops, our_rules
from jaxest.data import integer
from jaxest.distributions._law import (
    Law,
    Shape,
)
from jaxest.likelihoods import series_coefficients

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import ArrayLike, Float, Int, PRNGKeyArray

# Above this a factorial overflows.
_MOST_TERMS = 170


class MomentModel(Law):
    """P(j) ∝ s_j/j! for j from 1 to T, or C(M, j) s_j on M occasions.

    It is the model of the methods `mle` and `bayes`, for the classes seen up to T times
    (Catenacci's thesis, equation 3.12). It is a mixture only if s are the moments of some
    distribution, which `jaxest.moments.pseudo_to_moments` makes from positive numbers.

    Args:
        moments: s_0 .. s_T along the last axis, at any scale. The counts say nothing of s_0,
            except through the prior that ties it to the others.
        occasions: M, a plain number; None for Poisson sampling.

    >>> import jax
    >>> with jax.enable_x64(True):
    ...     print(round(float(jnp.exp(MomentModel([1.0, 1, 1]).log_prob(2))), 4))
    0.3333
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "moments": constraints.independent(constraints.positive, 1),
        "occasions": constraints.dependent,
    }
    pytree_data_fields, pytree_aux_fields = ("moments",), ("occasions",)
    _own_axes = 1

    def __init__(
        self,
        moments: Float[ArrayLike, "*batch terms"],
        occasions: int | None = None,
        *,
        validate_args: bool | None = None,
    ) -> None:
        self.moments = as_float64(moments, "moments")  # type: ignore[arg-type]
        if self.moments.ndim < 1 or self.moments.shape[-1] < 2:
            raise InputError(
                f"moments holds s_0 .. s_T along its last axis, not the shape {self.moments.shape}."
            )
        integer(self._terms, "T, the last of the moments,", 1, _MOST_TERMS)
        self.occasions = occasions and integer(occasions, "occasions", self._terms)
        super().__init__(self.moments.shape[:-1], validate_args=validate_args)

    @constraints.dependent_property(is_discrete=True, event_dim=0)
    def support(self) -> Any:
        return constraints.integer_interval(1, self._terms)

    @property
    def unseen_odds(self) -> Float[Array, "*batch"]:
        """For each class seen up to T times."""
        return self._masses[..., 0] / self._masses[..., 1:].sum(axis=-1)

    @property
    def mean(self) -> Float[Array, "*batch"]:
        return self._less_one.probs @ np.arange(1.0, self._terms + 1)

    @property
    def variance(self) -> Float[Array, "*batch"]:
        return self._less_one.probs @ np.arange(1.0, self._terms + 1) ** 2 - self.mean**2

    def sample(self, key: PRNGKeyArray, sample_shape: Shape = ()) -> Int[Array, "*sample"]:
        with our_rules():
            key = loops.alike(key, self.moments)[0]
            return 1 + self._less_one.sample(key, sample_shape)

    @validate_sample
    def log_prob(self, value: ArrayLike) -> Float[Array, "*values"]:
        with our_rules():
            counts = jnp.asarray(value)
            possible = self.support(counts)
            logs = self._less_one.log_prob(jnp.where(possible, counts - 1, 0).astype(int))
            return jnp.where(possible, logs, -jnp.inf)

    def _log_tail(self, count: Array) -> Array:
        return jnp.log(self._share(jnp.arange(1, self._terms + 1) >= count[..., None]))

    def _chance_below(self, count: Array) -> Array:
        return self._share(jnp.arange(1, self._terms + 1) < count[..., None])

    def _share(self, chosen: Array) -> Array:
        return jnp.sum(self._less_one.probs * chosen, axis=-1)

    @property
    def _terms(self) -> int:
        return self.moments.shape[-1] - 1

    @property
    def _masses(self) -> Array:
        with our_rules():
            return self.moments * series_coefficients(self._terms, self.occasions)

    @property
    def _less_one(self) -> Any:
        return dist.CategoricalLogits(jnp.log(self._masses[..., 1:]), validate_args=False)
