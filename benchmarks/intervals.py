"""How often the bootstrap's 95% limits hold, in every cell of a grid of communities and efforts.

A draw counts if its status is ok and it has no note that disowns its limits.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from _communities import Cell, cells
from _timing import header

import jaxest
from jaxest import pure

SAMPLINGS = ("individuals", "plots", "real individuals", "real plots")
ORDERS, LOW, HIGH = (0, 1, 2, 3), 0.92, 0.98
TIMES = {"rarefied": 0.5, "observed": 1, "extrapolated": 2, "asymptotic": np.inf}
STATISTICS = (*(f"order {q}" for q in ORDERS), "coverage", "Chao1")
DISOWNING = {"no-spread", "no-singletons"}
# A cell is scored if this share of its draws count. A statistic's mean is taken over so many.
_LEAST_ANSWERED, _DRAWS_FOR_A_MEAN = 0.5, 3_000
_A_CALL = 50

Scored = Iterator[tuple[str, float]]


def held(columns: Any, truths: dict[str, float]) -> Scored:
    lower, upper, status, notes = (
        columns[name].reshape(-1, len(truths)) for name in ("lower", "upper", "status", "notes")
    )
    is_owned = np.vectorize(lambda own: DISOWNING.isdisjoint(n.code for n in own), [bool])(notes)
    for k, (name, truth) in enumerate(truths.items()):
        counts = (status[:, k] == "ok") & is_owned[:, k]
        holds = (lower[:, k] <= truth * (1 + 1e-9)) & (truth * (1 - 1e-9) <= upper[:, k])
        if counts.mean() >= _LEAST_ANSWERED:
            yield name, holds[counts].mean()


def of_curves(cell: Cell, rng: Any, draws: int) -> Scored:
    def found(**options: Any) -> dict[str, Any]:
        parts = [
            jaxest.curve(samples, method="chao", replicates=200, seed=seed, **options).columns
            for samples, seed in batches
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    # The samples of one call share their random numbers.
    batches = [(cell.draw(rng, _A_CALL), rng.integers(2**32)) for _ in range(draws // _A_CALL)]
    points = product(ORDERS, TIMES.items())
    truths = {f"order {q}, {name}": cell.hill(q, t * cell.effort) for q, (name, t) in points}
    yield from held(found(q=ORDERS, times=TIMES.values()), truths)
    if (coverage := cell.coverage(half := cell.effort // 2)) < 1 - 1e-9:
        truths = {f"order {q}, at a coverage": cell.hill(q, half) for q in ORDERS[:3]}
        yield from held(found(q=ORDERS[:3], coverages=coverage), truths)


def statistic(h: pure.Histogram) -> Any:
    once, twice = h.frequency(1), h.frequency(2)
    chao = h.observed + once * (once - 1) / (2 * twice + 2)
    return jnp.append(pure.hill(h, ORDERS), jnp.stack([pure.coverage(h), chao]))


def of_bootstrap(cell: Cell, rng: Any, draws: int) -> Scored:
    with jax.enable_x64(True):
        many = pure.histogram(cell.draw(rng, _DRAWS_FOR_A_MEAN))
        means = np.asarray(jax.vmap(statistic)(many)).mean(axis=0)
    samples = cell.draw(rng, draws)
    own = "units" if "plots" in cell.sampling else "individuals"
    ways = [("classes", "percentile"), *[("individuals", "percentile")] * (own == "units")]
    for resample, interval in (*ways, *product([own], ("percentile", "basic", "bca", "t"))):
        options = {"resample": resample, "interval": interval, "seed": int(rng.integers(2**32))}
        found = jaxest.bootstrap(samples, statistic, replicates=400, **options)
        names = (f"{name}, {resample}, {interval}" for name in STATISTICS)
        yield from held(found.columns, dict(zip(names, means, strict=True)))


def report(sampling: str, scores: dict[str, list[tuple[float, Cell]]]) -> None:
    print(f"\n{sampling}: cells, mean, share from {LOW:.0%} to {HIGH:.0%}, below, and the worst")
    for name, own in scores.items():
        shares, (least, cell) = np.array([s for s, _ in own]), min(own, key=lambda pair: pair[0])
        inside, below = ((shares >= LOW) & (shares <= HIGH)).mean(), (shares < LOW).mean()
        print(
            f"  {name:34}{len(own):4}{shares.mean():7.1%}{inside:6.0%}{below:5.0%}{least:6.0%}"
            f"  {cell.community}, {cell.effort:,}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("curves", "bootstrap"))
    parser.add_argument("samplings", nargs="*", default=SAMPLINGS, help=", ".join(SAMPLINGS))
    parser.add_argument("--draws", type=int, default=400)
    parser.add_argument("--cells", action="store_true", help="print every cell under 92%%")
    arguments = parser.parse_args()
    header()
    score = of_curves if arguments.what == "curves" else of_bootstrap
    for sampling in arguments.samplings:
        scores, rng = defaultdict(list), np.random.default_rng(0)
        for cell in cells(sampling):
            for name, share in score(cell, rng, arguments.draws):
                scores[name].append((share, cell))
                if arguments.cells and share < LOW:
                    print(f"  {name}: {share:.0%} on {cell.community}, {cell.effort:,}", flush=True)
        report(sampling, scores)
