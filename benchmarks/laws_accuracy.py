"""How often the intervals of the two fitted laws hold, on populations of their own kind."""

import argparse
from itertools import product

import numpy as np
import pandas as pd
from _timing import header

from jaxest.simulate import Gamma, LogNormal, Setting, sweep

MEANS, SIZES = (0.5, 2), (200, 10_000)
SETTINGS = {
    "negative-binomial": [
        Setting(f"shape {k}, mean {mean}", Gamma(k, mean)) for k, mean in product((0.5, 4), MEANS)
    ],
    "poisson-log-normal": [
        Setting(f"scale {s}, mean {mean}", LogNormal(np.log(mean) - s**2 / 2, s**2))
        for s, mean in product((0.5, 1.5), MEANS)
    ],
}
INTERVALS = {"bootstrap": 200, "profile": None, "log-unseen": None}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=200)
    datasets = parser.parse_args().datasets
    header()
    for method, settings in SETTINGS.items():
        shares = {}
        for interval, replicates in INTERVALS.items():
            options = {"interval": interval, "replicates": replicates, "datasets": datasets}
            rows = pd.DataFrame(sweep(settings, SIZES, method, **options).summary)
            rows = rows.set_index(["setting", "size"])
            shares["ok"] = 1 - rows["failed"] / datasets
            shares[interval] = rows["coverage"] / shares["ok"]
        print(f"\n{method}: the share that is ok, and of those the share that holds")
        table = pd.DataFrame(shares)
        print(pd.concat([table, table.agg(["mean", "min"])]).round(3).to_string(), flush=True)
