"""Readings of a table as one sample: a histogram, or a column of counts."""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from jaxest.data import Ints
from jaxest.io.columns import Holds, Profile, are_rounded_percentages, are_taxa
from jaxest.io.guesses._guess import CERTAIN, CLEAR, LEAD, Guess
from jaxest.io.layouts import (
    COUNT_NAMES,
    ascends,
    bins_across,
    candidates,
    counts_columns,
    histogram_columns,
    is_bare,
    is_one_line,
    likely_counts,
    named_pair,
)
from jaxest.io.text import CLASS, LABEL, SAMPLE, plain, real

HISTOGRAM, COUNTS = {"format": "histogram"}, {"format": "counts"}
_FEWEST_BINS = 8
_MOST_COVARIATES = 12
_UNIQ = re.compile(rb"\n* {2,}\d+ \d")


def as_histogram(counts: Ints, frequencies: Ints) -> float:
    """Points for these being the bins of a histogram, and not numbered classes with their counts.

    A histogram starts near 1, changes smoothly, and has gaps where it thins out.
    """
    usable = (counts >= 0) & (frequencies >= 0)
    order = np.argsort(counts[usable])
    counts, f = counts[usable][order], frequencies[usable][order]
    if len(f) < 4:
        return 0
    points = -4.0 * (int(counts[0] > 10) + 2 * int(counts[0] > 100))
    gapless = counts[-1] - counts[0] == len(f) - 1 and f.min() > 0
    if gapless:
        points -= 0.45 * np.count_nonzero(f <= 2) + 2 * (counts[0] == 0)
    start = f[counts > 0][:3]
    if (rises := np.count_nonzero(f[1:] > 2 * f[:-1] + 3)) > len(f) / 10:
        points -= 1.5 * rises
    elif 1 in counts and start[1] <= 0.7 * start[0] and start[2] <= 0.85 * start[1]:
        points += 4 if gapless else 6
    return points if len(f) >= _FEWEST_BINS or counts[0] > 100 else max(points, -2)


def histograms(profile: Profile) -> Iterator[Guess]:
    columns = histogram_columns(profile)
    if len(columns) == 1 and profile.says(columns[0], "frequency"):
        yield Guess(HISTOGRAM, CLEAR - 2)
    pair = named_pair(profile, columns)
    is_named = pair and (profile.says(pair[0], "count") or not ascends(profile, columns[0]))
    if len(columns) == 2 and pair and is_named and profile.is_numeric[pair[0]]:
        # In k-mer work "frequency,count" often names the same two things the other way round.
        count, frequency = pair
        if frequency < count and ascends(profile, frequency) and not ascends(profile, count):
            yield Guess(_by_columns(profile, frequency, count), CLEAR - 1)
            yield Guess(HISTOGRAM, CLEAR - 3)
        else:
            yield Guess(HISTOGRAM, CERTAIN + 4)
    elif len(columns) == 2 and all(map(profile.is_numeric.__getitem__, columns)):
        yield from _of_two_columns(profile, *columns)
    elif bins_across(profile):
        first = profile.codes[:, [c for c, j in bins_across(profile).items() if j < 4]].sum(axis=0)
        yield Guess(HISTOGRAM, CERTAIN + (4 if (np.diff(first) < 0).all() else -1))
    elif not pair and (points := _as_histograms(profile, columns)) > 0:
        yield Guess(HISTOGRAM, min(6 + points + 3 * profile.says(columns[0], "count"), CLEAR + 3))
    elif len(profile.columns) <= _MOST_COVARIATES:
        yield from _weighted(profile)


def _as_histograms(profile: Profile, columns: list[int]) -> float:
    """Points for the first column being counts, and each of the others their frequencies."""
    if len(columns) < 2 or not set(columns) <= set(profile.numeric) or profile[columns[0]].repeats:
        return 0
    first = columns[0]
    if profile.says(first, *CLASS, *SAMPLE, "name", "numbering") or profile.is_row_names(first):
        return 0
    each = [as_histogram(profile.codes[:, first], profile.codes[:, c]) for c in columns[1:20]]
    return float(np.median(each)) if ascends(profile, first) and min(each) >= 0 else 0


