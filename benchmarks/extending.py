"""A user's formula beside `chao1`, and the optimisers of `mle` beside each other."""

from functools import partial

import numpy as np
from _timing import at_most, header, once, show, side_by_side

import jaxest

DATASETS = ("est", "traffic", "cholera", "scrapie", "dolphins", "polyps_low", "polyps_high")
OPTIMISERS = ("newton", "lbfgs", "adam")
REPLICATES = 200


def custom_beside_chao1() -> None:
    est = jaxest.datasets.load("est")
    own = jaxest.methods.custom(lambda f, observed: f[0] ** 2 / (2 * f[1]), terms=2)
    times = side_by_side(*(partial(jaxest.estimate, est, m) for m in (own, "chao1")), rounds=201)
    show("est: Chao's formula through custom, 20,000 replicates, warm", times[0])
    at_most("  over the time of chao1", times[0] / times[1], 1.2)


def optimisers() -> None:
    samples = {name: jaxest.datasets.load(name) for name in DATASETS}
    maxima = None
    for optimiser in OPTIMISERS:
        method = f"mle:optimizer={optimiser}"
        bootstrap = partial(jaxest.estimate, samples["traffic"], method, replicates=REPLICATES)
        show(f"{optimiser}: traffic, first call", once(bootstrap))
        show("  a replicate, warm", side_by_side(bootstrap, rounds=3)[0] / REPLICATES)
        rows = jaxest.table(samples, method, replicates=0)
        found = np.array([row.details.get("log_likelihood", np.nan) for row in rows])
        maxima = found if maxima is None else maxima
        print(f"  converged on {np.isfinite(found).sum()} of {len(rows)} data sets")
        print(f"  degenerate replicates: {bootstrap().details['degenerate']} of {REPLICATES}")
        at_most("  largest gap to Newton's maximum", np.nanmax(np.abs(found - maxima)), 1e-4)


if __name__ == "__main__":
    header()
    custom_beside_chao1()
    optimisers()
