"""How well `bayes` mixes with its defaults, on the bundled and the simulated Poisson tables.

Run: python benchmarks/bayes_mixing.py [--method bayes:support=compact] [--seed 0]
"""

import argparse
from collections.abc import Iterator

from _timing import at_least, at_most, header

import jaxest


def tables(seed: int) -> Iterator[tuple[str, jaxest.Frequencies]]:
    for name in jaxest.datasets.names():
        data = jaxest.datasets.load(name)
        if isinstance(data, jaxest.Frequencies) and data.occasions is None:
            yield name, data
    for size in (1_000, 100_000):
        for setting in jaxest.simulate.settings("wang"):
            yield f"{setting.name}, N = {size:,}", setting.draw(size, seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="bayes")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    header()

    print(f"{'':<26} T  R-hat diverged effective  steps     median  status")
    rows = []
    for name, data in tables(options.seed):
        fit = jaxest.estimate(data, options.method, seed=options.seed)
        found, count = fit.details, len(fit.replicates)
        r_hat, effective = found["r_hat"], found["effective_size"] / count
        diverged = found["divergences"] / count
        rows.append((r_hat, diverged, effective))
        print(
            f"{name:<25} {found['terms']:2} {r_hat:6.3f} {diverged:8.2%} {effective:9.0%}",
            f"{found['draws']['n_steps'].mean():6.1f} {fit.size:10,.0f}  {fit.status}",
            flush=True,
        )
    r_hats, diverged, effective = zip(*rows, strict=True)
    at_most("largest R-hat", max(r_hats), 1.01)
    at_most("most divergences, % of draws", 100 * max(diverged), 0.5)
    at_least("least effective size of N, share of draws", min(effective), 0.25)


if __name__ == "__main__":
    main()
