"""What all of jaxest's distributions share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist
from numpyro.distributions import constraints
from numpyro.distributions.util import promote_shapes

from jaxest.common import InputError, as_float64, loops, our_rules
from jaxest.data import Frequencies, namespace
from jaxest.distributions._poisson import poisson
from jaxest.pytrees import Histogram, checked, histogram, is_known

if TYPE_CHECKING:
    from jax import Array
    from jaxtyping import ArrayLike, Float, Int, PRNGKeyArray

Shape = tuple[int, ...]

# Above this mean a Poisson count would overflow, and is its mean to nine digits.
_MOST_DRAWN = 1e18


class Law(dist.Distribution):
    """The count of a class that was seen.

    A subclass keeps each argument under its name in `arg_constraints`, all with batches of one
    rank. Its batch shape is read from them, and so stays right when `vmap` or `scan` stacks them.
    """

    # The last axes of every argument that are not the batch's.
    _own_axes: ClassVar[int] = 0

    @property
    def unseen_odds(self) -> Float[Array, "*batch"]:
        """The classes missed for each one seen."""
        raise NotImplementedError

    def log_likelihood(self, histogram: Histogram | Frequencies) -> Float[Array, "*batch"]:
        """Σ f_j log P(j), the log-likelihood of a histogram given the number of classes seen.

        The classes of a pooled tail from t have log P(count ≥ t), and padding counts for nothing.
        The law's batch broadcasts against the histogram's, so a law for each of S sites has the
        batch shape (S,). The multinomial coefficient is left out.
        """
        with our_rules():
            table = _as_histogram(histogram)
            batch = self._batch_with(table.frequencies.shape[:-1], "histograms")
            # With the cells along the first axis, they broadcast against any batch.
            counts, frequencies = (
                jnp.moveaxis(ranked(each, len(batch) + 1), -1, 0) for each in table[:2]
            )
            logs = log_chances(self, counts)
            if table.tail is not None:
                logs = jnp.where(counts < table.tail, logs, self._log_from(table.tail))
            is_idle = (counts == 0) | ((frequencies == 0) & jnp.isneginf(logs))
            return jnp.sum(frequencies * jnp.where(is_idle, 0.0, logs), axis=0)

    def cdf(self, value: ArrayLike) -> Float[Array, "*values"]:
        """P(count ≤ value)."""
        with our_rules():
            count = jnp.floor(as_float64(value, "value")) + 1  # type: ignore[arg-type]
            is_inside = self._is_inside(count)
            chance = jnp.clip(self._chance_below(jnp.where(is_inside, count, 1.0)), 0.0, 1.0)
            return jnp.where(is_inside, chance, jnp.where(jnp.isnan(count), np.nan, count > 1))

    def sample_size(
        self, key: PRNGKeyArray, seen: Histogram | ArrayLike, sample_shape: Shape = ()
    ) -> Float[Array, "*sample"]:
        """A draw of N, given the law and the n classes seen. It is whole, but in float64.

        Under the prior 1/N, the number missed is negative binomial with the shape n and the mean
        n `unseen_odds`. One draw for each draw of the law's parameters gives the posterior of N.

        Args:
            seen: n, or the histogram. Its batch broadcasts against the law's.
        """
        with our_rules():
            if isinstance(seen, Histogram | Frequencies):
                seen = _as_histogram(seen).observed
            n, keys = as_float64(seen, "seen"), jax.random.split(key)  # type: ignore[arg-type]
            if is_known(seen) and not (np.asarray(seen) >= 0).all():
                raise InputError("seen must be 0 or more.")
            shape = (*sample_shape, *self._batch_with(n.shape, "numbers seen"))
            own, classes = loops.alike(keys[0], n)
            means = jax.random.gamma(own, classes, shape) * self.unseen_odds
            is_drawn = (means >= 0) & (means < _MOST_DRAWN)
            missed = poisson(keys[1], jax.lax.stop_gradient(jnp.where(is_drawn, means, 0.0)))
            return n + jnp.where(is_drawn, missed, jnp.where(means < 0, np.nan, means))

    @property
    def batch_shape(self) -> Shape:
        shapes = map(_shape_of, self._batched().values())
        return jnp.broadcast_shapes(*(each[: len(each) - self._own_axes] for each in shapes))

    def expand(self, batch_shape: Shape) -> Law:
        """The same law with its arguments broadcast, so that it keeps all that it offers."""
        if tuple(batch_shape) == self.batch_shape:
            return self
        shape, arguments = self._batch_with(tuple(batch_shape), "expansion"), self.get_args()
        for name, value in self._batched().items():
            whole = shape + _shape_of(value)[len(_shape_of(value)) - self._own_axes :]
            is_law = isinstance(value, dist.Distribution)
            arguments[name] = (
                value.expand(whole) if is_law else namespace(value).broadcast_to(value, whole)
            )
        return type(self)(**arguments, validate_args=self._validate_args)

    @property
    def has_enumerate_support(self) -> bool:
        return greatest(self) is not None

    def enumerate_support(self, expand: bool = True) -> Int[Array, "*enumerated"]:
        if (most := greatest(self)) is None or not is_known(most):
            raise NotImplementedError("Only a finite support that is not traced can be enumerated.")
        counts = jnp.arange(1, int(np.max(most)) + 1).reshape(-1, *[1] * len(self.batch_shape))
        return jnp.broadcast_to(counts, (len(counts), *self.batch_shape)) if expand else counts

    def _log_from(self, count: Array) -> Array:
        """log P(X ≥ count), for any whole count."""
        is_inside = self._is_inside(count)
        logs = self._log_tail(jnp.where(is_inside, count, 1.0))
        return jnp.where(is_inside, logs, jnp.where(count > 1, -np.inf, 0.0))

    def _is_inside(self, count: Array) -> Array:
        """Whether some possible counts are below this one, and some are not."""
        most = greatest(self)
        return (count > 1) & (count < np.inf if most is None else count <= most)

    def _log_tail(self, count: Array) -> Array:
        """log P(X ≥ count), for a count within the support."""
        raise NotImplementedError

    def _chance_below(self, count: Array) -> Array:
        """P(X < count), likewise."""
        raise NotImplementedError

    def _batched(self) -> dict[str, Any]:
        return {k: v for k, v in self.get_args().items() if k not in self.pytree_aux_fields}

    def _batch_with(self, other: Shape, name: str) -> Shape:
        try:
            return jnp.broadcast_shapes(self.batch_shape, other)
        except ValueError:
            raise InputError(
                f"The law has the batch shape {self.batch_shape}, and the {name} {other}. They do "
                "not broadcast together."
            ) from None


def _as_histogram(data: Any) -> Any:
    return checked(histogram(data) if isinstance(data, Frequencies) else data, lists_too=False)


def _shape_of(value: Any) -> Shape:
    return value.batch_shape if isinstance(value, dist.Distribution) else jnp.shape(value)


def ranked(array: Array, rank: int) -> Array:
    return array.reshape((1,) * (rank - array.ndim) + array.shape)


def with_rank(law: Any, rank: int) -> Any:
    """With leading axes of length 1 in its batch."""
    shape = (1,) * (rank - len(law.batch_shape)) + law.batch_shape
    return law.expand(shape) if isinstance(law, Law) else law


def greatest(law: Any) -> Any:
    """The highest possible count; None if there is none."""
    return getattr(law.support, "upper_bound", None)


def log_chances(law: Any, counts: ArrayLike) -> Array:
    """`log_prob`, without numpyro's warning of counts that are not possible."""
    possible = law.support(counts)
    return jnp.where(possible, law.log_prob(jnp.where(possible, counts, 1)), -np.inf)


def is_valid(law: Any) -> Array:
    """Whether all its arguments keep their constraints, and those of the laws within it."""
    found = jnp.asarray(True)
    for name, value in law.get_args().items():
        if isinstance(value, dist.Distribution):
            found &= is_valid(value)
        elif not constraints.is_dependent(constraint := law.arg_constraints[name]):
            found &= jnp.all(constraint(value))
    return found


def broadcast_together(**parameters: Any) -> tuple[list[Array], Shape]:
    """The parameters in float64 and of one rank, and their batch shape."""
    arrays = [as_float64(value, name) for name, value in parameters.items()]
    try:
        shape = jnp.broadcast_shapes(*(each.shape for each in arrays))
    except ValueError:
        shapes = " and ".join(f"{n} {a.shape}" for n, a in zip(parameters, arrays, strict=True))
        raise InputError(f"The shapes of {shapes} do not broadcast together.") from None
    return promote_shapes(*arrays), shape
