"""Whole tables and long files, beside scikit-bio and pandas. Run: python benchmarks/tables.py"""

import tempfile
from pathlib import Path

import numpy as np
from _timing import at_least, at_most, header, in_fresh_process, show, side_by_side
from numpy.typing import NDArray

import jaxest

SAMPLES, CLASSES = 10_000, 2_000
# The mean of the log abundance: about 7% and 63% of the cells are not zero.
DEPTHS = {"sparse": -4.0, "dense": 0.3}


def community(depth: float, samples: int = SAMPLES) -> NDArray[np.int64]:
    """Poisson counts of log-normal abundances, a row a sample."""
    rng = np.random.default_rng(0)
    return rng.poisson(rng.lognormal(depth, 2.0, CLASSES), (samples, CLASSES))


def chao1(kind: str) -> None:
    try:
        from skbio.diversity import alpha_diversity
    except ImportError:
        print("Skipped scikit-bio, which is not installed.")
        return

    matrix = community(DEPTHS[kind])

    def ours() -> object:
        return jaxest.table(jaxest.Samples.from_matrix(matrix), "chao1", replicates=0).to_pandas()

    mine, peer = side_by_side(ours, lambda: alpha_diversity("chao1", matrix), rounds=7)
    label = f"{kind} matrix ({np.count_nonzero(matrix) / matrix.size:.0%} filled)"
    show(f"chao1 with standard errors, {label}", mine)
    show("  scikit-bio, without standard errors", peer)
    at_least("  times as fast", peer / mine, 4)


def bootstrap() -> None:
    seconds, gigabytes = in_fresh_process(
        "import tables; matrix = tables.community(tables.DEPTHS['dense'])",
        "jaxest.table(jaxest.Samples.from_matrix(matrix), 'chao1', replicates=1000).to_pandas()",
    )
    show("chao1 with 1,000 replicates for each sample, cold", seconds)
    at_most("  peak memory, GB", gigabytes, 2)


def bootstrap_beside_numpy(count: int = 2_000, replicates: int = 1_000) -> None:
    samples = jaxest.Samples.from_matrix(community(DEPTHS["dense"], count))
    seen = np.array([(data[1], data[2], data.observed) for _, data in samples.items()], float)

    def in_numpy() -> list[NDArray[np.float64]]:
        rng, limits = np.random.default_rng(0), []
        for f1, f2, observed in seen:
            cells = np.array([f1 * f1 // (2 * f2), f1, f2, observed - f1 - f2])
            drawn = rng.multinomial(int(cells.sum()), cells / cells.sum(), replicates)
            sizes = cells.sum() - drawn[:, 0] + drawn[:, 1] ** 2 / (2 * drawn[:, 2])
            limits.append(np.quantile(sizes, [0.025, 0.975, 0.05]))
        return limits

    def ours() -> jaxest.Table:
        return jaxest.table(samples, "chao1", replicates=replicates)

    np.testing.assert_allclose([row.lower for row in ours()], np.array(in_numpy())[:, 0], rtol=0.02)
    mine, peer = side_by_side(ours, in_numpy, rounds=11)
    show(f"chao1 with {replicates:,} replicates for each of {count:,} samples, warm", mine)
    at_least("  times as fast as NumPy, with one draw a sample", peer / mine, 5)


def counts_file(folder: Path) -> None:
    import pandas

    counts = np.random.default_rng(0).geometric(0.1, 10**7)
    usual, long = folder / "usual.txt", folder / "long.txt"
    for path, values in ((usual, counts[: 10**6]), (long, counts)):
        path.write_text("\n".join(map(str, values.tolist())) + "\n")
    short, mine, peer = side_by_side(
        lambda: jaxest.read(usual),
        lambda: jaxest.read(long),
        lambda: pandas.read_csv(long, header=None),
        rounds=5,
    )
    show("read 10 million counts", mine)
    show("  pandas.read_csv", peer)
    at_most("  times as long", mine / peer, 2)
    at_most("  time a line, relative to 1 million lines", mine / short / 10, 1.2)


def matrix_file(folder: Path) -> None:
    import pandas

    path = folder / "matrix.tsv"
    with path.open("w") as file:
        print("#OTU ID", *(f"s{k}" for k in range(SAMPLES)), sep="\t", file=file)
        for k, row in enumerate(community(DEPTHS["sparse"]).T):
            file.write("\t".join([f"otu{k}", *map(str, row.tolist())]) + "\n")
    mine, peer = side_by_side(
        lambda: jaxest.read(path), lambda: pandas.read_table(path, index_col=0), rounds=3
    )
    show("read the sparse matrix as text, a column a sample", mine)
    show("  pandas.read_table", peer)


if __name__ == "__main__":
    header()
    # First, since a child process inherits its parent's peak memory on Linux.
    bootstrap()
    bootstrap_beside_numpy()
    for kind in DEPTHS:
        chao1(kind)
    with tempfile.TemporaryDirectory() as name:
        counts_file(Path(name))
        matrix_file(Path(name))
