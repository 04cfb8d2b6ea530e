"""The default curve beside chao's on simulated populations. real_data.py has the real ones."""

from itertools import product

import numpy as np
from _held_out import HELD_OUT
from _real import TIMES
from _timing import at_most, header

import jaxest
from jaxest import simulate

DATASETS, SEED = 100, 20261223

if __name__ == "__main__":
    header()
    groups = {"the twelve settings": simulate.settings("wang"), "held out": HELD_OUT}
    for (title, settings), size in product(groups.items(), (300, 10_000)):
        ratios, covered = [], []
        for setting in settings:
            tables = [setting.draw(size, SEED + k) for k in range(DATASETS)]
            further = (
                simulate.Setting(setting.name, setting.distribution, efforts=[times])
                for times in TIMES
            )
            # The mean count at that effort, from a population so large that chance is negligible.
            truth = np.array([each.draw(10**7, SEED).observed * size / 10**7 for each in further])
            ours, chao = (
                {name: column.reshape(DATASETS, -1) for name, column in found.columns.items()}
                for method in ("sichel", "chao")
                for found in [jaxest.curve(tables, times=TIMES, method=method, replicates=0)]
            )
            errors = [np.nanmean((each["value"] - truth) ** 2, axis=0) for each in (ours, chao)]
            ratios.append(np.log(errors[0] / errors[1]) / 2)
            covered.append(np.mean((ours["lower"] <= truth) & (truth <= ours["upper"]), axis=0))
        for times, ratio, share in zip(TIMES, np.mean(ratios, 0), np.mean(covered, 0), strict=True):
            label = f"{title}, {size:,}, {times} times, covers {share:.2f}: RMSE over chao's"
            at_most(label, np.exp(ratio), 1)
