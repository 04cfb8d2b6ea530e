"""Mixing distributions: of a class's rate, or under binomial sampling of its probability."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from jaxest.common import InputError
from jaxest.data import Floats


@dataclass(frozen=True)
class Recorded:
    """What a sweep's folder can describe by its fields."""

    def _record(self) -> dict[str, object]:
        values = {option.name: getattr(self, option.name) for option in fields(self)}
        plain = {k: v._record() if isinstance(v, Recorded) else v for k, v in values.items()}
        return {"family": type(self).__name__.lower(), **plain}

    def _check(self, *names: str, positive: bool = True) -> None:
        for name in names:
            value = getattr(self, name)
            finite = isinstance(value, Real) and np.isfinite(float(value))
            if not finite or (positive and value <= 0):
                kind = "a positive number" if positive else "a number"
                raise InputError(f"{type(self).__name__}: {name} must be {kind}, not {value!r}.")
            object.__setattr__(self, name, float(value))


@dataclass(frozen=True)
class Distribution(Recorded):
    """The base of the mixing distributions."""

    def _parts(self) -> list[tuple[float, "Distribution"]]:
        """The weights and members of a mixture, none of them a mixture itself."""
        return [(1.0, self)]

    def _quantile(self, logit: Floats) -> Floats:
        """The quantiles at probabilities given as logits, which keep both tails' digits."""
        raise NotImplementedError

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._quantile(rng.logistic(size=size))


def _from_nearer_end(
    logit: Floats, ppf: Callable[[Floats], Floats], isf: Callable[[Floats], Floats]
) -> Floats:
    return np.where(logit < 0, ppf(special.expit(logit)), isf(special.expit(-logit)))


@dataclass(frozen=True)
class Gamma(Distribution):
    """A gamma distribution, by its shape and its mean."""

    shape: float
    mean: float

    def __post_init__(self) -> None:
        self._check("shape", "mean")

    def _quantile(self, logit: Floats) -> Floats:
        a = self.shape
        ends = lambda u: special.gammaincinv(a, u), lambda s: special.gammainccinv(a, s)
        return self.mean / a * _from_nearer_end(logit, *ends)


@dataclass(frozen=True)
class LogNormal(Distribution):
    """A log-normal distribution, by the mean and the variance of the logarithm."""

    log_mean: float
    log_variance: float

    def __post_init__(self) -> None:
        self._check("log_mean", positive=False)
        self._check("log_variance")

    def _quantile(self, logit: Floats) -> Floats:
        normal = _from_nearer_end(logit, special.ndtri, lambda s: -special.ndtri(s))
        return np.exp(self.log_mean + self.log_variance**0.5 * normal)


@dataclass(frozen=True)
class Beta(Distribution):
    """A beta distribution, with mean a/(a + b)."""

    a: float
    b: float

    def __post_init__(self) -> None:
        self._check("a", "b")

    def _quantile(self, logit: Floats) -> Floats:
        a, b = self.a, self.b
        ends = lambda u: special.betaincinv(a, b, u), lambda s: 1 - special.betaincinv(b, a, s)
        return _from_nearer_end(logit, *ends)


@dataclass(frozen=True)
class Discrete(Distribution):
    """Point masses, of equal weight unless `weights` are given.

    For several populations, a point may be a vector with an entry for each.
    """

    support: Sequence[Any]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        points = checked_numbers(self.support, "Discrete: support", most_axes=2)
        rows = tuple(map(tuple, points.tolist())) if points.ndim == 2 else tuple(points.tolist())
        object.__setattr__(self, "support", rows)
        object.__setattr__(self, "weights", _shares(self.weights, len(rows), "Discrete"))

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.choice(
            checked_numbers(self.support, "Here Discrete's support"), size, p=self.weights
        )


@dataclass(frozen=True)
class Mixed(Distribution):
    """A mixture of distributions, of equal weight unless `weights` are given."""

    components: Sequence[Distribution]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        given = self.components if isinstance(self.components, Sequence) else ()
        if not given or not all(isinstance(each, Distribution) for each in given):
            raise InputError(f"Mixed takes a list of distributions, not {self.components!r}.")
        object.__setattr__(self, "components", tuple(given))
        object.__setattr__(self, "weights", _shares(self.weights, len(given), "Mixed"))

    def _parts(self) -> list[tuple[float, Distribution]]:
        pairs = zip(self.weights or (), self.components, strict=True)
        return [(outer * inner, part) for outer, each in pairs for inner, part in each._parts()]

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        pairs = zip(self.components, rng.multinomial(size, self.weights or ()), strict=True)
        return np.concatenate([each._sample(int(count), rng) for each, count in pairs])

    def _record(self) -> dict[str, object]:
        return {**super()._record(), "components": [each._record() for each in self.components]}


@dataclass(frozen=True)
class Custom(Distribution):
    """Your own distribution: a frozen one of `scipy.stats`, or a vectorised quantile function."""

    law: Any

    def __post_init__(self) -> None:
        if not (hasattr(self.law, "ppf") or callable(self.law)):
            raise InputError(
                f"Custom takes a scipy.stats distribution or a quantile function, not {self.law!r}."
            )
        values = self._quantile(np.linspace(-15, 15, 61))
        if values.shape != (61,) or not (values[0] >= 0 and (np.diff(values) >= 0).all()):
            raise InputError("Custom: the quantiles must be rising numbers, none of them negative.")

    def _quantile(self, logit: Floats) -> Floats:
        if hasattr(self.law, "isf"):
            return _from_nearer_end(logit, self.law.ppf, self.law.isf)
        ppf = getattr(self.law, "ppf", self.law)
        return np.asarray(ppf(np.minimum(special.expit(logit), 1 - 2**-53)), np.float64)

    def _record(self) -> dict[str, object]:
        quantiles = self._quantile(np.arange(-12.0, 13.0))
        return {"family": "custom", "quantiles": [f"{value:.9g}" for value in quantiles]}


def checked_numbers(values: object, name: str, most_axes: int = 1) -> Floats:
    try:
        array = np.array(values, np.float64)
    except (TypeError, ValueError):
        array = np.empty(0)
    if not (
        array.size and 1 <= array.ndim <= most_axes and (np.isfinite(array) & (array >= 0)).all()
    ):
        raise InputError(f"{name} must be a list of numbers, none negative, not {values!r}.")
    return array


def _shares(weights: Sequence[float] | None, length: int, owner: str) -> tuple[float, ...]:
    array = (
        np.full(length, 1 / length)
        if weights is None
        else checked_numbers(weights, f"{owner}: weights")
    )
    if len(array) != length or abs(array.sum() - 1) > 1e-9:
        raise InputError(f"{owner}: expected {length} weights that sum to 1, not {weights!r}.")
    return tuple(array.tolist())
