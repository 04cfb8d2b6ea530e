"""Ways of sampling under which classes or sightings are not independent."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit, softmax

from jaxest.common import InputError
from jaxest.data import Profiles
from jaxest.populations._distributions import Distribution, Recorded, checked_numbers
from jaxest.populations._drawn import Drawn

_MOST_LISTS = 16


@dataclass(frozen=True)
class Scheme(Recorded):
    """A setting's function that a sweep's folder and a TOML file can describe."""

    def __call__(self, rng: np.random.Generator, size: int) -> Any:
        raise NotImplementedError

    def _check_chances(self, most: int) -> None:
        chances = checked_numbers(self.chances, f"{type(self).__name__}: chances")  # type: ignore[attr-defined]
        if not (2 <= len(chances) <= most and ((chances > 0) & (chances < 1)).all()):
            raise InputError(f"{type(self).__name__} takes 2 to {most} chances between 0 and 1.")
        object.__setattr__(self, "chances", tuple(chances.tolist()))

    def _check_distribution(self, name: str) -> None:
        if not isinstance(value := getattr(self, name), Distribution):
            raise InputError(f"{type(self).__name__}: {name} is a distribution, not {value!r}.")


@dataclass(frozen=True)
class Lists(Scheme):
    """Lists of which every two have one odds ratio.

    Args:
        chances: of being on each list, for a unit that is on no other.
        odds_ratio: above 1 the lists attract each other, and below 1 they avoid each other.
    """

    chances: Sequence[float]
    odds_ratio: float = 1.0

    def __post_init__(self) -> None:
        self._check_chances(_MOST_LISTS)
        self._check("odds_ratio")

    def __call__(self, rng: np.random.Generator, size: int) -> Profiles:
        patterns = np.indices((2,) * len(self.chances)).reshape(len(self.chances), -1).T
        pairs = patterns.sum(axis=1) * (patterns.sum(axis=1) - 1) / 2
        shares = softmax(patterns @ logit(self.chances) + pairs * np.log(self.odds_ratio))
        return Profiles.from_matrix(patterns, 1, frequencies=rng.multinomial(size, shares))


@dataclass(frozen=True)
class Captures(Scheme):
    """Capture histories, in which all else is added to the log odds of an occasion's chance.

    Args:
        chances: of a first capture on each occasion, for the average unit.
        spread: the standard deviation of a normal term of each unit's own.
        response: the term once a unit has been caught. It is negative if they are trap-shy.
        effects: those of the standard normal covariates x1, x2, ..., which an `Analysis` sees.
        column: the stem of the columns' names. With "list" they have no order in time.
    """

    chances: Sequence[float]
    spread: float = 0.0
    response: float = 0.0
    effects: Sequence[float] = ()
    column: str = "occasion"

    def __post_init__(self) -> None:
        self._check_chances(1_000)
        self._check("spread", "response", positive=False)
        effects = np.ravel(self.effects)
        if effects.dtype.kind not in "iuf" or not np.isfinite(effects).all():
            raise InputError(f"Captures: effects must be numbers, not {self.effects!r}.")
        object.__setattr__(self, "effects", tuple(effects.astype(float).tolist()))

    def __call__(self, rng: np.random.Generator, size: int) -> Drawn:
        hidden, *covariates = terms = rng.normal(size=(1 + len(self.effects), size))
        own, caught, columns = [self.spread, *self.effects] @ terms, np.zeros_like(hidden, bool), []
        for log_odds in logit(self.chances):
            columns.append(rng.random(size) < expit(log_odds + own + self.response * caught))
            caught = caught | columns[-1]
        return Drawn(
            np.column_stack(columns),
            covariates={f"x{k}": x for k, x in enumerate(covariates, start=1)} or None,
            names=tuple(f"{self.column}{k + 1}" for k in range(len(columns))),
        )


@dataclass(frozen=True)
class Clumps(Scheme):
    """Individuals that come in clumps of a geometric size.

    Args:
        rates: of the mean number of a class's clumps in the sample.
        clump: the mean number of individuals in one, from 1.
    """

    rates: Distribution
    clump: float = 3.0

    def __post_init__(self) -> None:
        self._check_distribution("rates")
        self._check("clump")
        if self.clump < 1:
            raise InputError(f"Clumps: clump must be 1 or more, not {self.clump}.")

    def __call__(self, rng: np.random.Generator, size: int) -> Drawn:
        rates = self.rates._sample(size, rng)
        first = rng.exponential(size=size) / np.maximum(rates, 1e-300)
        clumps = (first <= 1) + rng.poisson(rates * np.maximum(1 - first, 0))
        others = rng.negative_binomial(np.maximum(clumps, 1), 1 / self.clump) * (clumps > 0)
        return Drawn(clumps + others, self.clump * rates, first)


@dataclass(frozen=True)
class Finite(Scheme):
    """A share of a finite population, drawn without replacement.

    Args:
        members: of the mean number of a class's members. It has one, and a Poisson number more.
        share: the chance that a member is drawn.
        told: whether the methods are told the population size.
    """

    members: Distribution
    share: float = 0.5
    told: bool = True

    def __post_init__(self) -> None:
        self._check_distribution("members")
        self._check("share")
        if self.share > 1:
            raise InputError(f"Finite: share must be 1 or less, not {self.share}.")

    def __call__(self, rng: np.random.Generator, size: int) -> Drawn:
        members = 1 + rng.poisson(np.maximum(self.members._sample(size, rng) - 1, 0))
        first = rng.beta(1, members)  # The share that has been drawn when a class is first met.
        later = np.maximum(self.share - first, 0) / np.maximum(1 - first, 1e-300)
        counts = (first <= self.share) + rng.binomial(members - 1, later)
        whole = members.sum() if self.told else None
        return Drawn(counts, first_seen=first / self.share, population_size=whole)
