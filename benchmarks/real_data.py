"""The default curve and the ensemble on real data of known truth.

With --cross-validate, each source is scored with constants that were learned without it.
"""

import argparse
from collections import defaultdict
from typing import Any

import numpy as np
from _real import (
    FOLDS,
    TIMES,
    WORST_ERROR,
    Case,
    cases,
    curve_cases,
    fold_of,
    scores,
    sources,
    unit_cases,
    unit_sources,
)
from _timing import at_least, at_most, header, reference

import jaxest
from jaxest.methods.ensemble import intensities
from jaxest.methods.ensemble.intensities import _learned

# By times: the most error as a share of preseqR's, and the widest band.
CURVE_TARGETS = {2: (1.0, 1.12), 10: (0.6, 1.6), 100: (0.45, 3.5)}
# By task: the most error, the least coverage and the widest band.
UNIT_TARGETS = {"random-units": (0.145, 0.92, 1.75), "first-units": (0.40, 0.88, 6.5)}
RIVALS = ("jackknife", "chao1")


def limits(rows: Any, value: str) -> list[tuple[float, float, float]]:
    return [(getattr(row, value), row.lower, row.upper) for row in rows]


def sizes(chosen: list[Case], method: str = "ensemble") -> list[Any]:
    return limits(jaxest.table([case.data for case in chosen], method, replicates=0), "size")


def answer(folds: Any, found: dict[Any, list[Any]]) -> None:
    """Add the cases of these folds, each with what the present constants give."""
    for task in ("size", "known"):
        chosen = [case for case in cases(task) if fold_of(case.name) in folds]
        found[task] += zip(chosen, sizes(chosen), strict=True) if chosen else []
    for times in TIMES:
        chosen = [c for c in curve_cases() if c.times == times and fold_of(c.name) in folds]
        if not chosen:
            continue
        rows = jaxest.curve([case.data for case in chosen], times=times)
        found["curve", times] += zip(chosen, limits(rows, "value"), strict=True)
        found["upper", times] += zip(chosen, sizes(chosen), strict=True)
    for task in UNIT_TARGETS:
        for case in unit_cases(task):
            if fold_of(case.name) in folds:
                table = jaxest.Samples.from_matrix(case.data).as_occasions(task == "first-units")
                found[task] += [(case, *limits(jaxest.curve(table, times=case.times), "value"))]


def cross_validated(found: dict[Any, list[Any]]) -> None:
    import _learn_units
    import learn

    shipped = intensities.LEARNED, _learned.RANDOM_UNITS, _learned.FIRST_UNITS
    for fold in range(FOLDS):
        names = [name for name in sources() if fold_of(name) != fold]
        learned = intensities.LEARNED = _learned.LEARNED = learn.learn(names)
        names = [name for name in unit_sources() if fold_of(name) != fold]
        _learned.RANDOM_UNITS = _learn_units.learn(learned, names, ordered=False)
        _learned.FIRST_UNITS = _learn_units.learn(learned, names, ordered=True)
        answer([fold], found)
    _learned.LEARNED, _learned.RANDOM_UNITS, _learned.FIRST_UNITS = shipped
    intensities.LEARNED = _learned.LEARNED


def scored(pairs: Any) -> tuple[float, float, float]:
    return scores([found for _, found in pairs], [case.truth for case, _ in pairs])


def described(pairs: Any) -> str:
    return "error {:.3f}, coverage {:.2f}, width {:.2f}".format(*scored(pairs))


def report_units(found: dict[Any, list[Any]]) -> None:
    for task, (most, least, widest) in UNIT_TARGETS.items():
        error, coverage, width = scored(found[task])
        at_most(f"\n{task}: error", error, most)
        at_least("  coverage", coverage, least)
        at_most("  width", width, widest)
        for times in sorted({round(case.times) for case, _ in found[task]}):
            pairs = [pair for pair in found[task] if round(pair[0].times) == times]
            print(f"  {len(pairs)} at {times} times:", described(pairs))
        for peer in ("inext-incidence", "preseqr-incidence"):
            rows = [(c, [np.ravel(c.peers[peer] or np.nan)[0]] * 3) for c, _ in found[task]]
            print(f"  {peer}: error {scored(rows)[0]:.3f}")


def report_curves(found: dict[Any, list[Any]]) -> None:
    for times, (share, widest) in CURVE_TARGETS.items():
        pairs = found["curve", times]
        peers = {
            peer: np.mean(
                [
                    min(abs(np.log(c.peers[peer] / c.truth)), WORST_ERROR)
                    for c, _ in pairs
                    if c.peers
                ]
            )
            for peer in ("iNEXT", "preseqR")
        }
        error, coverage, width = scored(pairs)
        print(
            f"\ncurve at {times} times: error {error:.4f};",
            *(f"{k} {v:.4f}" for k, v in peers.items()),
        )
        at_most("  error over preseqR's", error / peers["preseqR"], share)
        at_least("  coverage", coverage, 0.92)
        at_most("  width", width, widest)
        for name, is_kmer in (("k-mers", True), ("others", False)):
            print(f"  {name}:", described([p for p in pairs if (p[0].peers is None) == is_kmer]))
        for name in dict.fromkeys(case.name for case, _ in pairs if times == TIMES[-1]):
            print(f"  {name:<32}", described([p for p in pairs if p[0].name == name]))
        uppers = np.array([(size[2], case.truth) for case, size in found["upper", times]])
        at_least("  the ensemble's upper limit holds", np.mean(uppers[:, 0] >= uppers[:, 1]), 0.97)
        print(f"  it is infinite in {np.isinf(uppers[:, 0]).mean():.0%}")


def report_sizes(found: dict[Any, list[Any]]) -> None:
    error, coverage, width = scored(found["size"])
    at_most("\nsize: error", error, 0.175)
    at_least("  coverage", coverage, 0.93)
    at_most("  width", width, 2.4)
    print(f"  no upper limit in {np.mean([np.isinf(each[2]) for _, each in found['size']]):.0%}")
    for name in dict.fromkeys(case.name for case, _ in found["size"]):
        print(f"  {name:<32}", described([p for p in found["size"] if p[0].name == name]))
    known = found["known"]
    at_most("known: error", scored(known)[0], 0.35)
    at_least("  coverage", scored(known)[1], 0.76)
    for case, (size, lower, upper) in known:
        print(f"  {case.name:<32} {case.truth:,}: {size:,.0f} ({lower:,.0f} to {upper:,.0f})")
    for task in ("size", "known"):
        for method in RIVALS:
            pairs = list(zip(cases(task), sizes(cases(task), method), strict=True))
            print(f"{task}, {method}:", described(pairs))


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
        cross_validated(results)
    else:
        answer(range(FOLDS), results)
    report_curves(results)
    report_sizes(results)
    report_units(results)
    report_library()
