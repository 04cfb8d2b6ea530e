"""What only several samples together show about how their table was made."""

import math
from collections import defaultdict

import numpy as np

from jaxest.common import InputError, Note
from jaxest.data import Frequencies, Samples, Stack, batches, counts_of
from jaxest.pure.driver import too_few_or_many

FILTERED = Note(
    "filtered-table",
    "The classes that are rarest over all samples together seem to have been removed from the "
    "table. Each sample has then lost singletons, so its estimate and both limits are too low.",
    "Use the table from before that filter. Otherwise report only the minimum.",
)
# A filter leaves so many classes just above its cut, and not many more just above those.
_FEWEST_AT_THE_CUT, _MOST_RISE = 8, 1.5
# Samples with fewer classes and sightings than these can be alike by chance.
_FEWEST_CLASSES, _FEWEST_SIGHTINGS = 5, 30


def is_filtered(samples: Samples) -> bool:
    try:
        whole = samples.pool() if len(samples) > 1 else None
    except InputError:  # Separate histograms do not say which classes they share.
        return False
    if not (isinstance(whole, Frequencies) and whole.observed):
        return False
    if whole[1]:
        return bool(too_few_or_many(Stack.of([whole]))[0][0])
    counts, least = whole.counts, int(whole.counts[0])
    steps = (counts - least) // math.ceil(least / 3)
    first, second = (whole.frequencies[steps == k].sum() for k in (0, 1))
    is_cut = first >= _FEWEST_AT_THE_CUT and 0 < second <= _MOST_RISE * first
    return bool(is_cut and np.gcd.reduce(counts) == 1)


def identical(samples: Samples) -> Note | None:
    """The note on samples in which every class has the same count."""
    alike = defaultdict(list)
    for rows, stack in batches(samples):
        if isinstance(stack, Stack):
            for row, *sizes in zip(rows, stack.observed, stack.individuals, strict=True):
                if sizes[0] >= _FEWEST_CLASSES and sizes[1] >= _FEWEST_SIGHTINGS:
                    alike[tuple(sizes)].append(int(row))
    if not (suspects := [row for rows in alike.values() if rows[1:] for row in rows]):
        return None
    try:
        matrix = counts_of(samples)
    except InputError:
        return None
    same = defaultdict(list)
    for row in sorted(suspects):
        counts = matrix[row] if isinstance(matrix, np.ndarray) else matrix[[row]].toarray()[0]
        same[np.flatnonzero(counts).tobytes(), counts[counts > 0].tobytes()].append(row)
    if not (groups := [rows for rows in same.values() if rows[1:]]):
        return None
    more = sum(len(rows) - 1 for rows in groups) - 1
    others = f", and {more:,} more repeat(s) an earlier one" if more else ""
    names = " and ".join(samples.names[row] for row in groups[0][:2])
    return Note(
        "identical-samples",
        f"The samples {names} are identical, class by class{others}. A copy turns singletons "
        "into repeats, which makes the total too low.",
        "If they are one sample, leave the copies out with --drop.",
    )
