"""Readings of a table as one sample: a histogram, or a column of counts."""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from jaxest.data import Ints
from jaxest.io.columns import Bins, Count, Grade, Holds, Profile
from jaxest.io.guesses._guess import Guess
from jaxest.io.guesses._roles import count_points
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
from jaxest.io.text import CLASS, LABEL, SAMPLE, plain

HISTOGRAM, COUNTS = {"format": "histogram"}, {"format": "counts"}
_FEWEST_BINS = 8
_MOST_COVARIATES, _FEW_PARTS = 12, 4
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
    points: float = Bins.LATE_START * (int(counts[0] > 10) + 2 * int(counts[0] > 100))
    if gapless := counts[-1] - counts[0] == len(f) - 1 and f.min() > 0:
        points += Bins.EACH_THIN_BIN * np.count_nonzero(f <= 2) + Bins.FROM_ZERO * (counts[0] == 0)
    start = f[counts > 0][:3]
    if (rises := np.count_nonzero(f[1:] > 2 * f[:-1] + 3)) > len(f) / 10:
        points += Bins.EACH_RISE * int(rises)
    elif 1 in counts and start[1] <= 0.7 * start[0] and start[2] <= 0.85 * start[1]:
        points += Bins.FALLS if gapless else Bins.FALLS_WITH_GAPS
    return points if len(f) >= _FEWEST_BINS or counts[0] > 100 else max(points, Bins.WORST_IF_SHORT)


def histograms(profile: Profile) -> Iterator[Guess]:
    columns = histogram_columns(profile)
    if len(columns) == 1 and profile.says(columns[0], "frequency"):
        yield Guess(HISTOGRAM, Grade.LIKELY)
    pair = named_pair(profile, columns)
    is_named = pair and (profile.says(pair[0], "count") or not ascends(profile, columns[0]))
    if len(columns) == 2 and pair and is_named and profile.is_numeric[pair[0]]:
        # In k-mer work "frequency,count" often names the same two things the other way round.
        count, frequency = pair
        if frequency < count and ascends(profile, frequency) and not ascends(profile, count):
            yield Guess(_by_columns(profile, frequency, count), Grade.ASK)
            yield Guess(HISTOGRAM, Grade.FAIR)
        else:
            yield Guess(HISTOGRAM, Grade.SETTLED)
    elif len(columns) == 2 and all(map(profile.is_numeric.__getitem__, columns)):
        yield from _of_two_columns(profile, *columns)
    elif bins_across(profile):
        first = profile.codes[:, [c for c, j in bins_across(profile).items() if j < 4]].sum(axis=0)
        yield Guess(HISTOGRAM, Grade.SETTLED if (np.diff(first) < 0).all() else Grade.STRONG)
    elif not pair and (points := _as_histograms(profile, columns)) > 0:
        points += Grade.POSSIBLE + Bins.NAMED_COUNT * profile.says(columns[0], "count")
        yield Guess(HISTOGRAM, min(points, Grade.CLEAR + Grade.LEAD))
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
    is_named = profile.says(left, *LABEL, *SAMPLE, "time", "numbering")
    if is_named and _as_histograms(profile, [left, right]) < Grade.FAINT:
        return
    table, first, second = profile.table, profile.codes[:, left], profile.codes[:, right]
    forward = as_histogram(first, second)
    backward = None if profile[right].repeats or len(profile) < 2 else as_histogram(second, first)
    is_uniq, rises = bool(_UNIQ.match(table.text.data)), ascends(profile, left)
    if rises and is_bare(profile, [left, right]) and (table.header or table.width < 3):
        starts = [{1, 2, 3} <= set(each.tolist()) for each in (first, second)]
        is_reversed = backward is not None and backward > 0 and starts == [False, True]
        if forward > Bins.WORST_IF_BARE and not is_reversed:
            yield Guess(HISTOGRAM, Grade.SETTLED)
        else:
            yield Guess(HISTOGRAM, min(Grade.CLEAR + forward, Grade.LIKELY) - is_reversed)
        if len(profile) >= _FEWEST_BINS and forward < Grade.NO:
            doubt = "The first column was read as counts, but may only number the classes."
            yield Guess({"count_column": table.flag(right)}, Grade.ASK, doubt)
    elif not profile[left].repeats:
        forward += Bins.NAMED_COUNT * profile.says(left, "count")
        yield Guess(HISTOGRAM, Grade.FAIR + forward - Grade.LEAD * (not rises))
    if backward is not None and (is_uniq or backward > 0 or not rises):
        doubt = "If uniq -c wrote this, the frequencies come first." if is_uniq else ""
        points = min(Grade.FAINT + backward + is_uniq, Grade.NEARLY)
        yield Guess(_by_columns(profile, right, left), points, doubt)
    if is_uniq and rises:
        doubt = "Or the first column holds the counts of the ids in the second."
        yield Guess({"count_column": table.flag(left)}, Grade.LAST, doubt)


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
        falls = counts.max() > 2 and weights[counts == 1].mean() > 2 * weights[counts > 2].mean()
        is_pair = named == (count, frequency) or (falls and profile.says(frequency, "richness"))
        if is_pair:
            shape += Bins.NAMED_PAIR
        if shape > 0 or is_pair:
            points = shape + Bins.FALLS_IN_GROUPS * (1 + falls) + profile.says(count, "count")
            points = points if is_pair else min(points, Grade.NEARLY) * falls
            options = _by_columns(profile, count, frequency)
            groups = [c for c in levels if c != count and profile.says(c, *SAMPLE, "time")]
            yield Guess(options, points - Grade.LEAD * bool(groups))
            if groups:
                samples = list(map(profile.table.flag, groups))
                yield Guess({**options, "sample_column": samples}, points)


