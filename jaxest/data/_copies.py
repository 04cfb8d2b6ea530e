"""Samples that are copies of one another."""

from collections import defaultdict

import numpy as np

from jaxest.common import InputError, Note
from jaxest.data._samples import Samples, batches, counts_of
from jaxest.data._stack import Stack

# Samples with fewer classes and sightings than these can be alike by chance.
_FEWEST_CLASSES, _FEWEST_SIGHTINGS = 5, 30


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
