"""The candidate populations. Each is an intensity: how many classes there are at each rate.

The rate of a class is its expected count. On M occasions its probability is 1 - exp(-rate/M), so
that t times the effort misses it with probability exp(-t rate) under either kind of sampling.

The candidates are fixed draws from the priors of 26 families, which are of five kinds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from jaxest.data import Floats

# The rates lie closest where a sample tells them apart best.
LOG_RATES = 0.3 + 1.3 * np.sinh(np.linspace(np.arcsinh(-20.3 / 1.3), np.arcsinh(9.7 / 1.3), 128))
_RATES, _STEPS = np.exp(LOG_RATES), np.gradient(LOG_RATES)
# A family has a whole number of blocks of so many candidates.
BLOCK = 256


class Kind(IntEnum):
    EVEN = 0
    SIMPLE = 1
    UNEVEN = 2
    # The curves of these two never level off.
    POWER_LAW = 3
    ERRORS = 4


@dataclass(frozen=True)
class Family:
    name: str
    weight: float  # Its prior weight within its kind.
    blocks: int
    shape: str = ""
    # A letter a component. Those with the same letter share a spread; "-" has none to draw.
    spreads: str = "a"
    # Where a shape's location is an end of its support, the prior moves by this.
    offset: float = 0.0
    kind: Kind = Kind.SIMPLE


FAMILIES = (
    Family("homogeneous", 1, 3, "point", "-", kind=Kind.EVEN),
    Family("exponential", 2, 1, "gamma", "-"),
    Family("uniform", 1, 1, "power", "-", offset=0.7),
    Family("gamma", 3, 4, "gamma"),
    Family("log-normal", 3, 4, "log-normal"),
    Family("inverse-gaussian", 0.5, 1, "inverse-gaussian"),
    Family("inverse-gamma", 0.5, 1, "inverse-gamma"),
    Family("weibull", 0.5, 1, "weibull"),
    Family("log-logistic", 0.5, 1, "log-logistic"),
    Family("pareto", 0.5, 1, "pareto", offset=-0.7),
    Family("power", 0.5, 1, "power", offset=0.7),
    Family("log-uniform", 0.5, 1, "log-uniform"),
    Family("two-points", 3, 8, "point", "--"),
    Family("two-exponentials", 1, 1, "gamma", "--"),
    Family("two-uniforms", 1, 1, "power", "--", offset=0.7),
    Family("exponential-and-gamma", 1, 2, "gamma", "-a"),
    Family("two-gammas", 2, 4, "gamma", "aa"),
    Family("two-log-normals", 2, 3, "log-normal", "aa"),
    Family("two-unlike-gammas", 0.5, 1, "gamma", "ab"),
    Family("two-unlike-log-normals", 0.5, 1, "log-normal", "ab"),
    Family("three-points", 0.5, 2, "point", "---"),
    Family("three-gammas", 0.5, 2, "gamma", "aaa"),
    Family("four-points", 0.5, 1, "point", "----"),
    Family("uneven", 1, 12, kind=Kind.UNEVEN),
    Family("power-law", 1, 2, kind=Kind.POWER_LAW),
    Family("errors", 1, 8, kind=Kind.ERRORS),
)
FAMILY_OF_BLOCK = np.repeat(np.arange(len(FAMILIES)), [each.blocks for each in FAMILIES])
KIND_OF_BLOCK = np.array([each.kind for each in FAMILIES])[FAMILY_OF_BLOCK]

# Means and standard deviations of the priors, by the number of components.
_LOG_LOCATIONS = {
    1: [(0.0, 1.5)],
    2: [(-0.4, 0.8), (0.8, 1.0)],
    3: [(-0.6, 0.7), (0.5, 0.8), (1.6, 1.0)],
    4: [(-0.9, 0.6), (0.1, 0.6), (1.1, 0.6), (2.1, 0.8)],
}
_LOG_SPREAD = {1: (-0.1, 0.6), 2: (-0.35, 0.35), 3: (-0.5, 0.35)}
_LOG_WEIGHT = (-0.6, 1.0)  # Of each later component against the first.
# The log spread at which a gamma distribution is exponential. At 0 a power one is uniform.
_EXPONENTIAL = np.log(2) / 2


@cache
def intensities() -> Floats:
    """By candidate and rate, scaled so that one class is seen."""
    *plain, uneven, power_law, errors = FAMILIES
    parts = [*map(_mixed, plain), _sichel(*sichel_parameters(uneven.blocks * BLOCK))]
    rows = np.vstack(
        [*parts, _power_laws(power_law.blocks * BLOCK), _errors(errors.blocks * BLOCK)]
    )
    return rows / (rows @ -np.expm1(-_RATES))[:, None]


def _mixed(family: Family) -> Floats:
    """The priors are logistic, whose tails reach very thin and very deep samples."""
    deviates = iter(np.sqrt(3) / np.pi * _logit(_halton(family.blocks * BLOCK, 8)))

    def drawn(mean: float, deviation: float) -> Floats:
        return mean + deviation * next(deviates)

    count = len(family.spreads)
    locations = [drawn(*prior) + family.offset for prior in _LOG_LOCATIONS[count]]
    if family.kind == Kind.EVEN:  # Barcodes and keys are often sampled more thinly still.
        locations = [3 * np.sinh(locations[0] / 3)]
    weights = [np.ones(1), *(np.exp(drawn(*_LOG_WEIGHT)) for _ in range(count - 1))]
    logs = {letter: drawn(*_LOG_SPREAD[count]) for letter in sorted(set(family.spreads) - {"-"})}
    logs["-"] = np.full(1, _EXPONENTIAL if family.shape == "gamma" else 0.0)
    parts = zip(weights, locations, family.spreads, strict=True)
    return np.sum(
        [w[:, None] * component(family.shape, at, np.exp(logs[k])) for w, at, k in parts], axis=0
    )


def sichel_parameters(count: int) -> tuple[Floats, Floats, Floats]:
    """γ, log b and the log of the rare end. They lie closest where real collections do."""
    u, v, w = _logit(_halton(count, 3))
    return -0.4 + np.sinh(0.42 * u), np.clip(-1.5 + 2.2 * v, -9, 15), np.clip(-3 + 2.2 * w, -13, 7)


def _sichel(power: Floats, log_b: Floats, rare_end: Floats) -> Floats:
    """Sichel's (1975) x^(γ-1) exp(-bx - a/x): a power law that is cut off at both ends."""
    # In a very thin sample b is large, and the rare end lies below 1/b.
    a = np.exp(rare_end - np.maximum(log_b, 0))
    terms = np.stack([LOG_RATES, -_RATES, -1 / _RATES])
    return _shares(np.column_stack([power, np.exp(log_b), a]) @ terms)


