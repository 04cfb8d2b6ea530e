"""The ensemble beside every other method, on seeds and families that it was not tuned on."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from _held_out import HELD_OUT, HELD_OUT_BINOMIAL
from _timing import at_least, at_most, header

import jaxest
from jaxest.simulate import Discrete, Gamma, Mixed, Setting, sweep

SEED = 20261221
SIZES = (1_000, 10_000, 100_000, 1_000_000)
FAMILIAR = ("chao1", "ace", "jackknife")
# quadrature and sequential equal moment.
QUICK = (
    *FAMILIAR,
    *("moment", "ichao1", "ace1", "coverage", "chao-bunge", "chao-one-inflated"),
    *("ratio-regression", "poisson", "zelterman"),
)
ITERATIVE = ("mle", "penalized-npmle", "compound-gamma", "mixture", "npmle")
BAYES = "bayes:chains=2,draws=500,warmup=300"
# A third of these classes are a hundred times as rare as the others.
INVISIBLE = Setting("almost-invisible", Mixed([Gamma(2, 1), Discrete([0.01])], [2 / 3, 1 / 3]))

Rows = list[dict[str, Any]]


def scores(name: str, settings: Any, methods: Any, **options: Any) -> Rows:
    output = arguments.output and arguments.output / name
    options = {"sizes": SIZES, "datasets": arguments.datasets, "replicates": 0, **options}
    return sweep(settings, methods=methods, seed=SEED, output=output, **options).summary


def column(rows: Rows, method: str, size: int, name: str) -> np.ndarray:
    return np.array([row[name] for row in rows if (row["method"], row["size"]) == (method, size)])


def typical(rows: Rows, method: str, size: int, name: str = "rmse") -> float:
    """The geometric mean over the settings; infinite if the method gave nothing on one."""
    values = column(rows, method, size, name)
    return float(np.exp(np.log(np.where(np.isnan(values), np.inf, values)).mean()))


def compare(title: str, rows: Rows) -> None:
    print(f"\n{title}: geometric mean RMSE at N = {SIZES}, and the share of fits that failed")
    methods = sorted({row["method"] for row in rows}, key=lambda m: typical(rows, m, 10_000))
    for method in methods:
        own = [row for row in rows if row["method"] == method]
        failed = sum(row["failed"] for row in own) / sum(row["datasets"] for row in own)
        cells = "".join(f"{typical(rows, method, size):12,.0f}" for size in SIZES)
        print(f"{method:<40}{cells}{failed:8.1%}")
    for size in SIZES:
        coverage = column(rows, "ensemble", size, "coverage")
        print(f"N = {size:,}: coverage {coverage.tolist()}")
        print(f"N = {size:,}: width {typical(rows, 'ensemble', size, 'width'):,.0f}")
        at_least(f"N = {size:,}: mean coverage", coverage.mean(), 0.93)
        best = min(typical(rows, method, size) for method in methods if method != "ensemble")
        at_most(
            f"N = {size:,}: RMSE over the best other's", typical(rows, "ensemble", size) / best, 1
        )


def known_sizes() -> None:
    print("\nData of known size")
    for name in ("traffic", "rabbits", "polyps_low", "polyps_high"):
        known = jaxest.datasets.describe(name)
        fit = jaxest.estimate(known.data, "ensemble")
        print(f"{name}: {known.known_size}; {fit.size:.0f} ({fit.lower:.0f} to {fit.upper:.0f})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=200)
    parser.add_argument(
        "--slow-datasets", type=int, default=10, help="for bayes and bagged-mixture"
    )
    parser.add_argument("--quick", action="store_true", help="leave out the iterative methods")
    parser.add_argument("--output", type=Path, help="a folder in which to keep and resume the runs")
    arguments = parser.parse_args()
    header()
    known_sizes()
    print("\n", *scores("invisible", INVISIBLE, "ensemble"), sep="\n")

    held_out = scores("held-out", HELD_OUT, ["ensemble", *FAMILIAR])
    held_out += scores("held-out-bag", HELD_OUT, "bagged-moment", replicates=2_000)
    compare("Held-out families", held_out)

    binomial = scores("binomial", HELD_OUT_BINOMIAL, ["ensemble", *FAMILIAR])
    compare("Binomial settings", binomial)

    twelve = scores("twelve", "wang", ["ensemble", *QUICK])
    coverage = np.sort(column(twelve, "ensemble", 10_000, "coverage"))
    at_most("twelve settings, N = 10,000: RMSE", typical(twelve, "ensemble", 10_000), 411)
    at_most("twelve settings, N = 1,000,000: RMSE", typical(twelve, "ensemble", 10**6), 6_000)
    at_least("twelve settings, N = 10,000: lowest coverage", coverage[0], 0.85)
    at_least("twelve settings, N = 10,000: second lowest coverage", coverage[1], 0.9)
    twelve += scores("twelve-bag", "wang", "bagged-moment", replicates=2_000)
    if arguments.quick:
        compare("The twelve settings", twelve)
        raise SystemExit
    twelve += scores("twelve-iterative", "wang", ITERATIVE)
    slow = [BAYES, "bagged-mixture"]
    twelve += scores("twelve-slow", "wang", slow, datasets=arguments.slow_datasets, replicates=40)
    compare("The twelve settings", twelve)
    widths = [typical(twelve, method, 10_000, "width") for method in ("ensemble", BAYES)]
    at_most("N = 10,000: width of the interval over that of bayes", widths[0] / widths[1], 1)
