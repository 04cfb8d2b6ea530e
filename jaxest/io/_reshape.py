"""Dropping, merging and pooling."""

import re
from collections.abc import Sequence
from typing import Any

from jaxest.common import InputError, unknown
from jaxest.data import Column, Data, Profiles, Samples, identical, listed
from jaxest.io._options import JOININGS, merges_of
from jaxest.io.layouts import Counts
from jaxest.io.text import Options
from jaxest.io.text import listed as in_words


def _out_of_order(names: Sequence[str]) -> list[str]:
    numbers = [list(map(int, re.findall(r"\d{1,18}", name))) for name in names]
    if not all(len(each) == 1 for each in numbers) or numbers == sorted(numbers):
        return []
    return ["Their numbers do not rise in that order. If they should, sort the file by them."]


def reshaped(
    samples: Samples, name: str, options: Options, counts: Counts | None = None
) -> Samples:
    """The samples after `drop`, `merge` and any joining. What joins them is called `name`."""
    remarks, drop, merges = [], listed(options.get("drop")), merges_of(options)
    ordered = bool(options.get("ordered"))
    flags = [f"--{each.replace('_', '-')}" for each in JOININGS if options.get(each)]
    if len(flags) > 1 and flags != ["--as-occasions", "--ordered"]:
        raise InputError(f"Choose one of {flags[0]} and {flags[-1]}.")
    if options.get("as_lists"):
        remarks.append(f"Took the {len(samples):,} samples as lists: {in_words(samples.names)}.")
        lists = _as_lists(samples, counts)
        samples = Samples({name: lists}, source=samples.source, remarks=samples.remarks)
    changed: Any = samples
    if lone := [each for each in drop if str(each) in samples.names]:
        changed = samples.drop(*map(str, lone))
        remarks.append(f"Left out the sample(s) {in_words(list(map(str, lone)))}, as asked.")
    if (others := [each for each in drop if each not in lone]) or merges:
        changed = Samples({k: _fewer_lists(x, others, merges) for k, x in changed.items()})
        remarks.append(f"The lists are now {in_words(changed[0].names)}.")
    if flags and (copies := identical(changed)):
        remarks.append(str(copies))
    if options.get("pool"):
        remarks.append(f"Pooled {len(changed):,} sample(s) into one.")
        if len(changed) > 1 and isinstance(changed[0], Profiles):
            remarks.append("A unit that is in several of them counts once for each.")
        changed = Samples({name: changed.pool()})
    elif ordered and all(isinstance(data, Profiles) and data.are_lists for data in changed):
        changed = Samples({key: _in_time(data) for key, data in changed.items()})
        names = in_words(changed[0].names)
        remarks.append(f"Took the lists as occasions in the order of time, named {names}.")
    elif ordered or options.get("as_occasions"):
        remarks.append(f"Took the {len(changed):,} samples as the occasions of one survey.")
        if ordered:
            first, last = changed.names[0], changed.names[-1]
            remarks.append(f"They are a series, in the order of the file: from {first} to {last}.")
            remarks += _out_of_order(changed.names)
        changed = Samples({name: changed.as_occasions(ordered)})
    changed.source, changed.remarks = samples.source, (*samples.remarks, *remarks)
    if not (ordered or options.get("as_occasions")):
        changed.effort_unit = samples.effort_unit
    return changed


def _in_time(data: Profiles) -> Profiles:
    names = [f"occasion{k}" for k in range(1, len(data.names) + 1)]
    return Profiles.from_matrix(data.patterns, 1, frequencies=data.frequencies, names=names)


def _as_lists(samples: Samples, counts: Counts | None) -> Profiles:
    if len(samples) < 2:
        raise InputError(
            "--as-lists needs several files or samples. If a column names each record's list, give "
            "it as --list-column."
        )
    if counts is None:
        raise InputError(
            "--as-lists needs the ids of the units, each once, to match them between the lists. "
            "Give their column as --class-column."
        )
    return Profiles.from_matrix((counts.matrix > 0).T.astype(int), 1, names=samples.names)


def _fewer_lists(data: Data, drop: list[Column], merges: list[list[Column]]) -> Profiles:
    if not isinstance(data, Profiles):
        if drop:
            raise InputError(f"There is no column, row, sample or list {drop[0]!r} to drop.")
        raise InputError("--merge joins lists, and these data have none. --pool adds up samples.")

    def named(given: Column) -> str:
        if isinstance(given, str) and given in data.names:
            return given
        if str(given).isdecimal() and 1 <= int(given) <= len(data.names):
            return data.names[int(given) - 1]
        raise unknown("list", given, data.names)

    fewer = data
    for group in merges:
        fewer = fewer.merge(*map(named, group))
    return fewer.drop(*map(named, drop)) if drop else fewer
