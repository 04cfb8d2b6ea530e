"""The bootstrap of two surveys beside NumPy, and the cost of 30 lists."""

import math
from functools import partial

import _numpy_bounds
import numpy as np
from _timing import at_least, at_most, header, in_fresh_process, show, side_by_side

import jaxest

ANTS = jaxest.datasets.load("ants")
TERMS = 20

LISTS = """
import numpy as np
def draw(units):
    rng = np.random.default_rng(0)
    return np.column_stack([rng.random(units) < p for p in np.linspace(0.04, 0.08, 30)])
def fit(seen, **options):
    fit = jaxest.estimate(jaxest.Profiles.from_matrix(seen, 1), "extrapolation-t", **options)
    assert abs(fit.size - len(seen)) < 4 * fit.se
"""


def in_numpy(data: jaxest.Profiles, replicates: int, bagged: bool) -> _numpy_bounds.Array:
    """The 5% and 50% points of the admissible bound, up to order 10."""
    read = data.patterns.sum(axis=1) <= TERMS
    matrix = np.zeros((TERMS, read.sum()))
    for column, x in enumerate(data.patterns[read].tolist()):
        ways = math.prod(map(math.perm, data.occasions, x))
        matrix[sum(x) - 1, column] = math.factorial(sum(x)) / ways
    f = data.frequencies[read]
    unseen = 0 if bagged else int(_numpy_bounds.admissible(matrix @ f[:, None])[0])
    cells = np.append(f, [data.observed - f.sum(), unseen])
    draws = np.random.default_rng(0).multinomial(cells.sum(), cells / cells.sum(), replicates)
    bounds = _numpy_bounds.admissible(matrix @ draws[:, :-2].T.astype(float))
    return np.quantile(cells.sum() - draws[:, -1] + bounds, [0.05, 0.5], method="inverted_cdf")


def beside_numpy(method: str) -> None:
    ours = partial(jaxest.estimate, ANTS, method, replicates=20_000)
    theirs = partial(in_numpy, ANTS, 20_000, method == "bagged-moment")
    fit = ours()
    np.testing.assert_allclose([fit.lower_limit, np.median(fit.replicates)], theirs(), rtol=0.01)
    warm, baseline = side_by_side(ours, theirs, rounds=51)
    show(f"ants: {method}, 20,000 replicates, warm", warm)
    show("ants: the same in NumPy", baseline)
    at_least(f"ants: {method}, speed-up over NumPy", baseline / warm, 2)


def thirty_lists() -> None:
    times = []
    for units in (100_000, 1_000_000):
        seconds, peak = in_fresh_process(f"{LISTS}seen = draw({units})\nfit(seen)", "fit(seen)")
        show(f"30 lists, {units:,} units: tally and 20,000 replicates, warm", seconds)
        if not times:
            at_most("30 lists, 100,000 units: peak memory, GB", peak, 1)
        times.append(seconds)
    at_most("30 lists: time at ten times the units, as a multiple", times[1] / times[0], 12)


if __name__ == "__main__":
    header()
    beside_numpy("moment")
    beside_numpy("bagged-moment")
    thirty_lists()
