"""Whole processes on a simulated BAM file of pairs, beside other programs.

Usage: python benchmarks/reads_speed.py [READS]. preseq is timed too if it is on the path.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from _timing import at_least

PAIRS_A_CONTIG = 250_000
REPEATS = 3
CURVE, PRESEQ = "jaxest curve --preseq", "preseq lc_extrap -B"


def write_bam(path: Path, reads: int) -> None:
    import pysam

    rng, contigs, sam = np.random.default_rng(0), reads // (2 * PAIRS_A_CONTIG), f"{path}.sam"
    bases, qualities = (
        ["".join(rng.choice(list(letters), 75)) for _ in range(5000)]
        for letters in ("ACGT", "FFFFFF:,")
    )
    with open(sam, "w") as file:
        file.writelines(f"@SQ\tSN:chr{c}\tLN:200000000\n" for c in range(contigs))
        for c in range(contigs):
            weights = rng.gamma(2, 1, PAIRS_A_CONTIG)
            drawn = rng.choice(PAIRS_A_CONTIG, PAIRS_A_CONTIG, p=weights / weights.sum())
            starts = rng.integers(1, 190_000_000, PAIRS_A_CONTIG)[drawn]
            ends = starts + rng.integers(75, 425, PAIRS_A_CONTIG)[drawn]
            rows = [(x, 99, y, k) for k, (x, y) in enumerate(np.c_[starts, ends].tolist())]
            file.writelines(
                f"A00123:45:HXXXXDSXX:{c}:1101:{k}\t{flag}\tchr{c}\t{x}\t60\t75M\t=\t{y}\t0\t"
                f"{bases[x % 5000]}\t{qualities[k % 5000]}\tNM:i:0\tMD:Z:75\tAS:i:75\n"
                for x, flag, y, k in sorted(rows + [(y, 147, x, k) for x, _, y, k in rows])
            )
    pysam.view("-b", "-1", "-@2", "-o", str(path), sam, catch_stdout=False)
    os.remove(sam)


def run(*command: str) -> tuple[float, int]:
    """The seconds, and the peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss // 1024


def main(reads: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        large, small, python = f"{folder}/large.bam", f"{folder}/small.bam", sys.executable
        for path, size in ((large, reads), (small, reads // 10)):
            run(python, __file__, str(size), path)  # Apart, since a child inherits the peak.
        loop = f"import pysam\nfor _ in pysam.AlignmentFile({large!r}): pass"
        commands = {
            CURVE: [python, "-m", "jaxest", "curve", large, "--preseq"],
            "jaxest histogram": [python, "-m", "jaxest", "histogram", large],
            "the same on a tenth": [python, "-m", "jaxest", "histogram", small],
            "a bare pysam loop": [python, "-c", loop],
        }
        if shutil.which("preseq"):
            commands[PRESEQ] = ["preseq", "lc_extrap", "-B", large]
        rounds = [{name: run(*each) for name, each in commands.items()} for _ in range(REPEATS)]
    for name in commands:
        best, memory = min(each[name] for each in rounds)
        print(f"{name:24} first {rounds[0][name][0]:5.1f} s, best {best:5.1f} s, {memory:5} MB")
    if PRESEQ in commands:
        ours, peer = (min(each[name] for each in rounds)[0] for name in (CURVE, PRESEQ))
        at_least("the curve, times as fast as preseq", peer / ours, 3)


if __name__ == "__main__":
    count = int(float(sys.argv[1])) if sys.argv[1:] else 5_000_000
    if sys.argv[2:]:
        write_bam(Path(sys.argv[2]), count)
    else:
        main(count)
