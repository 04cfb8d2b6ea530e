"""Tables of known truth from which the posterior's constants are learned, with their fits."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import _grid
import jax
import numpy as np
from _real import TIMES, cases, collections, sampled, thinned
from scipy import stats

import jaxest
from jaxest.data import Stack
from jaxest.methods.ensemble.intensities import ALL_EFFORT, Counts, counts_of
from jaxest.methods.ensemble.intensities._fits import Fits, fit
from jaxest.methods.ensemble.intensities._law import with_marks
from jaxest.methods.ensemble.intensities._rates import typical_log_rates
from jaxest.runtime import select
from jaxest.simulate import settings

SEED = 1
# A table is scored at each of TIMES and at the end, wherever its truth is known.
FURTHER = np.array([*np.subtract(TIMES, 1), ALL_EFFORT])
# Simulated tables come in runs of so many from one population.
RUN = 6
SHARES_SEEN = (0.3, 0.5, 0.7, 0.9)
# A thinned sample keeps so many individuals, and a census has at most this share of singletons.
FEWEST_INDIVIDUALS, CENSUS_SINGLETONS = 350, 0.25
_WIDE_SHARE = 0.04
_UNKNOWN, _BLOCK = [np.nan] * len(TIMES), 16


class Drawn(NamedTuple):
    table: jaxest.Frequencies
    truths: Any  # At each of `FURTHER`; NaN where it is not known.
    left: float | None = None


class Examples(NamedTuple):
    """Each has a row a table."""

    counts: Counts
    fits: Fits
    efforts: Any
    truths: Any


@jax.jit
def _fitted(first: Any, counts: Counts, inverse_occasions: Any) -> tuple[Fits, Any]:
    def one(counts: Counts, inverse_occasions: Any) -> tuple[Fits, Any]:
        efforts = with_marks(FURTHER, typical_log_rates(counts, first)[0], counts, first)
        return fit(counts, inverse_occasions, first, efforts)[0], efforts

    return jax.vmap(one)(counts, inverse_occasions)


def joined(parts: Iterable[Any]) -> Any:
    return jax.tree.map(lambda *each: np.concatenate(each), *parts)


def examples(drawn: Iterable[Drawn], first: int) -> Examples:
    tables, truths, left = zip(*drawn, strict=True)
    counts = joined(counts_of(Stack.of([table])) for table in tables)
    counts = counts._replace(left=None if left[0] is None else np.array(left))
    given = counts, np.array([1 / (table.occasions or np.inf) for table in tables])
    rows = np.arange(len(tables) + -len(tables) % _BLOCK) % len(tables)
    found = joined(_fitted(first, *select(given, each)) for each in rows.reshape(-1, _BLOCK))
    return Examples(counts, *select(found, slice(len(tables))), np.array(truths, float))


def _is_usable(table: jaxest.Frequencies) -> bool:
    return 0 < table[1] < table.observed


@cache
def thinned_collection(name: str) -> list[Drawn]:
    if name not in collections():
        return []
    whole, rng = collections()[name], np.random.default_rng([SEED, *name.encode()])
    found = [
        Drawn(thinned(whole, times, rng), np.where(times - 1 == FURTHER, whole.observed, np.nan))
        for times in TIMES * 16
        if whole.individuals >= FEWEST_INDIVIDUALS * times
    ]
    return [each for each in found if _is_usable(each.table)]


@cache
def sampled_census(name: str) -> list[Drawn]:
    if name not in collections():
        return []
    whole, rng = collections()[name], np.random.default_rng([SEED, *name.encode()])
    shares = SHARES_SEEN * 12 if whole[1] <= CENSUS_SINGLETONS * whole.observed else ()
    return [Drawn(sampled(whole, share, rng), [*_UNKNOWN, whole.observed]) for share in shares]


def known(name: str) -> list[Drawn]:
    return [Drawn(c.data, [*_UNKNOWN, c.truth]) for c in cases("known") if c.name == name]


def _wide_family(rng: Any) -> _grid.Family:
    """A power law with sharp ends, in a few steps or in many. It is easily taken for endless."""
    steps = np.linspace(0, rng.uniform(3.5, 7.5), rng.choice([4, 5, 6, 200, 200, 200]))
    return _grid.kinds("wide", np.exp(steps), np.exp(-rng.uniform(-0.1, 0.7) * steps))


def _with_truths(cell: _grid.Cell, count: int, rng: Any) -> Iterator[tuple[Any, Any]]:
    """Tables, each with its classes at `TIMES` its effort, and then the size."""
    chances = cell.count_shares()
    drawn, counts = rng.multinomial(cell.size, chances, count), np.arange(len(chances))
    still = [cell.chances([0], each)[0] / (chances[0] + 1e-300) for each in TIMES]
    truths = cell.size - rng.binomial(drawn[:, :1], np.minimum([*still, 0], 1))
    if not (cell.occasions or cell.is_finite):
        # Effort counts individuals. That shows where most of them are of new classes.
        further, seen = np.subtract(TIMES, 1), cell.size - drawn[:, :1]
        are_new = chances[0] * np.subtract(1, still) / (further * (chances @ counts))
        counted = seen + rng.binomial((drawn @ counts)[:, None] * further, np.minimum(are_new, 1))
        truths[:, :-1] = np.where(are_new > 0.8, counted, truths[:, :-1])
    return zip((jaxest.Frequencies(f[1:], cell.occasions) for f in drawn), truths, strict=True)


def _runs(is_finite: bool) -> Iterator[Drawn]:
    """Sizes and depths are drawn at random, and so are three families in five."""
    rng = np.random.default_rng([SEED, is_finite])
    named = _grid.FINITE_FAMILIES if is_finite else _grid.FAMILIES
    random = _grid.random_finite_family if is_finite else _grid.random_family
    while True:
        family = named[rng.integers(len(named))] if rng.random() < 0.4 else random(rng)
        if not is_finite and rng.random() < _WIDE_SHARE:
            family = _wide_family(rng)
        size = int(10 ** (1.3 + 7.7 * rng.random() ** 1.4))
        if is_finite:
            cell = _grid.Cell(family, size, 1 / (1 + rng.lognormal(1, 2.2)), None, True)
        else:
            occasions = int(rng.integers(4, 30)) if rng.random() < 0.2 else None
            # A thin sample of a wide family would only show that nothing can be known.
            least = 0.5 if family.name == "wide" else 0.003
            cell = _grid.Cell(family, size, least * (12 / least) ** rng.random(), occasions)
        if cell.is_informative:
            left = 1 / cell.depth - 1 if is_finite else None
            pairs = _with_truths(cell, 2 * RUN, rng)
            run = [Drawn(*pair, left) for pair in pairs if _is_usable(pair[0])]
            yield from run[:RUN] if len(run) >= RUN else ()


@cache
def simulated(is_finite: bool) -> list[Drawn]:
    return list(islice(_runs(is_finite), RUN * (800 if is_finite else 3600)))


@cache
def published() -> list[Drawn]:
    """The twelve settings of Wang (2010)."""
    rng, sizes = np.random.default_rng(SEED), (10 ** np.arange(3, 7, 0.025)).astype(int).tolist()
    return [Drawn(each.draw(n, rng), [*_UNKNOWN, n]) for each in settings("wang") for n in sizes]


@cache
def endless() -> list[Drawn]:
    """Power laws, and random families with a stream of misreadings."""
    rng, counts, found = np.random.default_rng(SEED), np.arange(1, 200), []
    for is_stream in (True, False) * 200:
        if is_stream:
            family, depth = _grid.random_family(rng), np.exp(rng.uniform(0, 2.5))
            rates = np.append(depth * family.values, 1e-12)
            classes = np.append(family.shares, 1e12 * depth * np.exp(rng.uniform(-3.5, -1.2)))
        else:
            rates = np.exp(np.arange(-60, rng.uniform(3, 8), 0.1))
            classes = rates ** -rng.uniform(0.35, 0.85)
        seen = [classes @ -np.expm1(-times * rates) for times in (1, *TIMES)]
        means = classes @ stats.poisson.pmf(counts, rates[:, None])
        scale = 10 ** rng.uniform(3, 6.5) / seen[0]
        drawn = rng.poisson(scale * np.append(means, max(seen[0] - means.sum(), 0)))
        truths = drawn.sum() + rng.poisson(scale * np.diff(seen)).cumsum()
        found.append(Drawn(jaxest.Frequencies(drawn), [*truths, np.inf]))
    return found
