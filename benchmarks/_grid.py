"""Populations of known size, on a grid of family, size and depth."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import jaxest
from jaxest.simulate import Discrete, Drawn, Setting

SIZES = (100, 1_000, 10_000, 100_000, 1_000_000, 1_000_000_000)
MEANS = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)
OCCASIONS = (5, 20)
SHARES_DRAWN = (0.01, 0.1, 0.3, 0.6, 0.9, 0.999)
FEWEST_DOUBLETONS = 3
# A class with a higher count is given this one.
_MOST = 250
# Normal deviates, at whose quantiles a continuous law is read.
_DEVIATES = np.linspace(-7, 7, 701)


class Family(NamedTuple):
    name: str
    values: Any  # Rates with a mean of 1, or the whole numbers of members of a finite population.
    shares: Any


def kinds(name: str, rates: Any, shares: Any) -> Family:
    shares = np.divide(shares, np.sum(shares))
    return Family(name, np.divide(rates, shares @ rates), shares)


def continuous(name: str, law: Any) -> Family:
    tails = special.ndtr(-np.abs(_DEVIATES))
    rates = np.where(_DEVIATES < 0, law.ppf(tails), law.isf(tails))
    return kinds(name, rates + 1e-300, stats.norm.pdf(_DEVIATES))


def members(name: str, law: Any) -> Family:
    shares = law.pmf(np.arange(1, 2001))
    return Family(name, np.arange(1, 2001), shares / shares.sum())


FAMILIES = (
    kinds("even", [1], [1]),
    kinds("two kinds, 1 to 3", [1, 3], [1, 1]),
    kinds("two kinds, 1 to 8", [1, 8], [4, 1]),
    kinds("three kinds", [1, 3, 9], [5, 3, 2]),
    continuous("gamma 30", stats.gamma(30)),
    continuous("gamma 4", stats.gamma(4)),
    continuous("exponential", stats.expon()),
    continuous("gamma 0.5", stats.gamma(0.5)),
    continuous("log-normal 0.5", stats.lognorm(0.5)),
    continuous("log-normal 1", stats.lognorm(1)),
    continuous("log-normal 1.5", stats.lognorm(1.5)),
    continuous("Pareto 1.5", stats.pareto(1.5)),
    continuous("Pareto 3", stats.pareto(3)),
    continuous("uniform", stats.uniform()),
    continuous("Weibull 1.5", stats.weibull_min(1.5)),
    continuous("inverse Gaussian", stats.invgauss(1)),
)
FINITE_FAMILIES = (
    Family("2 each", np.array([2]), np.ones(1)),
    Family("3 each", np.array([3]), np.ones(1)),
    Family("10 each", np.array([10]), np.ones(1)),
    Family("1 or 10", np.array([1, 10]), np.array([0.9, 0.1])),
    Family("2 or 5", np.array([2, 5]), np.array([0.5, 0.5])),
    members("1 to 7", stats.randint(1, 8)),
    members("Poisson 1", stats.poisson(1)),
    members("Poisson 5", stats.poisson(5)),
    members("geometric", stats.geom(0.2)),
    members("log-series", stats.logser(0.98)),
    members("Zipf 2", stats.zipf(2)),
    members("Zipf 3", stats.zipf(3)),
)


def random_family(rng: Any) -> Family:
    """One to three kinds of classes, each of any shape and spread, up to some 20 times apart."""

    def hump() -> Family:
        spread = np.exp(rng.uniform(np.log(0.2), np.log(2.0 if count == 1 else 1.0)))
        laws = [
            stats.gamma(max(spread**-2, 0.4)),
            stats.lognorm(spread),
            stats.weibull_min(1.3 / spread),
            stats.pareto(1 + 1 / spread),
            stats.invgamma(1 + spread**-2),
            stats.fisk(1 + 1.3 / spread),
            stats.beta(*rng.uniform(0.8, 3, 2)),
            stats.loguniform(1, np.exp(3 * spread)),
        ]
        law = rng.choice([*laws, *laws[:2]])
        return kinds("", [1], [1]) if are_points else continuous("", law)

    count, are_points = rng.choice([1, 1, 1, 2, 2, 3]), rng.random() < 0.25
    humps, places = [hump() for _ in range(count)], np.exp(rng.uniform(0, 3, count))
    shares = rng.dirichlet(np.full(count, 3))
    return kinds(
        "random",
        np.concatenate([each.values * at for each, at in zip(humps, places, strict=True)]),
        np.concatenate([each.shares * of for each, of in zip(humps, shares, strict=True)]),
    )


def random_finite_family(rng: Any) -> Family:
    """The members of a class are its rate, either rounded or drawn from a Poisson law.

    In one population of four, most classes have one member, like keys that are nearly unique.
    """
    family, counts = random_family(rng), np.arange(1, 2001)
    means = family.values * np.exp(rng.uniform(0, 3))
    if rng.random() < 0.5:
        shares = np.bincount(np.clip(means.round(), 1, 2000).astype(int), family.shares, 2001)[1:]
    else:
        shares = family.shares @ stats.poisson.pmf(counts, means[:, None])
    lone = rng.uniform(0.5, 0.97) * (rng.random() < 0.25)
    return Family("random", counts, (1 - lone) * shares / shares.sum() + lone * (counts == 1))


class Cell(NamedTuple):
    family: Family
    size: int
    depth: float  # The mean count, or the share of a finite population that is drawn.
    occasions: int | None = None
    is_finite: bool = False

    def __str__(self) -> str:
        depth = f"{self.depth:.1%} drawn" if self.is_finite else f"mean {self.depth:g}"
        occasions = f", {self.occasions} occasions" if self.occasions else ""
        return f"{self.family.name}, {self.size:,} classes, {depth}{occasions}"

    def chances(self, counts: Any, times: float = 1) -> Any:
        values = self.family.values[:, None]
        if self.is_finite:
            each = stats.binom.pmf(counts, values, min(times * self.depth, 1))
        elif self.occasions:
            chance = -np.expm1(-values * self.depth / self.occasions)
            each = stats.binom.pmf(counts, times * self.occasions, np.maximum(chance, 1e-100))
        else:
            each = stats.poisson.pmf(counts, times * values * self.depth)
        return self.family.shares @ each

    @property
    def is_informative(self) -> bool:
        """A finite population that is nearly all drawn needs no doubletons."""
        doubletons = self.size * self.chances([2])[0]
        return doubletons >= FEWEST_DOUBLETONS or (self.is_finite and self.depth > 0.5)

    def count_shares(self) -> Any:
        """From the count 0. The last stands for all higher ones."""
        chances = self.chances(np.arange(self.occasions or _MOST))
        chances = np.append(chances, max(1 - chances.sum(), 0))
        return chances / chances.sum()

    def setting(self) -> Setting:
        tags = {"family": self.family.name, "mean count": self.depth}
        if self.is_finite:
            function = partial(_drawn_from, self.count_shares(), self.depth)
            return Setting(str(self), function, traced=False, tags=tags)
        rates = self.family.values * self.depth
        values = -np.expm1(-rates / self.occasions) if self.occasions else np.minimum(rates, _MOST)
        return Setting(str(self), Discrete(values, self.family.shares), self.occasions, tags=tags)


def _drawn_from(shares: Any, depth: float, rng: Any, size: int) -> Drawn:
    """The table is drawn at once, so the number of members in all is put to fit it."""
    table = jaxest.Frequencies(rng.multinomial(size, shares)[1:])
    return Drawn(table, population_size=max(round(table.individuals / depth), 1))


def cells(sampling: str, seed: int = 0) -> Iterator[Cell]:
    """Of "counts", "occasions" or "finite". Each of two rows has a random family in each cell."""
    rng, is_finite = np.random.default_rng(seed), sampling == "finite"
    families: Any = FINITE_FAMILIES if is_finite else FAMILIES
    depths = SHARES_DRAWN if is_finite else MEANS
    occasions = OCCASIONS if sampling == "occasions" else [None]
    for family, *place in product([*families, "random A", "random B"], SIZES, depths, occasions):
        if isinstance(family, str):
            drawn = (random_finite_family if is_finite else random_family)(rng)
            cell = Cell(drawn._replace(name=family), *place, is_finite)
        else:
            cell = Cell(family, *place, is_finite)
        if cell.is_informative:
            yield cell