def counts(profile: Profile) -> Iterator[Guess]:
    if is_one_line(profile):
        yield Guess(COUNTS, Grade.LIKELY if profile.table.header else Grade.CERTAIN)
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
        yield Guess(COUNTS, Grade.CERTAIN)
    elif is_label or is_numbering:
        yield Guess(COUNTS, Grade.FAIR if column.is_long_tailed else Grade.FAINT)
    else:
        is_odd = is_fact or are_ids or profile.says(c, "frequency")
        yield Guess(COUNTS, Grade.LIKELY if is_odd else Grade.CERTAIN)
    yield from _pairs(profile.codes[:, c])


def _pairs(values: Ints) -> Iterator[Guess]:
    doubt = "The numbers may be pairs of a count and its frequency, as SpadeR has them."
    for skipped in (0, 1):
        counts, frequencies = values[skipped::2], values[skipped + 1 :: 2]
        if len(counts) == len(frequencies) > 2 and counts[0] == 1 and (np.diff(counts) > 0).all():
            is_likely = len(counts) > 4 and frequencies[0] > frequencies[-1]
            options = {"format": "pairs", "occasions_first": bool(skipped)}
            yield Guess(options, Grade.AHEAD if is_likely else Grade.CLEAR, doubt)


def _beside_labels(profile: Profile) -> Iterator[Guess]:
    columns = counts_columns(profile)
    (c,), first, labels = columns.values, profile.columns[0], columns.labels
    is_fact = profile.says(c, "time", "numbering", "size", "trait", "summary")
    is_fact &= not (profile[c].is_long_tailed or profile.says(c, *COUNT_NAMES))
    is_fact |= profile[c].holds == Holds.NUMBERING and len(profile) >= 20
    if is_fact or (profile.says(c, *LABEL) and not profile[c].name.lower().endswith("s")):
        points: float = Grade.FAINT
    elif len(profile.columns) == len(profile.numeric) == 2:
        # Numbers beside the counts could be labels, or the counts of a histogram.
        is_vector = profile.numbers_rows(first) and profile[c].name in ("x", "0")
        is_labelled = c != first and profile.says(first, *LABEL)
        are_ids = any(profile[k].holds == Holds.IDENTIFIERS for k in labels)
        are_ids = are_ids and profile.are_distinct(labels)
        points = Grade.FAIR + Count.NAMED * (are_ids and profile[c].is_long_tailed)
        points = Grade.CERTAIN if is_labelled or is_vector else points
    elif len(candidates(profile)) == 1:
        points = Grade.CERTAIN
    else:
        measured = sum(profile[k].holds == Holds.MEASUREMENTS for k in columns.left_out)
        points = Grade.ASK + count_points(profile, c) - max(measured - 2, 0)
        points = points if measured < 2 or _is_plainly_a_count(profile, c) else Grade.NO
    if len(profile.columns) == 2 and _as_histograms(profile, profile.columns) >= Grade.FAINT:
        points = min(points, Grade.LIKELY)
    if labels and len(profile.columns) > 2 and len(profile) > 3:
        if profile[labels[-1]].repeats and not profile.are_distinct(labels):
            is_nearly_unique = profile[labels[-1]].distinct > 0.7 * len(profile)
            points = min(points, Grade.LIKELY if is_nearly_unique else Grade.NO)
        # Rows with an id each are records all the same, if their classes recur.
        elif _has_records(profile) and not profile.says(labels[-1], *CLASS):
            points = min(points, Grade.CLEAR)
    yield Guess(COUNTS, points)
    if [plain(x) for x in profile[first].texts[:3]] in ([f"{x}{j}" for j in "123"] for x in "fqn"):
        doubt = "The rows were read as classes, but may be frequencies."
        yield Guess({"format": "pairs"}, Grade.CLEAR, doubt)


