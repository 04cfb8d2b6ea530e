"""Limits from a standard error: lower, upper and one-sided lower."""

from statistics import NormalDist

import numpy as np

from jaxest.batch import tail_shares
from jaxest.data import Floats


def asymptotic(kind: str, observed: Floats, size: Floats, se: Floats, level: float) -> Floats:
    """A column of three limits for each size.

    "normal" is N + z se, and "log-normal" N exp(z se/N) (Mao and Lindsay 2001a, equations 19
    and 20). "log-unseen" takes the unseen count f0 as log-normal (Chao 1987):
    n + f0 exp(z sqrt(log(1 + se²/f0²))).
    """
    z = np.array([[NormalDist().inv_cdf(share)] for share in tail_shares(level)])
    with np.errstate(all="ignore"):
        if kind == "normal":
            return size + z * se
        if kind == "log-normal":
            return size * np.exp(z * se / size)
        unseen = size - observed
        return observed + unseen * np.exp(z * np.sqrt(np.log1p((se / unseen) ** 2)))
