"""A row for each combination of lists, named as in A&B, with the units on exactly those."""

import re
from collections import Counter

import numpy as np

from jaxest.io.columns import Holds, Profile
from jaxest.io.layouts import Reading, Request, by_group, candidates, profiles, ungrouped_profile
from jaxest.io.text import CLASS, UnclearError, listed, says

# From the fourth on, these marks are also found within names.
_JOINS = [
    re.compile(each) for each in ("&", r"\+", "∩", r"\|", "[,;]", "/", " and ", "[*:]", "_", "-")
]
_MOST_LISTS = 30


def _parts(join: re.Pattern[str], name: str) -> list[str]:
    return [part.strip() for part in join.split(re.sub(r"(?i)^only | only$", "", name))]


def _find(profile: Profile) -> tuple[int, re.Pattern[str], list[str]] | None:
    """The column of the names, the mark between a name's lists, and the lists."""
    if not profile.table.is_short or len(candidates(profile)) != 1:
        return None
    named = [c for c in profile.textual if profile[c].holds == Holds.NAMES]
    # Beside a name for each row, such a column is a trait.
    texts = [c for c in profile.textual[:3] if not profile.says(c, *CLASS)]
    for c in (c for c in texts if named[:1] in ([], [c])):
        for join in _JOINS:
            rows = [_parts(join, name) for name in profile[c].times]
            times = Counter(part for parts in rows for part in parts)
            joined = {part for parts in rows if len(parts) > 1 for part in parts}
            alone = {parts[0] for parts in rows if len(parts) == 1}
            if not joined or len(times) > _MOST_LISTS or min(map(times.__getitem__, joined)) < 2:
                continue
            is_plain = join.pattern == "&" or len(joined & alone) > 0.6 * len(joined)
            if is_plain and len(times) <= 2 * len(joined) and "" not in joined:
                return c, join, [name for name in times if not says(name, "total")]
    return None


def read_overlaps(profile: Profile, request: Request, is_sure: bool) -> Reading | None:
    if not (found := _find(rest := ungrouped_profile(profile, request))):
        return None
    (column, join, lists), (count,), names = found, candidates(rest), rest[found[0]]
    is_whole = len(lists) > 2 and names.distinct >= 2 ** len(lists) - 1
    is_sure |= join in _JOINS[:3]
    if names.repeats and not (is_sure or request.roles.samples):
        return None
    if not (is_sure or is_whole):
        text = f"{profile.table.file}: {profile.table.describe(column)} may name overlaps of lists."
        raise UnclearError(text, [{"format": "histories"}, {"count_column": count + 1}])

    def read(part: Profile, request: Request) -> Reading:
        table = part.table
        weights = table.head.columns(count).mapped(table.count)
        if (weights < 0).any():
            raise table.no_count(table.head.lines[weights.argmin()], count)
        rows = [_parts(join, name) for name in table.head.column(column)]
        counts = np.array([[name in parts for name in lists] for parts in rows], np.int64)
        weights[[says(parts[0], "total") for parts in rows]] = 0
        remark = "Each row was taken as the units on exactly its lists, and on no other."
        how = f"overlaps of {len(lists)} lists ({listed(lists)}), named in {table.describe(column)}"
        samples = {request.stem: profiles(table.file, counts, weights, 1, lists)}
        return Reading(samples, how, (remark,), {column: "lists", count: "frequencies"})

    return by_group(read, profile, request)
