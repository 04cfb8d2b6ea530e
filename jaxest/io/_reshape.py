"""Dropping, merging and pooling."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from jaxest.common import InputError, unknown
from jaxest.data import Profiles, Samples, listed
from jaxest.io._options import Options, merges_of
from jaxest.io.records import find_column
from jaxest.io.text import Row, Text, any_table, cell, rewritten
from jaxest.io.text import listed as in_words

Name = str | int


def without_dropped(text: Text, drop: Sequence[Name]) -> tuple[Text, tuple[Name, ...]]:
    """A table less the columns and rows that `drop` names, and the names that it does not have."""
    if not drop:
        return text, ()
    grid = any_table(text)
    labels = [c for c in grid.columns if not grid.is_numeric(c)] or grid.columns[:1]
    columns, by_value, unmatched = set(), {}, dict.fromkeys(drop)
    for item in drop:
        name, equals, value = str(item).partition("=")
        if equals and item not in (grid.header or ()):
            by_value[find_column(grid, name), value] = item
            continue
        # A number names a row if a label says so, and lists written as 0110 have no columns.
        if grid.width > 2 or not str(item).isdecimal():
            with suppress(InputError):
                if item in (grid.header or ()) or not any(
                    item in grid.sample(c) for c in labels if not grid.is_numeric(c)
                ):
                    columns.add(find_column(grid, item))
                    del unmatched[item]
                    continue
            by_value.update({(c, str(item)): item for c in labels})
    kept, rows = [c for c in range(grid.width) if c not in columns], []

    def change(row: Row) -> list[str]:
        hits = [item for (c, value), item in by_value.items() if cell(row, c) == value]
        for item in hits:
            unmatched.pop(item, None)
        rows.extend(hits[:1])
        return [] if hits else [cell(row, c) for c in kept]

    table = rewritten(grid, grid.header and [grid.name(c) for c in kept], change)
    parts = [*map(grid.describe, sorted(columns)), *([f"{len(rows):,} row(s)"] if rows else [])]
    remarks = [f"Left out {', '.join(parts)}, as asked."] if parts else []
    return replace(table, remarks=(*table.remarks, *remarks)) if parts else text, tuple(unmatched)


def _out_of_order(names: Sequence[str]) -> list[str]:
    numbers = [list(map(int, re.findall(r"\d{1,18}", name))) for name in names]
    if not all(len(each) == 1 for each in numbers) or numbers == sorted(numbers):
        return []
    return ["Their numbers do not rise in that order. If they should, sort the file by them."]


def reshaped(samples: Samples, name: str, options: Options) -> Samples:
    """The samples after `drop`, `merge`, `pool` and `as_occasions`. A pool is called `name`."""
    changed: Any = samples
    remarks, drop, merges = [], listed(options.get("drop")), merges_of(options)
    ordered = bool(options.get("ordered"))
    if options.get("pool") and (ordered or options.get("as_occasions")):
        raise InputError(f"Choose one of --pool and --{'ordered' if ordered else 'as-occasions'}.")
    if lone := [each for each in drop if str(each) in samples.names]:
        changed = samples.drop(*map(str, lone))
        remarks.append(f"Left out the sample(s) {in_words(list(map(str, lone)))}, as asked.")
    if (lists := [each for each in drop if each not in lone]) or merges:
        changed = Samples({key: _fewer_lists(data, lists, merges) for key, data in changed.items()})
        remarks.append(f"The lists are now {in_words(changed[0].names)}.")
    if options.get("pool"):
        remarks.append(f"Pooled {len(changed):,} sample(s) into one.")
        changed = Samples({name: changed.pool()})
    elif ordered or options.get("as_occasions"):
        remarks.append(f"Took the {len(changed):,} samples as the occasions of one survey.")
        if ordered:
            first, last = changed.names[0], changed.names[-1]
            remarks.append(f"They are a series, in the order of the file: from {first} to {last}.")
            remarks += _out_of_order(changed.names)
        changed = Samples({name: changed.as_occasions(ordered)})
    changed.source, changed.remarks = samples.source, (*samples.remarks, *remarks)
    return changed


def _fewer_lists(data: Any, drop: list[Name], merges: list[list[Name]]) -> Profiles:
    if not isinstance(data, Profiles):
        if drop:
            raise InputError(f"There is no column, row, sample or list {drop[0]!r} to drop.")
        raise InputError("--merge joins lists, and these data have none. --pool adds up samples.")

    def named(given: Name) -> str:
        if isinstance(given, str) and given in data.names:
            return given
        if str(given).isdecimal() and 1 <= int(given) <= len(data.names):
            return data.names[int(given) - 1]
        raise unknown("list", given, data.names)

    fewer = data
    for group in merges:
        fewer = fewer.merge(*map(named, group))
    return fewer.drop(*map(named, drop)) if drop else fewer