def _has_records(profile: Profile) -> bool:
    """Whether a column names species that recur."""
    texts = [c for c in profile.textual[:_MOST_COVARIATES] if profile.names_species(c)]
    return any(2 * profile[c].distinct < profile[c].filled for c in texts)


def _any_column(profile: Profile) -> Iterator[Guess]:
    """Each row is a class, with its count among other numbers."""
    points = {c: count_points(profile, c) for c in profile.numeric}
    if _has_records(profile):
        return
    is_pair = len(profile.columns) == 2 and not profile.table.header
    like = [c for c in points if points[c] >= 0 or (profile.is_binary[c] and not profile.says(c))]
    # Where all labels recur, nothing shows that each row is a class of its own.
    texts = [profile[c] for c in profile.textual[:_MOST_COVARIATES]]
    are_named = not texts or any(x.distinct > 0.7 * len(profile) for x in texts)
    least = Count.LONG_TAIL if len(profile.columns) <= _MOST_COVARIATES else Count.HINTED
    for c, own in points.items():
        # The total of a wide table's row may be that of a sample, and --pool gives that of a class.
        if len(profile.sums.get(c, ())) > _FEW_PARTS:
            continue
        if (own >= least and _is_plainly_a_count(profile, c)) or (is_pair and own >= 0):
            best_other = max([0, *(points[k] for k in points if k != c)])
            own += Count.LONG_TAIL * (own >= Count.LONG_TAIL + best_other)
            if not profile.says(c, *COUNT_NAMES):  # Many more columns of counts make a wide table.
                own -= max(len(like) - 3, 0)
            # Beside other columns of counts, one named N may be a sample like them.
            is_named = len(profile.table.name(c)) > 3 and len(profile.textual) > 1
            is_sure = (best_other < Count.LONG_TAIL or is_named) and are_named
            own = min(Grade.FAINT + own, Grade.GOOD if is_sure else Grade.ASK)
            yield Guess({"count_column": profile.table.flag(c)}, own)


def _is_plainly_a_count(profile: Profile, c: int) -> bool:
    """Among measurements it takes a name, or the many ones that a sample has."""
    seen = profile[c].values[profile[c].values > 0]
    return count_points(profile, c) >= Count.HINTED or 4 * seen.tolist().count(1) > len(seen)
