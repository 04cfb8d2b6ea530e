"""`coverage`."""

from jaxest.common import InputError
from jaxest.data import Frequencies
from jaxest.methods.rarefaction import chao


def coverage(data: Frequencies, *, corrected: bool = False) -> float:
    """The sample coverage: the share of all individuals whose class has been seen.

    It is 1 - f1/s for s sightings (Good 1953). If `corrected`, f1/s is multiplied by
    (t - 1) f1/((t - 1) f1 + 2 f2), where t is the number of occasions, or else s (Chao and Jost
    2012). With a pooled tail, s and so the coverage are understated.

    >>> coverage(Frequencies([2, 4]))
    0.8
    """
    if not (isinstance(data, Frequencies) and data.observed):
        raise InputError("coverage takes Frequencies in which at least one class was seen.")
    if corrected and data.tail == 2:
        raise InputError("The corrected coverage reads f2, which is pooled here.")
    total = float(data.occasions or data.individuals)
    decay = chao.log_decay_of(float(data[1]), data[2], total) if corrected and data[2] else 0.0
    return float(1 - chao.missed_share(data[1], data.individuals, decay))
