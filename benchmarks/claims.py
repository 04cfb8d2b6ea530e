"""How often each claim that jaxest prints holds, by kind of population and way of sampling.

Limits, intervals and bands are at 95%. A p-value claims "a difference at the 5% level", and holds
if it finds none where there is none. The rows on real data need the folder that JAXEST_REAL names.
"""

import argparse

import numpy as np
from _claims import (
    Claim,
    coherence,
    comparisons,
    counts,
    histories,
    real,
    regressions,
    similarities,
)
from _timing import header

SECTIONS = {
    "counts": counts.claims,
    "coherence": coherence.claims,
    "lists": counts.list_claims,
    "histories": histories.claims,
    "huggins": histories.huggins_claims,
    "strata": histories.strata_claims,
    "real": real.claims,
    "regress": regressions.claims,
    "similarity": similarities.claims,
    "thin": similarities.thin_claims,
    "compare": comparisons.claims,
}
SEED = 20261223
LEVEL = 0.95


def line(row: Claim) -> str:
    """`made` is the share of cases with the status ok. Only those can hold or fail."""
    made = np.asarray(row.made)
    held = np.asarray(row.held)[made]
    share = f"{held.mean():.1%}" if len(held) else "n/a"
    # Three standard errors, since there are hundreds of rows.
    short = len(held) and held.mean() < LEVEL - 3 * np.sqrt(LEVEL * (1 - LEVEL) / len(held))
    cells = row.claim, row.population, row.sampling, f"{len(made):,}", f"{made.mean():.0%}", share
    return f"| {' | '.join(cells)} | {'short' if short and row.is_promised else ''} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--cases", type=int, default=1000, help="simulated for each row")
    options = parser.parse_args()
    header()
    print(
        "\n| Claim | Population | Sampling | Cases | Made | Held | |\n|---|---|---|--:|--:|--:|---|"
    )
    for name in options.sections or SECTIONS:
        for row in SECTIONS[name](np.random.default_rng(SEED), options.cases):
            print(line(row), flush=True)
