"""The admissible bound in vectorised NumPy: the baseline that jaxest is timed against."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def admissible(moments: Array) -> Array:
    """The bound of each column. Columns drop out as soon as they stop being admissible."""
    bound = np.where(moments[0] > 0, np.inf, 0.0)
    alive = np.flatnonzero((moments[0] > 0) & (moments[1] > 0))
    bound[alive] = 0
    term = moments[0, alive]
    current = difference = moments[1:, alive] / term
    for k in range(1, len(moments)):
        positive = difference[0] > 1e-10 * np.abs(current[0])
        if not positive.all():
            alive, term = alive[positive], term[positive]
            current, difference = current[:, positive], difference[:, positive]
        z = difference[0]
        term = term / z if k % 2 else term * z
        if k % 2:
            bound[alive] += term
        following = difference[1:] / z
        current, difference = following, following - current[:-1]
    return bound


def bagged(table: dict[int, int], replicates: int, seed: int) -> Array:
    """The 2.5%, 5%, 50% and 97.5% points of the multinomial bag, up to order 10."""
    observed = sum(table.values())
    cells = np.array([table.get(j, 0) for j in range(1, 21)])
    shares = np.append(cells, observed - cells.sum()) / observed
    draws = np.random.default_rng(seed).multinomial(observed, shares, replicates)
    factorials = np.array([[float(math.factorial(j))] for j in range(1, 21)])
    sizes = observed + admissible(np.multiply(draws[:, :20].T, factorials, order="C"))
    return np.quantile(sizes, [0.025, 0.05, 0.5, 0.975], method="inverted_cdf")
