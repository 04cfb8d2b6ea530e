"""The groups that a formula makes: their reference levels, and the contrasts between them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxest.common import InputError
from jaxest.covariates.formulas._formula import Design, columns_in
from jaxest.covariates.formulas._frames import column
from jaxest.data import Floats, as_list

if TYPE_CHECKING:
    from pandas import DataFrame


class Grouping(NamedTuple):
    """The levels of one factor, or the cells of several that interact."""

    term: str
    labels: list[str]  # Of each sample.
    names: list[str]  # Of each group, in order.
    rows: Floats  # Each group's row of the design, with 0 for the other terms.


def _factor_in(facts: DataFrame, part: str) -> str | None:
    """The column, if this part of a term is one that is taken as categories."""
    declared = re.fullmatch(r"C\(\s*`?(.+?)`?\s*(,.*)?\)", part)
    name = declared[1] if declared else part
    return name if name in facts and (declared or facts[name].dtype.kind not in "iuf") else None


def level_text(level: object) -> str:
    return f"{level:.15g}" if isinstance(level, float) else str(level)


def _levels(facts: DataFrame, name: str) -> Any:
    return column(facts, name).astype("category").cat.remove_unused_categories().cat


def with_references(facts: DataFrame, right: str, reference: object) -> DataFrame:
    """The facts, with each chosen level first among its column's."""
    factors = [
        name
        for name in sorted(columns_in(facts, right))
        if facts[name].dtype.kind not in "iuf" or re.search(rf"C\(\s*`?{re.escape(name)}\b", right)
    ]
    known = {name: list(map(level_text, _levels(facts, name).categories)) for name in factors}
    if isinstance(reference, Mapping):
        reference = [f"{name}={level_text(level)}" for name, level in reference.items()]
    for given in map(level_text, as_list(reference)):
        found = [(n, x) for n, levels in known.items() for x in levels if given in (x, f"{n}={x}")]
        if not found:
            offered = "; ".join(f"{name}: {', '.join(each[:20])}" for name, each in known.items())
            raise InputError(
                f"The reference {given!r} is no level of the formula's factors ({offered})."
            )
        for name, text in found:
            levels = _levels(facts, name)
            order = sorted(levels.categories, key=lambda level: level_text(level) != text)
            facts = facts.assign(**{name: levels.reorder_categories(order)})
    return facts


def references_of(facts: DataFrame, design: Design) -> dict[str, str]:
    """For each factor, the level from which its coefficients are differences."""
    found = {}
    for term, places in design.terms.items():
        if (name := _factor_in(facts, term)) and (
            base := ~design.matrix[:, places].any(axis=1)
        ).any():
            found[name] = level_text(facts[name].iloc[base.argmax()])
    return found


def groupings(facts: DataFrame, design: Design) -> list[Grouping]:
    """Those of the terms that no other contains. A factor whose effect has a slope has none."""
    parts = {term: set(term.split(":")) for term in design.terms if term != "1"}
    found = []
    for term, own in parts.items():
        names = [_factor_in(facts, part) for part in term.split(":")]
        if None in names or any(own < other for other in parts.values()):
            continue
        inside = np.zeros(len(design.names))
        inside[[k for each in parts if parts[each] <= own for k in design.terms[each]]] = 1
        codes = np.column_stack([_levels(facts, str(name)).codes for name in names])
        firsts = np.unique(codes, axis=0, return_index=True)[1]
        prefixes = [f"{name}=" for name in names] if names[1:] else [""]
        labels = [
            " & ".join(
                prefix + level_text(level) for prefix, level in zip(prefixes, row, strict=True)
            )
            for row in facts[names].itertuples(index=False)
        ]
        rows = design.matrix[firsts] * inside
        found.append(Grouping(term, labels, [labels[k] for k in firsts], rows))
    return found
