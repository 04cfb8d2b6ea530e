"""What a frequency table says about how it was made."""

from collections.abc import Iterator

import numpy as np

from jaxest.common import InputError, Note
from jaxest.data import NO_TAIL, Frequencies, Stack
from jaxest.methods.contract import Mask
from jaxest.methods.power_series import weights

_FEW_SINGLETONS = Note(
    "few-singletons",
    "There are far fewer singletons than the next frequencies imply for any mixture. Denoising or "
    "filtering may have removed them, which makes the estimate too low.",
    "Use the counts from before that step, or chao-one-inflated, which does not read f1.",
)
_COMMON_FACTOR = Note(
    "common-factor",
    "All counts share a factor, so the records may have been duplicated or scaled.",
    "Check the input, and divide the counts by that factor if so.",
)
_LOW_COVERAGE = Note(
    "low-coverage",
    "Over 70% of the sightings are singletons, so most of the population is unseen and the "
    "estimate is a long extrapolation.",
    "Report the lower limit, or sample more.",
)


def data_notes(stack: Stack) -> Iterator[tuple[Mask, Note]]:
    f1, f2, f3 = stack.cells(3)[:, 1:].T
    _, w2, w3 = weights(stack.occasions, 3)
    with np.errstate(all="ignore"):
        # Every mixture has o_1 ≥ o_2²/o_3. The gap must be both large and beyond chance.
        gap = np.log((w2 * f2) ** 2 / (w3 * f3) / (f1 + 0.5))
        chance = 3.5 * np.sqrt(1 / (f1 + 0.5) + 4 / f2 + 1 / f3)
    yield (f3 > 0) & (gap > np.maximum(np.log(3), chance)), _FEW_SINGLETONS

    if (f1 == 0).any():  # One singleton rules a factor out.
        exact = np.where(stack.counts < stack.tails[stack.rows], stack.counts, 0)
        factor = np.gcd.reduceat(np.append(exact, 0), stack.starts[:-1])
        # A few counts can share a factor by chance, and so do classes seen on every occasion.
        telling = (exact > 0) & (exact != (stack.occasions or 0))
        yield (factor > 1) & (stack.total(stack.frequencies * telling) >= 8), _COMMON_FACTOR

    yield (f1 > 0.7 * stack.individuals) & (stack.tails == NO_TAIL), _LOW_COVERAGE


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
    singles = ((data.occasions or data.individuals) - 1) * data[1]
    factor = singles / (singles + 2 * data[2]) if corrected and data[2] else 1.0
    return 1 - data[1] / data.individuals * factor
