"""The summary and the curve on real collections, with the constants as shipped.

Those were learned from these collections, so the rows are flattered. real_data.py cross-validates
them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from _real import FOLDER, TIMES, cases, curve_cases, unit_cases

import jaxest
from _claims import Claim
from _claims.counts import REPLICATES, of_sizes, within


def claims(rng: Any, _: int) -> Iterator[Claim]:
    if not (FOLDER / "cases.jsonl").exists():
        print("Skipped the real data: JAXEST_REAL names no folder with cases.jsonl.")
        return
    for task, population, sampling in [
        ("size", "real censuses", "thinned at random"),
        ("known", "real tables with known zeros", "as recorded"),
        ("lists", "real registers", "lists"),
    ]:
        tables, truths = tables_and_truths(cases(task))
        rows = jaxest.summary(tables, replicates=REPLICATES).columns
        for claim, *rest in of_sizes(rows | {"lower_limit": rows["at_least"], "truth": truths}):
            yield Claim(claim, population, sampling, *rest)
    for times in TIMES:
        tables, truths = tables_and_truths([c for c in curve_cases() if c.times == times])
        claim, *rest = of_curve(tables, times, truths)
        yield Claim(claim, "real collections", "thinned at random", *rest)
    for task, sampling in {"random-units": "random plots", "first-units": "first plots"}.items():
        for form in ("pooled", "as occasions", "ordered")[: 2 + (task == "first-units")]:
            for times in (2, 10):
                chosen = [case for case in unit_cases(task) if round(case.times) == times]
                rows = [of_curve([table_of(c.data, form)], c.times, c.truth) for c in chosen]
                held, made = np.array([row[1:] for row in rows])[:, :, 0].T
                where = f"{sampling}, {form}"
                yield Claim(f"band at {times} times", "real collections", where, held, made)


def of_curve(tables: Any, times: float, truths: Any) -> tuple[str, Any, Any]:
    rows = jaxest.curve(tables, times=times).columns
    return f"band at {times} times", *within(rows | {"truth": truths})


def tables_and_truths(chosen: Any) -> tuple[list[Any], Any]:
    return [case.data for case in chosen], np.array([case.truth for case in chosen])


def table_of(units: Any, form: str) -> jaxest.Frequencies:
    if form == "pooled":
        return jaxest.Frequencies.from_counts(units.sum(axis=0))
    return jaxest.Samples.from_matrix(units).as_occasions(ordered=form == "ordered")
