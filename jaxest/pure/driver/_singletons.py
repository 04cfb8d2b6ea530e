"""Whether the number of singletons is one that the other counts allow.

For any mixture, the ratios r_j = (j + 1) f_{j+1}/f_j rise with j (Good 1953). On M occasions they
do so once divided by 1 - j/M. So the next frequencies put a floor under f_1, though no ceiling.
"""

import numpy as np

from jaxest.data import Floats, Mask, Stack, namespace
from jaxest.numerics import may_hold

# The ratios from r_2 on are pooled up to each of these counts. Short runs suit uneven classes,
# and long ones small samples.
_LAST_COUNTS = (3, 4, 6)
# With so many, the shortest run is precise, and for a mixture its floor is the highest.
_MANY_TRIPLETONS = 100
# A gap must be both this large, and so many standard errors. benchmarks/singletons.py has the
# error rates, from which they were chosen.
_SHORTFALL, _SHORTFALL_ERRORS = 2.0, 1.7
# Below these, too little is missing to matter or to tell.
_LEAST_FLOOR, _FEWEST_DOUBLETONS = 9, 6
_SURPLUS, _SURPLUS_ERRORS = 3.0, 2.0


def too_few_or_many(stack: Stack) -> tuple[Mask, Mask]:
    xp, f = stack.xp, stack.cells(max(_LAST_COUNTS))[:, 1:]
    j = np.arange(1, f.shape[1] + 1)
    room = xp.maximum(1 - j / (stack.occasions if stack.binomial else np.inf), 0)
    known = xp.minimum(stack.tails - 1, stack.occasions if stack.binomial else stack.tails)
    with np.errstate(all="ignore"):
        few = xp.zeros(len(f), bool)
        for last in _LAST_COUNTS:
            suits = (known >= last) & ((last == _LAST_COUNTS[0]) | (f[:, 2] < _MANY_TRIPLETONS))
            if may_hold(suits):
                few |= suits & _falls_short(f[:, :last], room[:last])
        # With no odd count at all, the records were doubled, which has a note of its own.
        any_odd = f[:, ::2].any(axis=1)
        return few & any_odd, (known >= 4) & _stands_out(f[:, :4], room[:3])


def _falls_short(f: Floats, room: Floats) -> Mask:
    """By the likelihood ratio of f_1, as a Poisson count, against the floor that f_2 .. give."""
    xp, (f1, f2), j = namespace(f), f.T[:2], np.arange(1, f.shape[1] + 1)
    above, below = f[:, 2:] @ j[2:] + 1.5, f[:, 1:-1] @ room[1:-1] + 0.5
    floor = 2 * f2 * below / (above * room[0])
    large = (floor > _SHORTFALL * (f1 + 0.5)) & (floor > _LEAST_FLOOR) & (f[:, -1] > 0)
    if not may_hold(large):
        return large
    slopes = xp.outer(1 / (f2 + 0.5), j == 2) + xp.outer(1 / below, room * (j > 1) * (j < j[-1]))
    slopes -= xp.outer(1 / above, j * (j > 2))
    # The floor is as uncertain as a count of so many classes.
    worth = 1 / xp.sum(slopes**2 * (f + 0.25), axis=1)
    common = floor * (f1 + worth) / (floor + worth)
    deviance = 2 * (f1 * xp.log(xp.maximum(f1, 1) / common) + worth * xp.log(floor / common))
    return large & (f2 >= _FEWEST_DOUBLETONS) & (deviance > _SHORTFALL_ERRORS**2)


def _stands_out(f: Floats, room: Floats) -> Mask:
    """r_1 is far below where r_3 and r_2 point, in logs."""
    xp, f = namespace(f), f + 0.5
    r1, r2, r3 = xp.log(np.arange(2, 5)[None] * f[:, 1:] / (f[:, :-1] * room[None])).T
    error = xp.sqrt((np.array([[1, 9, 9, 1]]) / f).sum(axis=1))
    return 2 * r2 - r3 - r1 - np.log(_SURPLUS) > _SURPLUS_ERRORS * error
