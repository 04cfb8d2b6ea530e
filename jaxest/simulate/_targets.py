"""What a method estimates, and its true value on one data set."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from jaxest.common import InputError, unknown
from jaxest.curves import checked_points
from jaxest.data import Floats, Frequencies, Ints
from jaxest.methods.rarefaction.chao import checked_order
from jaxest.populations import Case, Community

SIZE = "size"
# By its spelling, the argument of `curve`.
_SCALES = {"times": "times", "effort": "efforts", "coverage": "coverages"}
# Up to so many individuals of missed classes are drawn one by one.
_MOST_DRAWN = 20_000
# A binomial law is summed at so many counts on either side of its mean, 4 to a standard deviation.
_STEPS = np.arange(-40, 41)[:, None]


@dataclass(frozen=True)
class Diversity:
    """A point of a curve. `str` of it is its spelling."""

    kind: str  # "curve" or "hill".
    q: float
    scale: str
    point: float

    @classmethod
    def parse(cls, spelling: object) -> "Diversity":
        kind, _, rest = (part.strip().lower() for part in str(spelling).partition(":"))
        if kind not in ("curve", "hill"):
            raise unknown("target", spelling, (SIZE, "curve:times=2", "hill:q=1"))
        pairs = [item.partition("=")[::2] for item in rest.split(",") if item]
        try:
            options = {key.strip(): float(text) for key, text in pairs}
        except ValueError:
            raise InputError(f"In the target {spelling!r}, each option needs a number.") from None
        is_repeated, q = len(options) < len(pairs), options.pop("q", None)
        options = options or ({"times": np.inf} if kind == "hill" else {})
        is_sound = len(options) == 1 and options.keys() <= _SCALES.keys() and not is_repeated
        if not is_sound or (q is None) != (kind == "curve"):
            raise InputError(
                f"{spelling!r} is no target. A curve takes one of times, effort and coverage, as "
                "in curve:times=2. A Hill number takes q, and perhaps one of those: hill:q=1."
            )
        ((scale, point),) = options.items()
        checked_points(point, _SCALES[scale])
        return cls(kind, checked_order(q or 0), scale, point)

    def __str__(self) -> str:
        place = f"{self.scale}={self.point:.12g}"
        if self.kind == "curve":
            return f"curve:{place}"
        return f"hill:q={self.q:.12g}" + ("" if place == "times=inf" else f",{place}")

    @property
    def argument(self) -> str:
        return _SCALES[self.scale]

    def truth(self, case: Case, rng: np.random.Generator) -> float:
        data, community = case.data, case.community
        if not isinstance(data, Frequencies):
            raise InputError(f"{self} needs a single sample, not lists or subsamples.")
        is_carried_on = self.kind == "curve" and self.scale == "times" and self.point >= 1
        if is_carried_on and case.first_seen is not None:
            return float(np.count_nonzero(case.first_seen <= self.point))
        is_endless = self.point == np.inf
        if community is None or not (is_endless or case.first_seen is None):
            raise InputError(
                f"The truth of {self} is not known. It needs individuals or occasions that are "
                "independent, and their rates in Drawn; or else its value in Drawn's truths."
            )
        if data.tail and not data.occasions and self.scale == "times" and not is_endless:
            raise InputError(
                f"The truth of {self} needs every count, and these have a pooled tail."
            )
        own = data.occasions or data.individuals
        if is_carried_on and not is_endless:
            return data.observed + _new_classes(community, data, own * (self.point - 1), rng)
        total = 1.0 if data.occasions else community.classes @ community.rates
        is_present = (community.rates > 0) & (community.classes > 0)
        shares, classes = community.rates[is_present] / total, community.classes[is_present]
        point = self.point * own if self.scale == "times" and not is_endless else self.point
        return _expected(shares.tobytes(), classes.tobytes(), self.q, self.scale, point)


def _new_classes(
    community: Community, data: Frequencies, further: float, rng: np.random.Generator
) -> float:
    """A draw of the missed classes that so many further individuals or occasions find."""
    rates, classes, missed = community
    if missed is None:
        raise InputError("The truth of a curve needs the count of each class beside its rate.")
    if data.occasions:
        return float(rng.binomial(missed, 1 - (1 - rates) ** further).sum())
    if not (hidden := missed @ rates):
        return 0.0
    count = rng.binomial(round(further), min(hidden / (classes @ rates), 1.0))
    if count <= _MOST_DRAWN:
        groups = np.repeat(np.arange(len(rates)), rng.multinomial(count, missed * rates / hidden))
        return float(len(np.unique(np.cumsum(missed)[groups] - rng.integers(missed[groups]))))
    # The number of classes that they occupy is then normal (Kolchin et al. 1978).
    means = -count * np.log1p(-np.minimum(rates / hidden, 1 - 2**-53))
    still, found = np.exp(-means), -np.expm1(-means)
    variance = missed @ (still * found) - (missed @ (means * still)) ** 2 / count
    drawn = np.round(rng.normal(missed @ found, np.sqrt(max(variance, 0.0))))
    return float(np.clip(drawn, 1, min(count, missed.sum())))


@lru_cache(maxsize=64)  # A setting may have the same community in every data set.
def _expected(
    packed_shares: bytes, packed_classes: bytes, q: float, scale: str, at: float
) -> float:
    shares, classes = np.frombuffer(packed_shares), np.frombuffer(packed_classes, np.int64)
    if not len(shares):
        return np.nan

    def beyond(log_effort: float) -> float:
        misses = np.exp(special.xlog1py(np.exp(log_effort), -shares))
        return float(1 - (classes * shares) @ misses / (classes @ shares) - at)

    if scale == "coverage":
        at = np.exp(optimize.brentq(beyond, 0, 700, xtol=1e-14)) if beyond(0) < 0 else 1.0
    if np.isinf(at) or not at % 1:
        return hill(shares, classes, q, at)
    below, above = (hill(shares, classes, q, each) for each in (at // 1, at // 1 + 1))
    return below + at % 1 * (above - below)


def hill(shares: Floats, classes: Ints, q: float, effort: float) -> float:
    """The Hill number of the expected frequencies at a whole effort (Chao et al. 2014)."""
    if not effort:
        return 0.0
    if q == 0:
        return float(classes @ -np.expm1(special.xlog1py(effort, -shares)))
    weights: Any = classes
    seen = shares / (classes @ shares)
    if np.isfinite(effort):
        step = np.maximum(np.floor(np.sqrt(effort * shares * (1 - shares)) / 4), 1)
        counts = np.round(effort * shares) + step * _STEPS
        weights = classes * step * stats.binom.pmf(counts, effort, shares) * (counts > 0)
        seen = np.maximum(counts, 1) / (effort * (classes @ shares))
    if q == 1:
        return float(np.exp(np.sum(weights * special.entr(seen))))
    return float(np.exp(special.logsumexp(q * np.log(seen), b=weights) / (1 - q)))
