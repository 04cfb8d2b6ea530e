"""A few order statistics of many replicates, without sorting them all."""

import numpy as np
from numpy.typing import NDArray

from jaxest.common import cores, in_threads
from jaxest.data import Floats, Ints

_LONGEST_SORTED = 2**13
_BUCKET_BITS, _PILOT = 11, 256
# The values that fit a core's cache, and those that are worth handing to another thread.
_A_PASS, _A_THREAD = 2**15, 2**18


def order_statistics(values: Floats, ranks: Ints) -> Floats:
    """In each row, the values that sorting would put at that row's ranks. NaN sorts last."""
    if values.shape[1] <= _LONGEST_SORTED:
        return np.sort(values, axis=1)[np.arange(len(values))[:, None], ranks]
    return np.array([_by_buckets(*pair) for pair in zip(values, ranks, strict=True)])


def _by_buckets(values: Floats, ranks: Ints) -> Floats:
    """Count the values in ordered buckets, and sort only the buckets that hold a rank.

    The bits of positive floats are in the order of their values, and on a log scale, which suits
    a long tail. The first few values set the span of the buckets, and the end buckets take all
    that lies beyond it. So they decide only how fast this is.
    """
    pilot = values[:_PILOT][(values[:_PILOT] > 0) & (values[:_PILOT] < np.inf)]
    ends = np.array([pilot.min(), pilot.max()] if len(pilot) else [1.0, 1.0])
    low, high = ends.view(np.int64).tolist()
    shift = max((high - low).bit_length() - _BUCKET_BITS, 0)
    buckets = np.empty(len(values), np.int16)

    def count(span: range) -> Ints:
        counts = np.zeros(2**_BUCKET_BITS, np.int64)
        for first in span[::_A_PASS]:
            clipped = np.fmin(values[first : first + _A_PASS], ends[1])  # NaN goes to the top.
            own = np.maximum(clipped, ends[0], out=clipped).view(np.int64)
            own -= low
            own >>= shift
            buckets[first : first + _A_PASS] = own
            counts += np.bincount(own, minlength=len(counts))
        return counts

    def pick(span: range) -> NDArray[np.float64]:
        passes = (slice(first, first + _A_PASS) for first in span[::_A_PASS])
        return np.concatenate([values[s].compress(wanted.take(buckets[s])) for s in passes])

    whole = range(len(values))
    spans = [whole[first : first + _A_THREAD] for first in whole[::_A_THREAD]]
    counts = np.sum(list(in_threads(count, spans, cores())), axis=0)
    holding = counts.cumsum().searchsorted(ranks, "right")
    wanted = np.zeros(len(counts), bool)
    wanted[holding] = True
    picked = np.sort(np.concatenate(list(in_threads(pick, spans, cores()))))
    return picked[ranks - np.where(wanted, 0, counts).cumsum()[holding]]