def _by_columns(profile: Profile, count: int, frequency: int) -> dict[str, str | int]:
    flag = profile.table.flag
    return {"count_column": flag(count), "frequency_column": flag(frequency)}


def _of_two_columns(profile: Profile, left: int, right: int) -> Iterator[Guess]:
    if (
        profile.says(left, *LABEL, *SAMPLE, "time", "numbering")
        and _as_histograms(profile, [left, right]) < 3
    ):
        return
    first, second = profile.codes[:, left], profile.codes[:, right]
    forward = None if profile[left].repeats else as_histogram(first, second)
    backward = None if profile[right].repeats or len(profile) < 2 else as_histogram(second, first)
    is_uniq = bool(_UNIQ.match(profile.table.text.data))
    flag, rises = profile.table.flag, ascends(profile, left)
    numbered = "The first column was read as counts, but may only number the classes."
    if (
        rises
        and is_bare(profile, [left, right])
        and (profile.table.header or profile.table.width < 3)
    ):
        forward = as_histogram(first, second)
        starts = [{1, 2, 3} <= set(each.tolist()) for each in (first, second)]
        is_reversed = backward is not None and backward > 0 and starts == [False, True]
        if forward > -5.5 and not is_reversed:
            yield Guess(HISTOGRAM, CERTAIN + 4)
        else:
            yield Guess(HISTOGRAM, min(CLEAR + forward, CLEAR - 2) - is_reversed)
        if len(profile) >= _FEWEST_BINS and forward < -1:
            yield Guess({"count_column": flag(right)}, CLEAR - 1, numbered)
    elif forward is not None:
        yield Guess(HISTOGRAM, (7 if rises else 4) + forward + 3 * profile.says(left, "count"))
    if backward is not None and (is_uniq or backward > 0 or not rises):
        doubt = "If uniq -c wrote this, the frequencies come first." if is_uniq else ""
        yield Guess(
            _by_columns(profile, right, left), min(3 + backward + is_uniq, CLEAR - 0.5), doubt
        )
    if is_uniq and rises:
        doubt = "Or the first column holds the counts of the ids in the second."
        yield Guess({"count_column": flag(left)}, 1, doubt)


def _weighted(profile: Profile) -> Iterator[Guess]:
    """A count and the number of classes that have it, beside other columns such as covariates."""
    whole = [c for c in profile.numeric if profile[c].holds in (Holds.COUNTS, Holds.NUMBERING)]
    named = named_pair(profile, profile.columns)
    has_names = any(profile[c].distinct > max(0.7 * len(profile), 4) for c in profile.textual)
    if has_names or (len(whole) > 4 and not named):
        return
    for count, frequency in permutations([c for c in whole if not profile.is_row_names(c)], 2):
        counts, weights = profile.codes[:, count], np.maximum(profile.codes[:, frequency], 0)
        levels = [c for c in profile.columns if c != frequency and profile[c].repeats]
        if 1 not in counts or not profile.are_distinct([count, *levels]):
            continue
        if profile.says(count, *LABEL, *SAMPLE, "numbering", "place"):
            continue
        values, which = np.unique(counts, return_inverse=True)
        shape = as_histogram(values, np.bincount(which, weights).astype(int))
        falls = (
            weights[counts == 1].mean() > 2 * weights[counts > 2].mean() if counts.max() > 2 else 0
        )
        is_pair = named == (count, frequency)
        if shape > 0 or is_pair:
            points = 2 + shape + 2 * falls + 4 * is_pair + profile.says(count, "count")
            points = points if is_pair else min(points, CLEAR - 0.5)
            options, points = (
                _by_columns(profile, count, frequency),
                points if falls or is_pair else 0,
            )
            sites = [c for c in levels if profile.says(c, *SAMPLE)]
            yield Guess(options, points - (LEAD if sites else 0))
            yield from (
                Guess({**options, "sample_column": profile.table.flag(c)}, points)
                for c in sites[:1]
            )


