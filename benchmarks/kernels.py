"""What each job would ask of an A100: kernels, waits, memory and the time to compile.

Run: python benchmarks/kernels.py [--tenfold] [JOB ...]

It needs the extra `jaxest[cuda]`, but no card. These are counts, and no GPU time. The exit code is
1 if a job takes too many kernels.
"""

import os

# Before JAX starts. The budget is what an A100 with 80 GB gets by default.
os.environ.update(JAX_PLATFORMS="cpu", JAXEST_PLAN="accelerator")
os.environ.setdefault("JAXEST_MEMORY", "8GB")

import click
from _a100 import cost_of
from _jobs import JOBS
from _timing import at_most, header

MOST_KERNELS = {
    "bootstrap": 200,
    "mle": 20_000,
    "bayes": 500_000,
    "npmle": 4_000,
    "ensemble": 2_000,
    "sweep": 500,
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(JOBS)), metavar="[JOB]...")
@click.option("--tenfold", is_flag=True, help="Also count each job at ten times its size.")
@click.option("--loops", is_flag=True, help="List the loops that start the most kernels.")
def main(names: tuple[str, ...], tenfold: bool, loops: bool) -> None:
    header()
    too_many = False
    for name in names or JOBS:
        cost = cost_of(JOBS[name].prepare(JOBS[name].small))
        print(
            f"{name}: {cost.kernels:,} kernels, {cost.waits:,} waits, {cost.memory / 1e6:,.0f} MB"
        )
        for where, kernels in cost.own_kernels.most_common(5 if loops else 0):
            print(f"  {where}: {kernels:,} kernels in {cost.turns[where] or 1:,} turns")
        if name in MOST_KERNELS:
            at_most("  kernels", cost.kernels, MOST_KERNELS[name])
            too_many |= cost.kernels > MOST_KERNELS[name]
        at_most("  CPU seconds to compile", cost.compile_seconds, 25)
        if tenfold:
            large = cost_of(JOBS[name].prepare(10 * JOBS[name].small))
            at_most("  kernels at ten times the size, over those", large.kernels / cost.kernels, 2)
    raise SystemExit(int(too_many))


if __name__ == "__main__":
    main()
