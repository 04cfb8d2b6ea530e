"""How often the likelihood estimators reach the maximum that an independent solver finds.

Run: python benchmarks/likelihood_accuracy.py [--tables 1000] [--seed 0]
"""

import argparse
from collections import Counter

import _convex
import numpy as np
from _timing import at_least, header

import jaxest


def report(method: str, fits: list[jaxest.Estimate], maxima: list[float]) -> None:
    found = [
        fit.details["log_likelihood"] if fit.status in ("ok", "boundary") else -np.inf
        for fit in fits
    ]
    short = np.subtract(maxima, found)
    at_least(f"{method}: % within 1e-3 of the maximum", 100 * np.mean(short < 1e-3), 99.5)
    statuses = dict(Counter(str(fit.status) for fit in fits))
    print(f"    shortfall from {short.min():.1e} to {short.max():.1e}; {statuses}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    header()
    tables = _convex.simulate(options.tables, options.seed)
    data = [jaxest.Frequencies(table) for table in tables]

    def fitted(method: str) -> list[jaxest.Estimate]:
        return list(jaxest.table(data, method, replicates=0))

    fits = fitted("npmle")
    cutoffs = [fit.details.get("cutoff") for fit in fits]
    report("npmle", fits, list(map(_convex.npmle, tables, cutoffs)))

    # With k fixed the problem is not convex, so the yardstick is EM from many starts.
    for k in (2, 3):
        reached = []
        for table, fit, cutoff in zip(tables, fits, cutoffs, strict=True):
            if fit.details.get("components", 0) > k and not cutoff:
                path = {row["components"]: row["log_likelihood"] for row in fit.details["table"]}
                reached.append(path.get(k, -np.inf) > _convex.finite_mixture(table, k) - 1e-3)
        print(f"{k} points, where the NPMLE has more: {sum(reached)} of {len(reached)} reach EM's")

    maxima = [_convex.mle(table, min(10, max(table)))[0] for table in tables]
    for method in ("mle", "mle:parametrization=recurrence", "mle:parametrization=compact"):
        report(method, fitted(method), maxima)


if __name__ == "__main__":
    main()