def count_points(profile: Profile, c: int) -> float:
    """Points for a column holding each row's count, from 0 for any whole numbers."""
    column, is_named = profile[c], profile.says(c, *COUNT_NAMES) and not profile.says(c, "measure")
    if not profile.is_numeric[c] or column.holds == Holds.MEASUREMENTS or profile.is_row_names(c):
        return -CERTAIN
    points = 2 * column.is_long_tailed + 4 * _has_shares(profile, c)
    if is_named:
        return points + 4
    if are_rounded_percentages(column.values):
        return points - 8
    if column.is_long_tailed and plain(column.name) in ("no", "nr", "num", "nb"):
        return points + 3
    facts = "time", "measure", "size", "trait", "numbering", "lineage", "place", "unit", "name"
    if profile.says(c, *facts, *SAMPLE, "species") or profile.hints(
        c, "identifier", "measure", "sample"
    ):
        return points - 8
    if profile.hints(c, "count", "total"):
        return points + 3
    return points if column.holds == Holds.COUNTS else -CERTAIN


def _has_shares(profile: Profile, c: int) -> bool:
    """Whether another column gives these numbers as proportions or percentages."""
    counts = profile.codes[:50, c]
    if len(profile.numeric) > 50 or len(np.unique(counts)) < 4 or counts.min() < 0:
        return False
    for other in (k for k in profile.numeric if profile[k].holds == Holds.MEASUREMENTS):
        cells = [real(x.rstrip("%"), True) or 0 for x in profile[other].texts[:50]]
        if 0 < max(cells) <= 100 and np.allclose(
            cells, counts * max(cells) / counts.max(), 0.01, max(cells) / 200
        ):
            return True
    return False


def counts(profile: Profile) -> Iterator[Guess]:
    if is_one_line(profile):
        yield Guess(COUNTS, CLEAR - 2 if profile.table.header else CERTAIN)
        yield from _pairs(profile.codes[0])
    elif len(profile.columns) == 1:
        yield from _of_one_column(profile, profile.columns[0])
    elif len(likely_counts(profile)) == 1:
        yield from _beside_labels(profile)
    if len(profile.columns) > 1 and len(profile.numeric) <= 4 * _MOST_COVARIATES:
        yield from _any_column(profile)


def _of_one_column(profile: Profile, c: int) -> Iterator[Guess]:
    column = profile[c]
    if not column.is_numeric and column.filled:
        return
    is_label = profile.says(c, *LABEL) and not column.name.lower().endswith("s")
    is_fact = profile.says(c, "time", "frequency", "size", "trait") and not column.is_long_tailed
    are_ids = column.holds == Holds.IDENTIFIERS and (column.repeats or column.texts[0][0] == "0")
    is_numbering = column.holds == Holds.NUMBERING and len(profile) >= 20
    if profile.says(c, "count", "abundance"):
        yield Guess(COUNTS, CERTAIN)
    elif is_label or is_numbering:
        yield Guess(COUNTS, 3 + 4 * column.is_long_tailed)
    else:
        yield Guess(
            COUNTS, CLEAR - 2 if is_fact or are_ids or profile.says(c, "frequency") else CERTAIN
        )
    yield from _pairs(profile.codes[:, c])


def _pairs(values: Ints) -> Iterator[Guess]:
    doubt = "The numbers may be pairs of a count and its frequency, as SpadeR has them."
    for skipped in (0, 1):
        counts, frequencies = values[skipped::2], values[skipped + 1 :: 2]
        if len(counts) == len(frequencies) > 2 and counts[0] == 1 and (np.diff(counts) > 0).all():
            is_likely = len(counts) > 4 and frequencies[0] > frequencies[-1]
            options = {"format": "pairs", "occasions_first": bool(skipped)}
            yield Guess(options, CERTAIN + 1 if is_likely else CLEAR, doubt)


