"""The incidence layout: classes by occasions of 0/1, or counts out of known occasions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxest.common import InputError
from jaxest.data import Frequencies, Ints, join_by_name
from jaxest.io.columns import Profile
from jaxest.io.layouts._columns import count_columns, named_rows, require
from jaxest.io.layouts._groups import by_group
from jaxest.io.layouts._histogram import is_plainly_a_histogram
from jaxest.io.layouts._layout import Counts, Layout, Reading, Request, frequencies
from jaxest.io.layouts._lists import is_presence, list_columns
from jaxest.io.layouts._wide import Wide, check_labels, load_wide, with_occasions
from jaxest.io.text import Doubt, UnclearError, listed


def _tabulate(wide: Wide, counts: Ints, occasions: int, tail: int | None) -> Frequencies:
    tally: Counter[int] = Counter()
    for count, weight in zip(counts.tolist(), wide.class_weights.tolist(), strict=True):
        tally[count] += weight if count else 0
    return frequencies(wide.table.file, +tally, occasions, tail)


def _by_class(parts: Sequence[tuple[Wide, Ints]]) -> Counts | None:
    """From each sample's part of the file and its counts, if the classes can be matched."""
    first = parts[0][0]
    if not first.aligned or any((part.class_weights != 1).any() for part, _ in parts):
        return None
    if all(part is first or part.turned for part, _ in parts):
        return Counts(np.array([counts for _, counts in parts]), first.classes)
    if not all(part.classes for part, _ in parts):
        return None
    end_to_end = np.concatenate([counts for _, counts in parts], dtype=np.int64)
    return Counts(*join_by_name(end_to_end, [part.labels for part, _ in parts]))


def _read(profile: Profile, request: Request) -> Reading:
    counted = request.occasions_first or bool(request.all_occasions)
    if not counted or (request.occasions and len(profile) > 1 and is_presence(profile, request)):
        return _read_presence(profile, request)
    return by_group(_read_counts, profile, request)


def _read_presence(profile: Profile, request: Request) -> Reading:
    table, given = profile.table, request.rows
    if given is None and named_rows(profile) == "samples" and not request.explicit:
        request = replace(request, rows="samples")
    # A column of counts must not pass for a frequency just because it comes last.
    plainly = table.header and is_presence(profile, request)
    columns = list_columns(profile, request) if plainly else count_columns(profile, request, True)
    require(profile, columns, 1, "incidence")
    wide = load_wide(profile, request, columns, binary=True)
    remedy = "pass --occasions, or --occasions-first if their number comes first, as in iNEXT"
    wide.refuse_above(1, lambda _: f"is not 0 or 1. For counts of occasions {remedy}")
    remarks, samples, parts = list(wide.notes()), {}, []
    for name, part in wide.by_group(request.stem):
        occasions = part.counts.shape[1]
        if request.occasions not in (None, occasions):
            raise InputError(
                f"{table.file} is a 0/1 table of {occasions} occasions, but --occasions is "
                f"{request.occasions}. If the occasions run the other way, change --rows."
            )
        remarks += [] if part.turned else check_labels(table.file, request, part.lines, part.labels)
        parts.append((part, part.counts.sum(axis=1)))
        samples[name] = _tabulate(*parts[-1], occasions, request.tail)
    is_wide = len(wide.matrix) <= wide.matrix.shape[1] and named_rows(profile) != "classes"
    if request.rows is None and (is_wide or named_rows(profile) == "samples"):
        remarks.append(Doubt("The rows may be the occasions, as in vegan.", {"rows": "samples"}))
    how = (
        f"a 0/1 incidence table of {listed([each.occasions or 0 for each in samples.values()])} "
        f"occasions, with {request.rows or 'classes'} as rows{columns.describe(table)}"
    )
    uses = columns.uses("a class" if wide.turned else "an occasion")
    return Reading(samples, how, tuple(remarks), uses, _by_class(parts))


def _read_counts(profile: Profile, request: Request) -> Reading:
    table = profile.table
    if request.rows is None and len(table.head) == 1 and not table.header:
        request = replace(request, rows="samples")
    columns = count_columns(profile, request, weighted=True)
    if not columns.values and columns.frequency is not None:
        # Alone, an "incidence frequency" is the count itself.
        columns = replace(columns, values=[columns.frequency], frequency=None)
    if request.rows is None and len(table.head) == 1 and columns.frequency is None:
        request = replace(request, rows="samples")
    require(profile, columns, 1, "incidence")
    pair = len(columns.values) == 2 and len(profile) > 1 and request.rows is None
    if pair and request.occasions and is_plainly_a_histogram(profile):
        raise UnclearError(
            f"{table.file} could be a histogram or two samples.",
            [{"format": "histogram"}, {"rows": "classes"}],
        )
    wide, occasions = with_occasions(load_wide(profile, request, columns), request)
    assert occasions is not None
    names = wide.names or [str(k + 1) for k in range(len(occasions))]
    if len(set(names)) < len(names):
        raise InputError(f"{table.file}: the samples ({listed(names)}) need distinct names.")
    samples = {
        name if len(names) > 1 else request.stem: _tabulate(wide, counts, m, request.tail)
        for name, counts, m in zip(names, wide.counts.T, occasions, strict=True)
    }
    origin = " (the first entry)" if request.occasions_first else ""
    how = (
        f"incidence counts of {len(samples)} sample(s) on {listed(occasions)} occasions{origin}, "
        f"with {request.rows or 'classes'} as rows{columns.describe(table)}"
    )
    remarks = [] if wide.turned else check_labels(table.file, request, wide.lines, wide.labels)
    uses = columns.uses("a class" if wide.turned else "a sample")
    by_class = _by_class([(wide, counts) for counts in wide.counts.T])
    return Reading(samples, how, (*wide.notes(), *remarks), uses, by_class)


INCIDENCE = Layout(
    _read, ("occasions", "occasions_first", "rows", "tail"), ("classes", "frequency", "samples")
)
