"""How often the notes on singletons appear on honest samples, and on spoilt ones."""

from typing import Any

import numpy as np
from _held_out import HELD_OUT, HELD_OUT_BINOMIAL
from _real import cases, scores
from _timing import at_least, at_most, header

import jaxest
from jaxest.simulate import Discrete, Setting, settings

rng = np.random.default_rng(0)
ALIKE = [Setting(f"rate-{rate}", Discrete([rate])) for rate in (0.5, 1, 2, 3)]


def with_singletons(data: jaxest.Frequencies, singletons: int) -> jaxest.Frequencies:
    return jaxest.Frequencies({**data.to_dict(), 1: singletons}, data.occasions)


def denoised(data: jaxest.Frequencies) -> jaxest.Frequencies:
    return with_singletons(data, rng.binomial(data[1], 0.1))


def share_noted(code: str, tables: Any) -> float:
    rows = jaxest.table(list(tables), "chao1", replicates=0)
    return np.mean([any(note.code == code for note in row.notes) for row in rows])


def simulated(chosen: Any) -> list[jaxest.Frequencies]:
    return [each.draw(size, rng) for each in chosen for size in (300, 1_000, 10_000) * 30]


if __name__ == "__main__":
    header()
    groups = {
        "samples of real censuses": [case.data for case in cases("size")],
        "thinned real collections": [case.data for case in cases("curve")],
        "twenty simulated settings": simulated((*settings("wang"), *HELD_OUT)),
        "binomial settings": simulated(HELD_OUT_BINOMIAL),
        "classes all alike": simulated(ALIKE),
    }
    for name, tables in groups.items():
        print(f"\n{name}")
        lost = (denoised(data) for data in tables if data[1] >= 30)
        at_least("few-singletons, with nine tenths lost", share_noted("few-singletons", lost), 0.9)
        at_most("  on the honest samples", share_noted("few-singletons", tables), 0.02)
        added = (with_singletons(data, 10 * data[1]) for data in tables)
        print(
            f"many-singletons, with ten times as many: {share_noted('many-singletons', added):.2f}"
        )
        at_most("  on the honest samples", share_noted("many-singletons", tables), 0.02)
    print("\nThe denoised samples of real censuses: error, coverage and width")
    lost = [denoised(case.data) for case in cases("size")]
    for method in ("ensemble", "ensemble:singletons=ignore"):
        found = [(row.size, row.lower, row.upper) for row in jaxest.table(lost, method)]
        print(method, np.round(scores(found, [case.truth for case in cases("size")]), 2))
