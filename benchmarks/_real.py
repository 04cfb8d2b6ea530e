"""Real data of known truth, from the folder that JAXEST_REAL names."""

import csv
import json
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse, stats

import jaxest

FOLDER = Path(os.environ.get("JAXEST_REAL", "real"))
FOLDS = 5
TIMES = (2, 10, 100)
# An error is at most this, which is also what a missing estimate costs.
WORST_ERROR = 3
# Of a count that so many classes have, the classes are drawn together.
_MANY_CLASSES = 2000
_KMER_SEED = 21


class Case(NamedTuple):
    name: str
    data: Any
    truth: float
    times: int = 0
    peers: Any = None


@cache
def cases(task: str) -> list[Case]:
    if not (FOLDER / "cases.jsonl").exists():
        sys.exit(f"There is no cases.jsonl in {FOLDER}. Set JAXEST_REAL to the folder that has it.")
    found = []
    for line in map(json.loads, (FOLDER / "cases.jsonl").read_text().splitlines()):
        if line["task"] == task:
            if task == "lists":
                data = jaxest.Profiles(line["table"], 1)
            else:
                data = jaxest.Frequencies(line["table"], line.get("occasions"))
            found.append(
                Case(line["name"], data, line["truth"], line.get("times"), line.get("peers"))
            )
    return found


@cache
def unit_cases(task: str) -> list[Case]:
    """Samples of whole plots or nights. Their data are sparse, with a row a unit."""
    found = []
    for line in map(json.loads, (FOLDER / "units" / "cases.jsonl").read_text().splitlines()):
        if line["task"] == task:
            units = unit_collection(line["name"])[line["units"]]
            found.append(Case(line["name"], units, line["truth"], line["times"], line["peers"]))
    return found


@cache
def unit_sources() -> dict[str, dict[str, str]]:
    with (FOLDER / "units" / "sources.csv").open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@cache
def unit_collection(name: str) -> Any:
    path = FOLDER / "units" / "collections" / f"{name}.csv.gz"
    unit, kind, count = np.loadtxt(path, int, delimiter=",", skiprows=1).T
    units = int(unit_sources()[name]["units"])  # It counts the empty units too.
    return sparse.csr_array((count, (unit, kind)), shape=(units, kind.max() + 1))


@cache
def curve_cases() -> list[Case]:
    """With those of the k-mers, which are drawn here, and on which no peer was run."""
    rng = np.random.default_rng(_KMER_SEED)
    return cases("curve") + [
        Case(name, thinned(whole, times, rng), whole.observed, times)
        for name, whole in collections().items()
        if name.endswith("mers")
        for times in TIMES * 3
    ]


@cache
def collections() -> dict[str, jaxest.Frequencies]:
    return {path.stem: jaxest.read(path)[0] for path in sorted(FOLDER.glob("collections/*.csv"))}


def sources() -> list[str]:
    """The names of the collections, and of the tables with a known number of zeros."""
    return [*collections(), *(case.name for case in cases("known"))]


def fold_of(name: str) -> int:
    """Collections whose names start alike are from one source, and share a fold."""
    starts: list[str] = []
    for names in collections(), unit_sources(), sources():
        starts += sorted({each.partition("_")[0] for each in names} - set(starts))
    return starts.index(name.partition("_")[0]) % FOLDS


def thinned(whole: jaxest.Frequencies, times: float, rng: Any) -> jaxest.Frequencies:
    return _drawn(whole, lambda j: stats.binom(j, 1 / times), rng)


def sampled(whole: jaxest.Frequencies, share_seen: float, rng: Any) -> jaxest.Frequencies:
    """A Poisson sample of a census, at the effort that is expected to see this share of it."""

    def excess(log_effort: float) -> float:
        seen = whole.frequencies @ -np.expm1(-whole.counts * np.exp(log_effort))
        return seen / whole.observed - share_seen

    effort = np.exp(optimize.brentq(excess, -30, 5))
    return _drawn(whole, lambda j: stats.poisson(j * effort), rng)


def _drawn(whole: jaxest.Frequencies, law: Any, rng: Any) -> jaxest.Frequencies:
    few = whole.frequencies < _MANY_CLASSES
    each = np.repeat(whole.counts[few], whole.frequencies[few])
    counts, frequencies = [law(each).rvs(len(each), random_state=rng)], [np.ones(len(each), int)]
    many = law(whole.counts[~few, None])
    if not few.all():
        values = np.arange(int(many.isf(1e-13).max()) + 1)
        shares = many.pmf(values)
        counts.append(values)
        drawn = rng.multinomial(whole.frequencies[~few], shares / shares.sum(axis=1, keepdims=True))
        frequencies.append(drawn.sum(axis=0))
    distinct, places = np.unique(np.concatenate(counts), return_inverse=True)
    totals = np.bincount(places, np.concatenate(frequencies)).astype(int)
    return jaxest.Frequencies({j: f for j, f in zip(distinct, totals, strict=True) if j})


def scores(found: Any, truths: Any) -> tuple[float, float, float]:
    """The error, coverage and width of rows of an estimate, a lower and an upper limit."""
    value, lower, upper = np.asarray(found, float).T
    errors = np.fmin(np.abs(np.log(value / np.asarray(truths))), WORST_ERROR)
    covered = (lower <= truths) & (truths <= upper)
    return errors.mean(), covered.mean(), np.median(np.nan_to_num(upper / lower, nan=np.inf))
