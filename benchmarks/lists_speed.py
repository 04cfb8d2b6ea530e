"""Log-linear searches on five lists, beside Rcapture and SparseMSE."""

from functools import partial

from _r import r_seconds
from _timing import at_least, header, once, reference_path, show, side_by_side

import jaxest

THEIR_REPLICATES = 50

if __name__ == "__main__":
    header()
    if path := reference_path("UKdat_5"):
        data, setup = jaxest.read(path), f"x <- read.csv('{path}')"
        search = partial(jaxest.estimate, data, "log-linear:select=bic", replicates=0)
        stepwise = partial(jaxest.estimate, data, "log-linear:select=stepwise", replicates=1000)
        show("all 1,024 pair models, first call", once(search))
        show("stepwise with 1,000 replicates, first call", once(stepwise))
        models, bootstrap = side_by_side(search, stepwise, rounds=5)
        show("all 1,024 pair models, warm", models)
        work = "closedpMS.t(x, dfreq=TRUE, maxorder=2, stopiflong=FALSE)"
        if theirs := r_seconds("Rcapture", setup, work):
            at_least(f"  times as fast as Rcapture's {theirs:.1f} s", theirs / models, 100)
        show("a stepwise replicate, warm", bootstrap / 1000)
        work = f"estimatepopulation(x, nboot={THEIR_REPLICATES})"
        if theirs := r_seconds("SparseMSE", setup, work):
            # Its interval also refits once for each row of the table.
            each = theirs / (THEIR_REPLICATES + len(data[0].patterns) + 1)
            at_least(f"  times as fast as SparseMSE's {each:.2f} s", each / bootstrap * 1000, 100)