def _power_laws(count: int) -> Floats:
    """The same with no rare end, and γ between -1 and 0: countless classes, as for words."""
    power, common_end = _halton(count, 2)
    return _sichel(-power, np.clip(-3 + 2.2 * _logit(common_end), -9, 15), np.full(count, -np.inf))


def _errors(count: int) -> Floats:
    """Real classes with a few common ones, and a share of the sightings that are misreadings.

    Some misreadings recur. The rest are each a new class, at a rate that no effort ever reaches.
    """
    place, wrong, spread, common, recurring = _halton(count, 5)
    location = 0.3 + 1.2 * _logit(place)
    real = component("gamma", location, 0.2 * 5**spread)
    real += (0.003 * 60**common)[:, None] * component("log-normal", location + 1.3, np.ones(1))
    sightings = np.exp(-3 + 0.6 * _logit(wrong)) * (real @ _RATES)
    again = component("gamma", location - 3.5, np.full(1, 2.0))
    intensities = real + (0.6 * recurring * sightings / (again @ _RATES))[:, None] * again
    intensities[:, 0] += (1 - 0.6 * recurring) * sightings / _RATES[0]
    return intensities


def _gamma_shape(spread: Floats) -> Floats:
    return (1 + np.sqrt(1 + 4 * spread**2)) / (2 * spread**2)


def _above(t: Floats) -> Floats:
    """The log of the share of a grid cell at t that lies above 0."""
    return np.log(np.clip(t / _STEPS + 0.5, 1e-300, 1))


# Log densities of t, the log rate less the location, up to a constant. s is about its deviation.
_SHAPES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "gamma": lambda t, s: _gamma_shape(s) * (t - np.exp(t)),
    "log-normal": lambda t, s: -((t / s) ** 2) / 2,
    "inverse-gaussian": lambda t, s: -t / 2 - np.cosh(t) / (s**2 + s**4 / 2),
    "inverse-gamma": lambda t, s: -_gamma_shape(s) * (t + np.exp(-t)),
    "weibull": lambda t, s: 1.28 * t / s - np.exp(np.minimum(1.28 * t / s, 50)),
    "log-logistic": lambda t, s: -2 * np.logaddexp(0.9 * t / s, -0.9 * t / s),
    "pareto": lambda t, s: _above(t) - np.abs(t) / s,
    "power": lambda t, s: _above(-t) - np.abs(t) / s,
    "log-uniform": lambda t, s: _above(3**0.5 * s - np.abs(t)),
}


def component(shape: str, log_locations: Floats, spreads: Floats) -> Floats:
    """The share of the classes at each rate, in a row for each location."""
    if shape == "point":  # It is split between two neighbours, which keep its mean.
        nodes = np.arange(len(_RATES))
        places = np.interp(np.exp(log_locations), _RATES, nodes)
        return np.maximum(1 - np.abs(places[:, None] - nodes), 0)
    return _shares(_SHAPES[shape](LOG_RATES - log_locations[:, None], spreads[:, None]))


def _shares(logs: Floats) -> Floats:
    # The floor keeps products clear of the slow subnormal numbers.
    masses = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -150)) * _STEPS
    return masses / masses.sum(axis=1, keepdims=True)


def _logit(shares: Floats) -> Floats:
    return np.log(shares / (1 - shares))


@cache
def _halton(count: int, dimensions: int) -> Floats:
    """Points that fill the unit cube evenly (Halton 1960). SciPy's take long to import."""
    points = np.zeros((dimensions, count))
    for row, base in zip(points, (2, 3, 5, 7, 11, 13, 17, 19), strict=False):
        left, unit = np.arange(1, count + 1), 1.0
        while left.any():
            unit /= base
            left, digit = np.divmod(left, base)
            row += digit * unit
    return points
