"""Whether the rare classes were removed from a whole table, which no one sample shows."""

import math

import numpy as np

from jaxest.common import InputError, Note
from jaxest.data import Frequencies, Samples, Stack
from jaxest.pure.driver import too_few_or_many

FILTERED = Note(
    "filtered-table",
    "The classes that are rarest over all samples together seem to have been removed from the "
    "table. Each sample has then lost singletons, so its estimate and both limits are too low.",
    "Use the table from before that filter. Otherwise report only the minimum.",
)
# A filter leaves so many classes just above its cut, and not many more just above those.
_FEWEST_AT_THE_CUT, _MOST_RISE = 8, 1.5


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
