"""The default curve and the ensemble on real data of known truth.

With --cross-validate, each source is scored with constants that were learned without it.
"""

import argparse
from collections import defaultdict
from typing import Any

import numpy as np
from _real import FOLDS, TIMES, WORST_ERROR, Case, cases, collections, fold_of, scores
from _timing import at_least, at_most, header, reference

import jaxest
from jaxest.methods import intensities

# By times: the most error as a share of preseqR's, and the widest band.
CURVE_TARGETS = {2: (1.0, 1.12), 10: (0.65, 1.6), 100: (0.45, 3.5)}
RIVALS = ("jackknife", "chao1")


def limits(rows: Any, value: str) -> list[tuple[float, float, float]]:
    return [(getattr(row, value), row.lower, row.upper) for row in rows]


def sizes(chosen: list[Case], method: str = "ensemble") -> list[Any]:
    return limits(jaxest.table([case.data for case in chosen], method, replicates=0), "size")


def answer(folds: Any, found: dict[Any, list[Any]]) -> None:
    """Add the cases of these folds, each with what the present constants give."""
    chosen = [case for case in cases("size") if fold_of(case.name) in folds]
    found["size"] += zip(chosen, sizes(chosen), strict=True) if chosen else []
    for times in TIMES:
        chosen = [c for c in cases("curve") if c.times == times and fold_of(c.name) in folds]
        if not chosen:
            continue
        rows = jaxest.curve([case.data for case in chosen], times=times)
        found["curve", times] += zip(chosen, limits(rows, "value"), strict=True)
        found["upper", times] += zip(chosen, sizes(chosen), strict=True)


def scored(pairs: Any) -> tuple[float, float, float]:
    return scores([found for _, found in pairs], [case.truth for case, _ in pairs])


def report_curves(found: dict[Any, list[Any]]) -> None:
    for times, (share, widest) in CURVE_TARGETS.items():
        pairs = found["curve", times]
        peers = {
            peer: np.mean(
                [min(abs(np.log(c.peers[peer] / c.truth)), WORST_ERROR) for c, _ in pairs]
            )
            for peer in ("iNEXT", "preseqR")
        }
        error, coverage, width = scored(pairs)
        print(
            f"\ncurve at {times} times: error {error:.4f};",
            *(f"{k} {v:.4f}" for k, v in peers.items()),
        )
        at_most("  error over preseqR's", error / peers["preseqR"], share)
        at_least("  coverage", coverage, 0.9)
        at_most("  width", width, widest)
        uppers = np.array([(size[2], case.truth) for case, size in found["upper", times]])
        at_least("  the ensemble's upper limit holds", np.mean(uppers[:, 0] >= uppers[:, 1]), 0.97)
        print(f"  it is infinite in {np.isinf(uppers[:, 0]).mean():.0%}")


def report_sizes(found: dict[Any, list[Any]]) -> None:
    error, coverage, width = scored(found["size"])
    at_most("\nsize: error", error, 0.17)
    at_least("  coverage", coverage, 0.93)
    at_most("  width", width, 2.3)
    print(f"  no upper limit in {np.mean([np.isinf(each[2]) for _, each in found['size']]):.0%}")
    for name in dict.fromkeys(case.name for case, _ in found["size"]):
        own = scored([pair for pair in found["size"] if pair[0].name == name])
        print(f"  {name:<32} error {own[0]:.2f}, coverage {own[1]:.2f}, width {own[2]:.2f}")
    known = list(zip(cases("known"), sizes(cases("known")), strict=True))
    at_most("known: error", scored(known)[0], 0.323)
    at_least("  coverage", scored(known)[1], 0.76)
    for case, (size, lower, upper) in known:
        print(f"  {case.name:<32} {case.truth:,}: {size:,.0f} ({lower:,.0f} to {upper:,.0f})")
    for task in ("size", "known"):
        for method in RIVALS:
            own = scored(list(zip(cases(task), sizes(cases(task), method), strict=True)))
            print(
                f"{task}, {method}: error {own[0]:.3f}, coverage {own[1]:.2f}, width {own[2]:.2f}"
            )


def report_library() -> None:
    part, whole = reference("SRR1301329_1M_read"), reference("SRR1301329_read")
    if part and whole:
        print(f"\nSRR1301329 has {whole.observed:,} molecules. From a million of its reads:")
        print(
            jaxest.curve(part, efforts=whole.individuals),
            jaxest.estimate(part, "ensemble"),
            sep="\n",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cross-validate", action="store_true", help="takes some minutes")
    header()
    results: dict[Any, list[Any]] = defaultdict(list)
    if parser.parse_args().cross_validate:
        from learn import learn

        shipped = intensities.LEARNED
        for fold in range(FOLDS):
            intensities.LEARNED = learn([name for name in collections() if fold_of(name) != fold])
            answer([fold], results)
        intensities.LEARNED = shipped
    else:
        answer(range(FOLDS), results)
    report_curves(results)
    report_sizes(results)
    report_library()
