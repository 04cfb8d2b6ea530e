"""A user's own law as a method."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, in_float64
from jaxest.data import Batch
from jaxest.methods.contract import Method, check_name
from jaxest.methods.laws._kernel import Family
from jaxest.methods.laws._method import FittedLaw
from jaxest.methods.optimisers import Optimiser, optimiser_for
from jaxest.runtime import blaming, fingerprint, traced_once

# Every round makes a Hessian.
_MOST_PARAMETERS = 200
# A parameter has no effect if it changes the log-probability of none of these counts by so much.
_PROBED, _NO_EFFECT, _MOVED = np.unique(np.geomspace(1, 1e8, 80).round()), 1e-8, 1e-5


def fitted(
    law: Callable[[Any], Any], init: Any, optimizer: Any = None, name: str = "fitted"
) -> Method:
    """Your own law of the counts, fitted by maximum likelihood, as a method like any other.

    The parameters maximise the law's `log_likelihood`, and the size is n (1 + `unseen_odds`)
    (Sanathanan 1977). `interval="profile"` is from the full likelihood of N. `details` has the
    `parameters` in the form of `init`, the `log_likelihood`, the `fitted` frequencies and the
    `steps`. The maximum is the one that is reached from `init`, and a mixture can have others.

    Args:
        law: from a pytree of parameters to one distribution of `jaxest.distributions`, or to a
            numpyro distribution of a count from 0, which is then truncated. Let every real value
            give a valid law, as `exp` and `sigmoid` do. It is traced once, now.
        init: the parameters at which every fit starts; up to 200 numbers in all.
        optimizer: by default "newton", which is the fastest; or "lbfgs", "adam", or any optax
            `GradientTransformation`. As in `mle`, it works on a vector, in coordinates in which
            the loss is nearly round, and a learning rate is a share of the way to the maximum.
        name: what results call it.

    >>> import jaxest
    >>> from jaxest.distributions import ZeroTruncatedPoisson
    >>> method = fitted(lambda log_rate: ZeroTruncatedPoisson(jnp.exp(log_rate)), 0.0)
    >>> round(jaxest.estimate(jaxest.Frequencies([32, 16, 6, 1]), method, replicates=0).size, 1)
    88.5
    """
    check_name(name)
    if not callable(law) or hasattr(law, "log_prob"):
        raise InputError(
            "law must be a function from the parameters to a distribution, such as lambda p: "
            f"ZeroTruncatedPoisson(jnp.exp(p)), not {law!r:.80}."
        )
    optimiser = optimiser_for("newton" if optimizer is None else optimizer, name)
    return _Fitted(_Own.of(law, init), optimiser, name)


@dataclass(frozen=True)
class _Own:
    """A traced law. Two are equal only if they compute the same from the same start."""

    digest: str
    start: tuple[float, ...]
    structure: Any
    shapes: tuple[tuple[int, ...], ...]
    given: Callable[[Any], Any] = field(compare=False, repr=False)
    traced: Callable[[Any], Any] = field(compare=False, repr=False)

    @classmethod
    @in_float64
    def of(cls, given: Callable[[Any], Any], init: Any) -> "_Own":
        init, checked = _as_start(init), _returning_a_law(given)
        with blaming("law(init)", "the parameters"):
            _check_at_the_start(checked(jax.tree.map(jnp.asarray, init)))
        traced = traced_once(checked, (init,), "law(init)", "the parameters")[0]
        leaves, structure = jax.tree.flatten(init)
        start = tuple(np.concatenate([leaf.ravel() for leaf in leaves]).tolist())

        def facts(parameters: Any, counts: jax.Array) -> Any:
            law = checked(parameters)
            return law.log_prob(counts), law.unseen_odds, jnp.asarray(start)

        digest = fingerprint(facts, init, np.ones(2))
        own = cls(digest, start, structure, tuple(leaf.shape for leaf in leaves), given, traced)
        own._check_slopes()
        return own

    def _check_slopes(self) -> None:
        """No fit could leave a plateau, so every parameter must matter at or near the start."""
        from jaxest.distributions import log_chances

        def logs(point: jax.Array) -> jax.Array:
            law = self.law(point)
            found = jnp.append(log_chances(law, jnp.asarray(_PROBED)), jnp.log(law.unseen_odds))
            return jnp.where(jnp.isfinite(found), found, 0.0)

        start, find = np.array(self.start), jax.jit(jax.jacfwd(logs))
        # Equal components of a mixture hide its weights, until they are moved apart.
        moved = start + _MOVED * np.cos(np.arange(len(start)))
        with blaming("jax.jacfwd of the law", "the parameters"):
            here, near = (
                np.abs(find(point)) * np.maximum(abs(start), 1) for point in (start, moved)
            )
        for faults, fault in (
            (~np.isfinite(here[0]), "the law's gradient is not finite in"),
            (~(np.fmax(here, near) > _NO_EFFECT).any(axis=0), "the law does not depend on"),
        ):
            for path, leaf in jax.tree.flatten_with_path(self.parameters(faults))[0]:
                if leaf.any():
                    place = jax.tree_util.keystr(path) + (
                        f"{np.argwhere(leaf)[0]}" if leaf.ndim else ""
                    )
                    raise InputError(f"At its start, {fault} init{place}. Choose another start.")

    def parameters(self, point: Any) -> Any:
        ends = np.cumsum([0, *(np.prod(shape, dtype=int) for shape in self.shapes)])
        pieces = zip(ends, ends[1:], self.shapes, strict=False)
        return self.structure.unflatten([point[a:b].reshape(shape)[()] for a, b, shape in pieces])

    def law(self, point: jax.Array) -> Any:
        return self.traced(self.parameters(point))

    def __reduce__(self) -> tuple[Any, ...]:
        # A trace cannot be pickled, so a Dask worker makes its own.
        return _trace_again, (self.given, self.parameters(np.array(self.start)), self.digest)


@dataclass(frozen=True)
class _Fitted(FittedLaw):
    family: _Own = field(repr=False)
    optimiser: Optimiser
    label: str

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.label

    @property
    def _family(self) -> Family:
        return self.family

    @property
    def _optimiser(self) -> Optimiser:
        return self.optimiser

    def __str__(self) -> str:
        return self.name

    def fingerprint(self, example: Batch) -> str:
        return f"{self.family.digest} {getattr(self.optimiser, 'name', 'newton')}"


def _as_start(init: Any) -> Any:
    def converted(path: Any, leaf: Any) -> np.ndarray:
        place = f"init{jax.tree_util.keystr(path)}"
        if isinstance(leaf, jax.core.Tracer) or np.asarray(leaf).dtype.kind not in "iuf":
            raise InputError(f"{place} must be a plain number or array, not {leaf!r:.80}.")
        if not np.isfinite(values := np.array(leaf, np.float64)).all():
            raise InputError(f"{place} is not finite: {leaf!r:.80}.")
        return values

    init = jax.tree.map_with_path(converted, init)
    if not 0 < (count := sum(leaf.size for leaf in jax.tree.leaves(init))) <= _MOST_PARAMETERS:
        raise InputError(
            f"init has {count:,} numbers, and fitted takes 1 to {_MOST_PARAMETERS}. For a larger "
            "model, run optax on the law's log_likelihood."
        )
    return init


def _returning_a_law(given: Callable[[Any], Any]) -> Callable[[Any], Any]:
    from jaxest.distributions import Law, ZeroTruncated

    def checked(parameters: Any) -> Any:
        law = given(parameters)
        if not hasattr(law, "log_prob"):
            raise InputError(
                "law must return a distribution, such as jaxest.distributions."
                f"ZeroTruncatedPoisson(rate), and it returned {type(law).__name__}."
            )
        if law.batch_shape:
            raise InputError(
                f"law must return one distribution, and it returned a batch of {law.batch_shape}. "
                "For several kinds of classes, use FiniteMixture."
            )
        return law if isinstance(law, Law) else ZeroTruncated(law)

    return checked


def _check_at_the_start(law: Any) -> None:
    from jaxest.distributions import is_valid

    found = jax.jit(lambda law: (is_valid(law), law.log_prob(1), law.unseen_odds))(law)
    if not (found[0] and np.isfinite(found[1:]).all() and found[2] > 0):
        raise InputError(
            f"At init the law is not valid, or misses no class: log P(1) is {found[1]:g}, and the "
            f"unseen odds are {found[2]:g}. Choose another start."
        )


def _trace_again(given: Callable[[Any], Any], init: Any, digest: str) -> _Own:
    if (family := _Own.of(given, init)).digest != digest:
        raise InputError(
            "This law no longer computes what it did when fitted was called. Either a variable "
            "that it uses has changed since, or this is another version of JAX."
        )
    return family
