"""The two standard laws of abundance."""

from dataclasses import dataclass
from typing import Any, ClassVar

import jax

from jaxest.common import Status
from jaxest.data import Stack, namespace
from jaxest.methods.contract import Problem, UnusableError
from jaxest.methods.laws._kernel import Family
from jaxest.methods.laws._method import FittedLaw


@dataclass(frozen=True)
class _Gamma:
    start: ClassVar[tuple[float, ...]] = (0.0, 0.0)

    def parameters(self, point: Any) -> dict[str, Any]:
        # In these coordinates the paths to the Poisson and to the log-series are both straight.
        scale, k = namespace(point).exp(point)
        return {"mean": scale * k / (1 + k), "concentration": k}

    def law(self, point: jax.Array) -> Any:
        from jaxest.distributions import ZeroTruncatedNegativeBinomial

        return ZeroTruncatedNegativeBinomial(**self.parameters(point))


@dataclass(frozen=True)
class _LogNormal:
    start: ClassVar[tuple[float, ...]] = (0.0, 0.0)

    def parameters(self, point: Any) -> dict[str, Any]:
        return {"loc": point[0], "scale": namespace(point).exp(point[1])}

    def law(self, point: jax.Array) -> Any:
        from jaxest.distributions import ZeroTruncatedPoissonLogNormal

        return ZeroTruncatedPoissonLogNormal(**self.parameters(point))


@dataclass(frozen=True)
class _OfRates(FittedLaw):
    takes: ClassVar[str] = "Poisson"

    def prepare_frequencies(self, stack: Stack) -> Problem:
        if stack.binomial:
            raise UnusableError(
                Status.NOT_APPLICABLE,
                f"{self} is a law of Poisson counts, and these are counts of occasions.",
                "Use ensemble, or fit a law such as numpyro's BetaBinomial with methods.fitted.",
            )
        return super().prepare_frequencies(stack)


@dataclass(frozen=True)
class NegativeBinomial(_OfRates):
    """Rates from a gamma distribution (Fisher, Corbet and Williams 1943).

    The zero-truncated negative binomial is fitted by maximum likelihood, and the size is
    n/(1 - P(0)). Where the counts vary no more than a Poisson's, it is that of `poisson`. Where
    Fisher's log-series fits better than any gamma, the status is boundary. `details` has the
    `parameters`, `mean` and `concentration`, the `log_likelihood` and the `fitted` frequencies.
    """

    name: ClassVar[str] = "negative-binomial"
    _family: ClassVar[Family] = _Gamma()


@dataclass(frozen=True)
class PoissonLogNormal(_OfRates):
    """Rates from a log-normal distribution (Bulmer 1974).

    The zero-truncated Poisson log-normal is fitted by maximum likelihood, and the size is
    n/(1 - P(0)). Where the counts vary no more than a Poisson's, it is that of `poisson`. Where a
    power law fits better than any log-normal, the status is boundary. `details` has the
    `parameters`, `loc` and `scale`, the `log_likelihood` and the `fitted` frequencies.
    """

    name: ClassVar[str] = "poisson-log-normal"
    _family: ClassVar[Family] = _LogNormal()
