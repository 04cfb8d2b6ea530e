"""The moment bootstrap beside NumPy, preseq and copia, and its scaling."""

import shutil
import subprocess
import tempfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import _numpy_bounds
import _profile
import numpy as np
from _timing import at_least, at_most, header, in_fresh_process, once, reference, show, side_by_side

import jaxest

EST = jaxest.datasets.load("est")
run = partial(subprocess.run, check=True, capture_output=True, text=True)


def beside_numpy(name: str, data: jaxest.Frequencies) -> float:
    ours = partial(jaxest.estimate, data, "bagged-moment", replicates=20_000)
    theirs = partial(_numpy_bounds.bagged, data.to_dict(), 20_000, 0)
    np.testing.assert_allclose(ours().size, theirs()[2], rtol=0.02)
    warm, baseline = side_by_side(ours, theirs, rounds=101)
    show(f"{name}: bagged-moment, 20,000 replicates, warm", warm)
    show(f"{name}: the same in NumPy", baseline)
    _profile.show_parts(ours, warm)
    return baseline / warm


def beside_preseq(folder: Path) -> None:
    if not shutil.which("preseq"):
        print("Skipped preseq: it is not on PATH.")
        return
    histogram = folder / "est.txt"
    histogram.write_text("".join(f"{j}\t{f}\n" for j, f in EST.to_dict().items()))
    command = ["preseq", "bound_pop", "-H", str(histogram), "-n"]
    few, many, ours = side_by_side(
        lambda: run([*command, "100"]),
        lambda: run([*command, "20000"]),
        lambda: jaxest.estimate(EST, "bagged-moment", replicates=20_000),
        rounds=11,
    )
    # Released builds stop at 100 replicates whatever is asked; start-up then dominates.
    drawn = 20_000 if many > 3 * few else 100
    show(f"est: preseq bound_pop, whole process, {drawn:,} replicates", many)
    at_least("est: speed-up over preseq, a replicate", many / drawn / (ours / 20_000), 25)


def beside_copia() -> None:
    if not find_spec("copia"):
        print("Skipped copia: install copia==0.1.4 to compare with it.")
        return
    from copia.richness import diversity

    counts = np.repeat(EST.counts, EST.frequencies)
    ours, theirs = side_by_side(
        lambda: jaxest.estimate(EST, "chao1", replicates=1000),
        lambda: diversity(counts, method="chao1", CI=True, n_iter=1000, disable_pb=True),
        rounds=7,
    )
    show("est: chao1, 1,000 replicates, warm", ours)
    show("est: the same in copia", theirs)
    at_least("est: speed-up over copia", theirs / ours, 100)


def scaling() -> None:
    call = "jaxest.estimate(jaxest.datasets.load('est'), 'bagged-moment', replicates={})".format
    small, _ = in_fresh_process(call(20_000), call(10**6))
    large, memory = in_fresh_process(call(20_000), call(10**7))
    show("est: 10 million replicates, warm", large)
    at_most("est: time of 10 million over that of 1 million", large / small, 12)
    at_most("est: peak memory at 10 million, GB", memory, 1)


if __name__ == "__main__":
    header()
    show("est: bagged-moment, first call", once(lambda: jaxest.estimate(EST, "bagged-moment")))
    at_least("est: speed-up over NumPy", beside_numpy("est", EST), 10)
    for name in ("Shakespeare", "SRR611492"):
        if data := reference(name):
            at_least(f"{name}: speed-up over NumPy", beside_numpy(name, data), 4)
    with tempfile.TemporaryDirectory() as scratch:
        beside_preseq(Path(scratch))
        beside_copia()
        scaling()
