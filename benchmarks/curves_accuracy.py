"""The default curve beside chao's on simulated populations. real_data.py has the real ones."""

from itertools import product

import numpy as np
import pandas as pd
from _held_out import HELD_OUT
from _real import TIMES
from _timing import at_most, header

from jaxest import simulate

DATASETS, SEED = 100, 20261223

if __name__ == "__main__":
    header()
    groups = {"the twelve settings": simulate.settings("wang"), "held out": HELD_OUT}
    for (title, settings), size in product(groups.items(), (300, 10_000)):
        targets = [f"curve:times={times}" for times in TIMES]
        options = {"targets": targets, "datasets": DATASETS, "replicates": 0, "seed": SEED}
        rows = pd.DataFrame(simulate.sweep(settings, size, ["sichel", "chao"], **options).summary)
        for target, own in rows.groupby("target", sort=False):
            ours, chao = (own[own["method"] == name] for name in ("sichel", "chao"))
            ratio = np.exp(np.log(ours["rmse"].to_numpy() / chao["rmse"].to_numpy()).mean())
            label = f"{title}, {size:,}, {target}, covers {ours['coverage'].mean():.2f}"
            at_most(f"{label}: RMSE over chao's", ratio, 1)
