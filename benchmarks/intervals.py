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
from jaxest.simulate import Analysis, SweepResults, sweep

SAMPLINGS = ("individuals", "plots", "real individuals", "real plots")
ORDERS, LOW, HIGH = (0, 1, 2, 3), 0.92, 0.98
TIMES = {"rarefied": 0.5, "observed": 1, "extrapolated": 2, "asymptotic": np.inf}
STATISTICS = (*(f"order {q}" for q in ORDERS), "coverage", "Chao1")
DISOWNING = {"no-spread", "no-singletons"}
# A cell is scored if this share of its draws count. A statistic's mean is taken over so many.
_LEAST_ANSWERED, _DRAWS_FOR_A_MEAN = 0.5, 3_000

Scored = Iterator[tuple[str, float]]


def held(found: SweepResults) -> Iterator[tuple[str, str, float]]:
    """By method and target, in the order in which they were given."""
    rows = found.to_pandas()
    is_owned = rows["notes"].map(lambda codes: DISOWNING.isdisjoint(codes.split()))
    low, high = rows["truth"] * (1 - 1e-9), rows["truth"] * (1 + 1e-9)
    holds = 1.0 * ((rows["lower"] <= high) & (low <= rows["upper"]))
    counted = holds.where((rows["status"] == "ok") & is_owned)
    for (method, target), own in counted.groupby([rows["method"], rows["target"]], sort=False):
        yield method, target, own.mean() if own.notna().mean() >= _LEAST_ANSWERED else np.nan


def of_curves(cell: Cell, draws: int) -> Scored:
    points = product(ORDERS, TIMES.items())
    targets = {f"order {q}, {name}": f"hill:q={q},times={t}" for q, (name, t) in points}
    if (share := cell.coverage(cell.effort // 2)) < 1 - 1e-9:
        targets |= {f"order {q}, at a coverage": f"hill:q={q},coverage={share}" for q in ORDERS[:3]}
    options = {"targets": targets.values(), "datasets": draws, "replicates": 200}
    found = sweep(cell.setting(), len(cell.shares), "chao", **options)
    yield from zip(targets, (share for *_, share in held(found)), strict=True)


def statistic(h: pure.Histogram) -> Any:
    once, twice = h.frequency(1), h.frequency(2)
    chao = h.observed + once * (once - 1) / (2 * twice + 2)
    return jnp.append(pure.hill(h, ORDERS), jnp.stack([pure.coverage(h), chao]))


def bootstrap(resample: str, interval: str) -> Analysis:
    options = {"resample": resample, "interval": interval, "replicates": 400}
    return Analysis(
        f"{resample} and {interval}",
        lambda data, seed: jaxest.bootstrap(data, statistic, seed=seed, **options),
        STATISTICS,
    )


def of_bootstrap(cell: Cell, draws: int) -> Scored:
    size, plain, rng = len(cell.shares), cell.setting(), np.random.default_rng(0)
    with jax.enable_x64(True):
        many = pure.histogram([plain.draw(size, rng) for _ in range(_DRAWS_FOR_A_MEAN)])
        means = np.asarray(jax.vmap(statistic)(many)).mean(axis=0)
    own = "units" if "plots" in cell.sampling else "individuals"
    ways = [("classes", "percentile"), *[("individuals", "percentile")] * (own == "units")]
    ways += product([own], ("percentile", "basic", "bca", "t"))
    setting = cell.setting(dict(zip(STATISTICS, means, strict=True)))
    found = sweep(setting, size, [bootstrap(*way) for way in ways], datasets=draws)
    yield from ((f"{target}, {method}", share) for method, target, share in held(found))


def report(sampling: str, scores: dict[str, list[tuple[float, Cell]]]) -> None:
    print(f"\n{sampling}: cells, mean, share from {LOW:.0%} to {HIGH:.0%}, below, and the worst")
    for name, own in filter(lambda item: item[1], scores.items()):
        shares, (least, cell) = np.array([s for s, _ in own]), min(own, key=lambda pair: pair[0])
        inside, below = ((shares >= LOW) & (shares <= HIGH)).mean(), (shares < LOW).mean()
        print(
            f"  {name:38}{len(own):4}{shares.mean():7.1%}{inside:6.0%}{below:5.0%}{least:6.0%}"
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
        scores = defaultdict(list)
        for cell in cells(sampling):
            for name, share in score(cell, arguments.draws):
                scores[name] += [] if np.isnan(share) else [(share, cell)]
                if arguments.cells and share < LOW:
                    print(f"  {name}: {share:.0%} on {cell.community}, {cell.effort:,}", flush=True)
        report(sampling, scores)
