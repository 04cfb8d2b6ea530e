"""A reading that a table may have, with the points in its favour."""

from itertools import islice
from typing import NamedTuple

from jaxest.data import Samples, singletons
from jaxest.io.text import Options

# With so many points a reading needs no trial; may be taken unasked; may be offered.
CERTAIN, CLEAR, PLAUSIBLE = 20, 10, 0
# To be taken, it must also lead the next by so many.
LEAD = 3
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
    if sizes[-1] < 3:
        return 12 if is_whole else 3
    are_many = len(sizes) >= _FEWEST_JUDGED
    points = 6 if are_many and sizes[-1] < 4 else 3 * (are_many and sizes[len(sizes) // 2] < 2)
    once, twice = (sum(singletons(data, j) for data in some) for j in (1, 2))
    if once == sum(sizes) >= _FEWEST_JUDGED:
        return points + (10 if is_whole else 3)
    if once > 0.9 * sum(sizes) > 2 * _FEWEST_JUDGED:  # As in a checklist with a few names twice.
        return points + (7 if is_whole else 2)
    if not once and is_whole:
        return points + (3 if twice else 7)
    return points
