"""What one posterior promises of any sample, and what the ways of sampling add to it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import jaxest
from _claims import Claim, outcomes
from _claims.counts import POPULATIONS, REPLICATES, of_bands, of_sizes, summary
from jaxest.simulate import Discrete, Drawn, Setting

TIMES = np.array([1.01, 2, 10, 100, np.inf])
PLOTS, SAMPLED_PLOTS = 100, 20


def claims(rng: Any, cases: int) -> Iterator[Claim]:
    for rows in (one_story, even, finite, whole_plots, complete, equal_coverage):
        yield from rows(rng, cases)


def generated(rng: Any) -> Any:
    """The mean counts of 30 to 100,000 classes, from even to very uneven."""
    classes, spread = int(10 ** rng.uniform(1.5, 5)), rng.uniform(0, 2.5) * (rng.random() < 0.85)
    if rng.random() < 0.5:
        return rng.lognormal(rng.uniform(-2.5, 1.5), spread, classes)
    shape = 1 / (spread**2 + 1e-6)
    return rng.gamma(shape, np.exp(rng.uniform(-2, 2)) / shape, classes)


def one_story(rng: Any, cases: int) -> Iterator[Claim]:
    tables = [jaxest.Frequencies.from_counts(rng.poisson(generated(rng))) for _ in range(cases)]
    fits, where = jaxest.table(tables, "ensemble").columns, ("generated", "individuals")
    curve = jaxest.curve(tables, times=TIMES).columns
    value, upper = (curve[name].reshape(cases, -1) for name in ("value", "upper"))
    ok, slack = fits["status"] == "ok", 1 + 1e-9
    yield Claim("the curve stays under the size", *where, value[:, -2] <= slack * fits["size"], ok)
    # The summary's minimum is never put above the size, so it is this that has to be checked.
    least = jaxest.summary(tables, replicates=REPLICATES).columns["at_least"]
    yield Claim("the curve ends above the minimum", *where, least < fits["size"] / slack, ok)
    added = np.outer([table.individuals for table in tables], TIMES[:-1] - 1)
    few = upper[:, :-1] - fits["observed"][:, None] <= slack * added
    yield Claim("no more new classes than individuals", *where, few.all(axis=1), ok)
    common = [{**table.to_dict(), 30: table[30] + 1} for table in tables]
    after = jaxest.table(map(jaxest.Frequencies, common), "ensemble").columns["size"]
    unseen = after - 1 - fits["observed"], fits["size"] - fits["observed"]
    yield Claim("a common class adds under half", *where, unseen[0] < 1.5 * unseen[1], ok)


def even(rng: Any, cases: int) -> Iterator[Claim]:
    for classes in (1_000, 100_000):
        for rate in (1, 2, 4):
            setting = Setting(where := f"{classes:,} even, {rate} each", Discrete([rate]))
            sizes = outcomes(setting, classes, "ensemble", cases, rng)["estimate"]
            is_close = abs(sizes.median() / classes - 1) < 0.05
            yield Claim("the median size is within 5%", where, "individuals", [is_close], [True])
            for claim, *rest in of_bands(setting, classes, (2, 10), cases, rng):
                yield Claim(claim, where, "individuals", *rest)


def part_of(whole: Any, share: float, rng: Any, size: int) -> Any:
    return rng.multivariate_hypergeometric(whole, round(share * whole.sum()))


def finite(rng: Any, cases: int) -> Iterator[Claim]:
    for population, (size, law) in POPULATIONS.items():
        table = Setting(population, law(2)).draw(size, rng)
        whole, told = np.repeat(table.counts, table.frequencies), table.individuals
        for share in (0.2, 0.7):
            setting = Setting(population, partial(part_of, whole, share), traced=False)
            rows = outcomes(setting, len(whole), summary(population_size=told), cases, rng)
            for claim, *rest in of_sizes(rows):
                yield Claim(claim, population, f"{share:.0%}, with the population size", *rest)


def plots(spread: float, rng: Any, size: int) -> Drawn:
    counts = rng.poisson(np.outer(rng.lognormal(0, spread, PLOTS), rng.lognormal(-4, 1.8, size)))
    first = np.where(counts.any(axis=0), 1 + (counts > 0).argmax(axis=0), np.inf)
    seen = jaxest.Samples.from_matrix(counts[:SAMPLED_PLOTS]).as_occasions()
    return Drawn(seen, first_seen=first / SAMPLED_PLOTS)


def whole_plots(rng: Any, cases: int) -> Iterator[Claim]:
    for population, spread in {"like plots": 0.0, "plots of unequal richness": 0.7}.items():
        setting = Setting(population, partial(plots, spread), traced=False)
        for claim, *rest in of_bands(setting, 400, [PLOTS // SAMPLED_PLOTS], cases, rng):
            yield Claim(claim, population, f"{SAMPLED_PLOTS} plots, as occasions", *rest)


def complete(rng: Any, cases: int) -> Iterator[Claim]:
    """It is taken to hold if at most one class, or a twentieth of them, was missed."""
    sizes = rng.integers(5, 300, 10 * cases)
    counts = [rng.poisson(rng.lognormal(rng.uniform(1, 5), rng.uniform(0, 1.5), n)) for n in sizes]
    counts = [each for each in counts if each.any() and 1 not in each][:cases]
    rows = jaxest.summary([jaxest.Frequencies.from_counts(each) for each in counts], replicates=0)
    said = [any(note.code == "probably-complete" for note in row.notes) for row in rows]
    held = [np.sum(each == 0) <= max(1, len(each) / 20) for each in counts]
    yield Claim("probably complete", "log-normal, with no singletons", "individuals", held, said)


def equal_coverage(rng: Any, cases: int) -> Iterator[Claim]:
    rates = rng.lognormal(0, 1.5, 250)
    samples = jaxest.Samples.from_matrix(rng.poisson(rates, (2 * cases, len(rates))))
    for name, point in {"coverages": 0.9, "efforts": 500}.items():
        rows = jaxest.curve(samples, **{name: point}).columns
        lower, upper, status = (rows[each].reshape(2, -1) for each in ("lower", "upper", "status"))
        overlap, ok = lower.max(axis=0) <= upper.min(axis=0), (status == "ok").all(axis=0)
        yield Claim(
            f"two bands at equal {name} overlap", "one community", "individuals", overlap, ok
        )