def _beside_labels(profile: Profile) -> Iterator[Guess]:
    columns = counts_columns(profile)
    (c,), first = columns.values, profile.columns[0]
    is_only = len(candidates(profile)) == 1
    is_fact = profile.says(c, "time", "numbering", "size", "trait", "summary")
    if is_fact and not (profile[c].is_long_tailed or profile.says(c, *COUNT_NAMES)):
        points: float = 3
    elif profile.says(c, *LABEL) and not profile[c].name.lower().endswith("s"):
        points = 3
    elif len(profile.columns) == len(profile.numeric) == 2:
        # Numbers beside the counts could be labels, or the counts of a histogram.
        is_vector = profile.numbers_rows(first) and profile[c].name in ("x", "0")
        is_labelled = c != first and profile.says(first, *LABEL)
        are_ids = any(
            profile[k].holds == Holds.IDENTIFIERS and not profile[k].repeats for k in columns.labels
        )
        points = (
            CERTAIN if is_labelled or is_vector else 7 + 4 * (are_ids and profile[c].is_long_tailed)
        )
    elif is_only:
        points = CERTAIN
    else:
        measured = sum(profile[k].holds == Holds.MEASUREMENTS for k in columns.left_out)
        points = CLEAR - 1 + count_points(profile, c) - max(measured - 2, 0)
        points = points if measured < 2 or _is_plainly_a_count(profile, c) else -1
    if len(profile.columns) == 2 and _as_histograms(profile, profile.columns) >= 3:
        points = min(points, CLEAR - 2)
    labels = columns.labels
    if labels and len(profile.columns) > 2 and len(profile) > 3:
        # Rows with an id each are records all the same, if their classes recur.
        recur = any(_recur_as_classes(profile, k) for k in profile.textual[:_MOST_COVARIATES])
        is_nearly_unique = profile[labels[-1]].distinct > 0.7 * len(profile)
        if profile[labels[-1]].repeats and not profile.are_distinct(labels):
            points = min(points, CLEAR - 2 if is_nearly_unique else -1)
        elif recur and not profile.says(labels[-1], *CLASS):
            points = min(points, CLEAR)
    yield Guess(COUNTS, points)
    if [plain(x) for x in profile[first].texts[:3]] in ([f"{x}{j}" for j in "123"] for x in "fqn"):
        doubt = "The rows were read as classes, but may be frequencies."
        yield Guess({"format": "pairs"}, CLEAR, doubt)


def _recur_as_classes(profile: Profile, c: int) -> bool:
    column = profile[c]
    return 2 * column.distinct < column.filled and (
        profile.says(c, "species") or are_taxa(list(column.times))
    )


def _any_column(profile: Profile) -> Iterator[Guess]:
    """Each row is a class, with its count among other numbers."""
    points = {c: count_points(profile, c) for c in profile.numeric}
    is_pair = len(profile.columns) == 2 and not profile.table.header
    if any(_recur_as_classes(profile, c) for c in profile.textual[:_MOST_COVARIATES]):
        return
    like = [c for c in points if points[c] >= 0 or (profile.is_binary[c] and not profile.says(c))]
    for c, own in points.items():
        if (own >= 2 and _is_plainly_a_count(profile, c)) or (is_pair and own >= 0):
            best_other = max((points[k] for k in points if k != c), default=0)
            own += 2 * (own >= 2 + max(best_other, 0))
            if not profile.says(c, *COUNT_NAMES):  # Many more columns of counts make a wide table.
                own -= max(len(like) - 3, 0)
            # Beside other columns of counts, one named N may be a sample like them.
            is_sure = best_other < 2 or (
                len(profile.table.name(c)) > 3 and len(profile.textual) > 1
            )
            yield Guess(
                {"count_column": profile.table.flag(c)},
                min(3 + own, CLEAR + 2 if is_sure else CLEAR - 1),
            )


def _is_plainly_a_count(profile: Profile, c: int) -> bool:
    """Among measurements it takes a name, or the many ones that a sample has."""
    seen = profile[c].values[profile[c].values > 0]
    return count_points(profile, c) > 2 or 4 * seen.tolist().count(1) > len(seen)
