"""The Morisita-Horn index, 2 Σ p q/(Σ p² + Σ q²), with each sum estimated without bias."""

from statistics import NormalDist

import numpy as np

from jaxest.communities.similarities._sums import pair_sums
from jaxest.data import Floats, Ints, Matrix
from jaxest.pure.driver import Settings

_PRODUCTS = ("count", "count"), ("square", "count")


def morisita_horn(
    counts: Matrix, own: dict[str, Floats], efforts: Floats, pairs: Ints, settings: Settings
) -> tuple[Floats, Floats | None]:
    """The values, and the limits unless there are to be no replicates."""
    sums, n = pair_sums(counts, _PRODUCTS[: 1 + bool(settings.replicates)]), own["count"]
    a, b = pairs
    cross = sums["count", "count"][a, b] / (n[a] * n[b])
    alike = (own["square"] - n) / (n * (n - 1))
    values = np.where(alike[a] + alike[b] > 0, 2 * cross / (alike[a] + alike[b]), np.nan)
    if not settings.replicates:
        return np.minimum(values, 1), None
    # SpadeR's value takes incidences as individuals, and is too high by one part in the occasions.
    alike = (own["square"] - n) / n**2 * efforts / (efforts - 1)
    both = alike[a] + alike[b]
    centre, squares = np.minimum(2 * cross / both, 1), own["square"] / n**2

    def variance(x: Ints, y: Ints) -> Floats:
        """The part of the sample x, by the delta method. Its slope is q - centre p."""
        pqq = sums["square", "count"][y, x] / (n[y] ** 2 * n[x])
        ppq = sums["square", "count"][x, y] / (n[x] ** 2 * n[y])
        mean_square = pqq - 2 * centre * ppq + centre**2 * own["cube"][x] / n[x] ** 3
        spread = np.maximum(mean_square - (cross - centre * squares[x]) ** 2, 0)
        # Any class of the other sample might have been seen more often in this one.
        return (spread + squares[y] / (2 * n[x])) / n[x]

    error = 2 * np.sqrt(variance(a, b) + variance(b, a)) / both
    return np.minimum(values, 1), _wilson(centre, error, settings.level)


def _wilson(share: Floats, error: Floats, level: float) -> Floats:
    """Wilson's (1927) limits, for the number of trials that gives this standard error."""
    z, edge = NormalDist().inv_cdf((1 + level) / 2), np.minimum(error, 0.5)
    inside = np.clip(share, edge, 1 - edge)
    k = (z * error) ** 2 / (inside * (1 - inside))
    margin = np.sqrt(k * share * (1 - share) + k**2 / 4)
    lower, upper = (share + k / 2 + np.array([-margin, margin])) / (1 + k)
    # Two samples of one community must be able to reach 1.
    return np.array([lower, np.maximum(upper, share + z * error)])
