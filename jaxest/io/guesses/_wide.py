"""Readings of a table with many columns of counts, or of yes and no."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from jaxest.io.columns import Grade, Holds, Profile, Wide, are_taxa, numbered_as
from jaxest.io.guesses._guess import Guess
from jaxest.io.layouts import (
    Columns,
    Request,
    ascends,
    count_columns,
    list_columns,
    named_rows,
    names_frequency,
    strings,
    with_genus,
)
from jaxest.io.text import BLANK, CLASS, FRACTION, MISSING, SAMPLE, as_id, plain

HISTORIES = {"format": "histories"}
_OCCASIONS = re.compile(
    r"n?t|(n|no|num|number)?(of)?(plots?|samples?|sites?|(sampling)?units?|occasions?|quadrats?)"
    "(no|num|number)?"
)
_FEW_POPULATIONS, _FEWEST_CLASSES, _MOST_LISTS = 5, 12, 30
_WAYS = ("classes", "samples")


def matrices(profile: Profile, request: Request) -> Iterator[Guess]:
    settled = request.rows or named_rows(profile)
    ways = [settled] if settled else _WAYS
    found = {way: count_columns(profile, replace(request, rows=way)) for way in ways}
    for way, columns in found.items():
        if len(columns.values) < 2 and not request.explicit:
            continue
        options = {"format": "matrix", "rows": way}
        points = _as_matrix(profile, request, columns, way, settled is not None)
        yield Guess(options, max(points, 0) if request.explicit else points)
        if way == "classes" and columns.labels and not profile.are_distinct(columns.labels):
            names = list(map(profile.table.flag, columns.labels))
            added = {"format": "matrix", "class_column": names}
            yield Guess(added, min(points, Grade.ASK) + Grade.TIE)
        cells = profile.codes[:, columns.values]
        are_amounts = np.count_nonzero(cells == FRACTION) > max(3, 0.1 * np.count_nonzero(cells))
        if are_amounts and np.mean((cells == 0) | (cells == BLANK)) > 0.2:
            present = {**options, "as_occasions": True}
            yield Guess(present, min(points, Grade.CLEAR) + Wide.AS_PRESENCE)
        if 1 < (len(profile) if way == "samples" else len(columns.values)) <= _FEW_POPULATIONS:
            doubt = "Each sample stands alone, and is estimated on its own."
            jointly = {"format": "profiles", "rows": way}
            yield Guess(jointly, min(points, Grade.CLEAR) + Wide.JOINTLY, doubt, options)
    yield from _with_occasions(profile, request)


def _as_matrix(
    profile: Profile, request: Request, columns: Columns, way: str, settled: bool
) -> float:
    values, table = columns.values, profile.table
    if not any(map(profile.is_numeric.__getitem__, values)):
        return Grade.NO
    named = [c for c in values[:50] if profile.says(c, "count", "number", "time", "list")]
    named += [c for c in values[:50] if profile.says(c, "abundance") and len(table.name(c)) > 3]
    unlikely = Grade.NO if len(profile) > 8 else Grade.LAST
    if any(map(names_frequency, map(table.name, values[:50]))):
        return unlikely
    if named and len(values) < _FEWEST_CLASSES:
        # A sample may be called N or Night, if all the columns look alike.
        are_alike = all(profile[c].is_long_tailed or 0 in profile[c].values for c in values)
        is_short = all(len(table.name(c)) < 3 or profile.says(c, "time") for c in named)
        if are_alike and settled and not _are_records(profile, columns):
            return Grade.NEARLY if is_short else Grade.LIKELY
        return unlikely
    if all(map(profile.is_binary.__getitem__, values)) and not request.presence:
        return Grade.FAIR if profile.table.header and len(profile) < 3 else Grade.LAST
    points = Grade.CERTAIN if settled else Grade.LIKELY + _by_shape(profile, columns, way)
    if _are_measurements(profile, columns, way):
        points = Grade.WEAK if settled else points + Wide.MEASUREMENTS
    if len(values) < 6 and len(profile) >= 6 and not settled:
        are_counts = all(profile[c].holds in (Holds.COUNTS, Holds.BINARY) for c in values)
        points += Wide.NO_COUNTS * (not are_counts or ascends(profile, values[0]))
    if way == "samples":
        # Nobody estimates from many samples of a few classes.
        if len(values) < 5 and len(profile) > len(values) and not request.rows:
            repeats = bool(columns.labels) and profile[columns.labels[0]].repeats
            points = (Grade.LAST if repeats else points) if settled else points + Wide.FEW_CLASSES
        in_rows = any(are_taxa(list(profile[c].times)) for c in profile.textual[:20])
        if in_rows and not are_taxa(list(map(table.name, values))):
            points = min(points, Grade.LAST)
    elif len(profile) > 3 and not request.roles.given and _are_records(profile, columns):
        points = min(points, Grade.POSSIBLE if len(values) > 3 else Grade.FAINT)
    return points


def _are_records(profile: Profile, columns: Columns) -> bool:
    """Whether the classes that the rows start with recur, whatever else tells the rows apart."""
    named = [
        c for c in profile.textual[:20] if c < columns.values[0] and profile.says(c, "species")
    ]
    if columns.labels and (profile.says(columns.labels[-1], *CLASS) or len(columns.values) > 8):
        named = []
    labels = with_genus(profile, named[0]) if named else columns.labels
    return bool(labels) and profile.combinations(labels) < 0.7 * len(profile)


def _are_measurements(profile: Profile, columns: Columns, way: str) -> bool:
    """Whether the numbers seem to be facts about each row, which are all of different kinds."""
    values, facts = columns.values, [c for c in columns.left_out if profile.is_numeric[c]]
    facts = [c for c in facts if columns.left_out[c] in ("measurements", "named as a fact")]
    cells = profile.codes[:, values]
    are_few = len(values) < _FEWEST_CLASSES
    none_is_rare = cells.size >= 20 and not ((cells >= MISSING) & (cells <= 2)).any()
    if none_is_rare and (facts or (way == "samples" and are_few)):
        return True
    # Counts stand together, and no ids or coordinates stand among them.
    breaks = int(np.count_nonzero(np.diff(values) > 1))
    ids = 0 if none_is_rare else sum(profile[c].holds == Holds.IDENTIFIERS for c in values[:30])
    is_mixed = breaks + ids > max(2, len(values) / 10)
    is_mixed |= are_few and len(facts) > max(len(values), 2)
    return is_mixed and (way == "samples" or breaks > 0)


def _by_shape(profile: Profile, columns: Columns, way: str) -> float:
    """Up to a point either way. Classes are more than samples, and differ more in their totals."""
    cells = profile.codes[:, columns.values]
    cells = np.maximum(cells, 0) + (cells == FRACTION)
    rows, across = (np.log1p(cells.sum(axis=axis)).std() + 0.1 for axis in (1, 0))
    length = len(profile) if profile.table.is_short else 100 * len(profile)
    lean = np.log(rows / across) * (min(cells.shape) > 2)
    lean += Wide.BY_LENGTH * np.log(length / cells.shape[1])
    lean -= sum(profile.says(c, "time", "measure", "place", *SAMPLE) for c in profile.columns[:20])
    lean += sum(profile.says(c, "lineage") for c in profile.textual[:20])
    # Classes have names, and samples often only numbers.
    are_nameless = all(profile[c].holds == Holds.NUMBERING for c in columns.labels)
    lean -= are_nameless and bool(profile.table.header) and len(columns.values) > _FEWEST_CLASSES
    return np.tanh(lean) * (1 if way == "classes" else -1)


def _with_occasions(profile: Profile, request: Request) -> Iterator[Guess]:
    """iNEXT and SpadeR start each sample with its number of occasions, which is never assumed."""
    options = {"format": "incidence", "occasions_first": True}
    doubt = "The first row was read as a class, but may be the number of occasions."
    codes = profile.codes[:, profile.numeric]
    if request.occasions_first:
        yield Guess(options, Grade.NAMED)
    elif codes[1:].size and not request.all_occasions and (codes[0] >= codes).all():
        if _OCCASIONS.fullmatch(plain(profile.head.row(0)[0])):
            yield Guess(options, Grade.AHEAD, doubt)
        elif codes.shape[1] > 1 and len(profile) > 8 and not profile.textual:
            yield Guess(options, Grade.FAINT)


def lists(profile: Profile, request: Request) -> Iterator[Guess]:
    if found := strings(profile):
        # Beside the name of each species, such digits are a trait or a code.
        if any(profile.names_species(c) and not profile[c].repeats for c in profile.textual[:20]):
            found = found[0], profile.says(found[0], "history")
        unsure = Grade.AHEAD if len(profile.columns) < 3 else Grade.FAIR
        yield Guess(HISTORIES, Grade.NAMED if found[1] else unsure)
        if found[1]:
            return
    if sum(map(profile.is_binary.__getitem__, profile.columns)) < 2:
        return
    if sum(not profile.is_binary[c] for c in profile.numeric) > _MOST_LISTS:
        return
    way = request.rows or named_rows(profile)
    across = [profile.table.name(c) for c in profile.columns if profile.is_binary[c]]
    is_weighted = any(names_frequency(profile.table.name(c)) for c in profile.numeric)
    if not request.rows and (is_weighted or numbered_as(across, "time", "list")):
        way = None  # Sites on visits are units on occasions, and only a history has a frequency.
    columns = list_columns(profile, replace(request, rows=way))
    odd = [c for c in columns.values if not profile.is_binary[c] and profile[c].filled]
    values = [c for c in columns.values if c not in odd]
    varied = sum(np.ptp(profile.answers[:, c]) > 0 for c in values[:20])
    if varied < 2 < len(profile) or len(values) < 2:
        return
    if odd:
        yield from _with_odd_columns(profile, columns, odd, way)
    elif not _beside_a_count(profile, columns):
        yield from _of_presences(profile, request, columns, way)


def _beside_a_count(profile: Profile, columns: Columns) -> bool:
    """Beside a species and its count, columns of yes and no describe the species."""
    in_words = any(map(profile.has_words.__getitem__, columns.values))
    # A history that many units share has no name of its own.
    named = [c for c in profile.textual if profile.says(c, *CLASS) or profile.names_species(c)]
    return columns.frequency is not None and any(in_words or not profile[c].repeats for c in named)


def _with_odd_columns(
    profile: Profile, columns: Columns, odd: list[int], way: str | None
) -> Iterator[Guess]:
    lists = len(columns.values) - len(odd)
    cells = profile.codes[:, odd]
    fewest = 10 if cells.max() > 1 else 4
    if np.count_nonzero((cells > 1) | (cells < BLANK)) == 1 and len(profile) >= fewest and not way:
        yield Guess(HISTORIES, Grade.GOOD)  # Reading names the cell.
    elif 2 * len(odd) <= lists and way != "samples":
        drop = list(map(profile.table.flag, odd))
        is_sparse = np.mean(cells <= 1) > 0.5  # As a common species is, among rare ones.
        points = Grade.NO if is_sparse else Grade.WEAK if way else Grade.NEARLY
        yield Guess({**HISTORIES, "drop": drop}, points)


def _of_presences(
    profile: Profile, request: Request, columns: Columns, way: str | None
) -> Iterator[Guess]:
    in_crosses = not (profile.answers[:, columns.values] == 0).any()
    is_tall = len(profile) > len(columns.values) or not profile.table.is_short
    covariates = [c for c in columns.left_out if profile.is_numeric[c]]
    covariates = [c for c in covariates if profile[c].holds != Holds.NUMBERING]
    # Among many other numbers, a few columns of 0 and 1 may be anything.
    is_mixed = len(covariates) > len(columns.values) or bool(way and covariates)
    # Facts about each record have rows of zeros, but a unit on no list is not in the file.
    unseen = np.mean((profile.answers[:, columns.values] < 1).all(axis=1))
    is_mixed |= (
        len(columns.left_out) > 2 and not way and columns.frequency is None and bool(unseen > 0.1)
    )
    names = list(map(profile.table.name, columns.values))
    is_a_series = len({re.sub(r"\d+", "9", name) for name in names}) == 1 and all(names)
    is_mixed = is_mixed and not (numbered_as(names, "list", "time") or is_a_series)
    if request.presence or request.roles.occasion is not None:
        return  # The matrix has the samples to join.
    if way == "samples":
        yield Guess({"format": "incidence", "rows": "samples"}, Grade.SETTLED)
        return
    incidence = {"format": "incidence"} if is_tall else {"format": "incidence", "rows": "classes"}
    as_incidence = (
        "Each column was taken as a list with a rate of its own. They may be equal plots."
    )
    is_plain = way == "classes" and (in_crosses or not is_tall) and columns.frequency is None
    if request.rows or is_plain or (columns.labels and len(set(names)) < len(names) and all(names)):
        yield Guess(incidence, Grade.SETTLED)
        if len(columns.values) <= _MOST_LISTS:
            doubt = "The columns were taken as equal occasions, but may be lists."
            yield Guess(HISTORIES, Grade.WEAK, doubt)
    elif columns.frequency is not None:
        yield Guess(HISTORIES, Grade.ASK if is_mixed or not profile.table.header else Grade.SETTLED)
    elif is_tall:
        yield Guess(HISTORIES, Grade.LIKELY if is_mixed else Grade.SETTLED)
        yield Guess(incidence, Grade.POSSIBLE, as_incidence)
    else:
        yield Guess({"format": "incidence", "rows": "samples"}, Grade.LIKELY)
        yield from (Guess(incidence, Grade.FAIR), Guess(HISTORIES, Grade.POSSIBLE))


def side_by_side(profile: Profile) -> Iterator[Guess]:
    """Columns of ids, of which none recurs within a column and some do in the others."""
    columns = [c for c in profile.columns[: 2 * _MOST_LISTS] if not profile.is_row_names(c)]
    columns = [c for c in columns if profile[c].holds != Holds.NUMBERING or c != columns[0]]
    columns = [c for c in columns if not profile.says(c, "aside") and profile[c].distinct > 1]
    kinds = {profile[c].holds for c in columns}
    odd = {Holds.MEASUREMENTS, Holds.DATES, Holds.BINARY}
    if len(columns) < 2 or len(profile) < 5 or kinds & odd:
        return
    least = {c: 0.6 if profile.is_text(c) else 0.9 for c in columns}
    if any(profile[c].distinct < least[c] * profile[c].filled for c in columns):
        return
    ids = {c: set(map(as_id, profile[c].times)) for c in columns}
    overlapping = {c for a, b in combinations(columns, 2) if ids[a] & ids[b] for c in (a, b)}
    shared = sum(map(len, ids.values())) - len(set().union(*ids.values()))
    if len(overlapping) < len(columns) - (len(columns) > 3) or shared < 3:
        return
    codes, filled = profile.head.codes, profile.codes != BLANK
    same = (np.mean(codes[:, a] == codes[:, b], where=filled[:, a]) for a, b in pairwise(columns))
    if max(same) > 0.5:
        return  # Two names for each row.
    are_even = len(profile) > 20 and not any(profile[c].is_long_tailed for c in columns)
    are_ids = Holds.COUNTS not in kinds or are_even
    points = Grade.STRONG if are_ids and len(profile) >= 8 else Grade.FAIR
    yield Guess({"list_column": list(map(profile.table.flag, columns))}, points)
