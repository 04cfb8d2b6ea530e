"""The bootstrap of regress beside singleRcapture, and a million units."""

from functools import partial

import pandas as pd
from _r import r_seconds
from _timing import at_least, at_most, header, in_fresh_process, once, reference_path, show

import jaxest

FORMULA, FITS = "capture ~ gender + age + nation", 10
MILLION = """
import numpy as np, pandas as pd
rng = np.random.default_rng(0)
frame = pd.DataFrame({f"x{k}": rng.normal(size=10**6) for k in range(20)})
rate = np.exp(0.1 * frame.sum(axis=1))
first = -np.log1p(rng.random(10**6) * np.expm1(-rate))  # The time of the first sighting.
frame["seen"] = 1 + rng.poisson(rate - first)
formula = "seen ~ " + " + ".join(frame.columns[:20])
"""

if __name__ == "__main__":
    header()
    seconds, gigabytes = in_fresh_process(MILLION, "jaxest.regress(frame, formula)")
    show("a million units with 20 covariates, first call", seconds)
    at_most("  gigabytes", gigabytes, 2)
    if path := reference_path("netherlandsimmigrant"):
        work = partial(jaxest.regress, pd.read_csv(path), FORMULA, replicates=1000)
        show("netherlandsimmigrant with 1,000 replicates, first call", once(work))
        each = sorted(once(work) for _ in range(5))[2] / 1000
        show("a replicate, warm", each)
        fit = f"estimatePopsize({FORMULA}, data=x, model='ztpoisson')"
        setup = f"x <- read.csv('{path}', stringsAsFactors=TRUE); invisible({fit})"
        if theirs := r_seconds("singleRcapture", setup, f"for (i in 1:{FITS}) {fit}"):
            at_least("  times as fast as a fit of singleRcapture", theirs / FITS / each, 200)
