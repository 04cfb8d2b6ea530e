"""A reading that a table may have, with the points in its favour."""

from itertools import islice
from typing import NamedTuple

from jaxest.data import Samples, singletons
from jaxest.io.columns import Outcome
from jaxest.io.text import Options

_FEWEST_JUDGED = 8


class Guess(NamedTuple):
    """The arguments of `read` for a reading.

    `doubt` mentions it if another one is taken: any other, or only that which `beside` gives.
    """

    options: Options
    points: float
    doubt: str = ""
    beside: Options | None = None


def implausibility(samples: Samples, rows: int, is_whole: bool) -> float:
    """The points that a reading loses, if its counts do not look like those of a sample.

    A sample has some rare classes and some that are not. The start of a sorted file may not.
    """
    if rows < _FEWEST_JUDGED:
        return 0
    some = list(islice(samples, 200))
    sizes = sorted(data.observed for data in some)
    are_many, seen = len(sizes) >= _FEWEST_JUDGED, sum(sizes)
    points = Outcome.ALL_SAMPLES_TINY * (are_many and sizes[-1] < 4)
    points = points or Outcome.MOST_SAMPLES_TINY * (are_many and sizes[len(sizes) // 2] < 2)
    once, twice = (sum(singletons(data, j) for data in some) for j in (1, 2))
    if sizes[-1] < 3:
        return Outcome.FEW_CLASSES if is_whole else Outcome.IN_A_PART
    if once == seen >= _FEWEST_JUDGED:
        return points + (Outcome.ALL_ONCE if is_whole else Outcome.IN_A_PART)
    if once > 0.9 * seen > 2 * _FEWEST_JUDGED:  # As in a checklist with a few names twice.
        return points + (Outcome.NEARLY_ALL_ONCE if is_whole else Outcome.IN_A_PART)
    if not once and is_whole:
        return points + (Outcome.NONE_ONCE if twice else Outcome.NONE_RARE)
    return points
