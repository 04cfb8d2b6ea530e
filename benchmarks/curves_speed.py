"""Curves, beside iNEXT and preseq."""

import shutil
import subprocess
import tempfile
from functools import partial

import numpy as np
from _r import r_seconds
from _timing import at_least, at_most, header, once, show, side_by_side

import jaxest

EST = jaxest.datasets.load("est")


def beside_preseq(ours: float) -> None:
    if not shutil.which("preseq"):
        print("Skipped preseq, which is not on the path.")
        return
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(f"{j}\t{f}\n" for j, f in EST.to_dict().items())
        file.flush()
        command = ["preseq", "lc_extrap", "-H", "-s", "650", "-e", "26000", file.name]
        (theirs,) = side_by_side(partial(subprocess.run, command, check=True, capture_output=True))
    at_least(f"  times as fast as lc_extrap's {theirs:.3f} s", theirs / ours, 5)


if __name__ == "__main__":
    header()
    hill = partial(jaxest.curve, EST, q=(0, 1, 2), method="chao", replicates=200)
    counts = np.repeat(EST.counts, EST.frequencies)
    many = jaxest.Samples.from_matrix(np.random.default_rng(0).poisson(counts, (1000, len(counts))))
    show("the default curve of est, first call", once(partial(jaxest.curve, EST)))
    show("three Hill curves with 200 replicates, first call", once(hill))
    one, three, thousand = side_by_side(
        partial(jaxest.curve, EST), hill, partial(jaxest.curve, many), rounds=11
    )
    show("the default curve with its band, warm", one)
    beside_preseq(one)
    show("three Hill curves, warm", three)
    setup = f"x <- c({','.join(f'rep({j},{f})' for j, f in EST.to_dict().items())})"
    if theirs := r_seconds("iNEXT", setup, "iNEXT(x, q=c(0,1,2), nboot=200)"):
        at_least(f"  times as fast as iNEXT's {theirs:.1f} s", theirs / three, 300)
    at_most("1,000 samples over one", thousand / one, 100)
